"""MATLAB's files of level 5, from `save -v6` and `save -v7`.

scipy.io.loadmat cannot read Octave's logical sparse matrices in a struct, and it trusts the type
codes in a file, so that a damaged one can end the process.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from barrierlab.io.text_files import MAX_FILE_BYTES, require_within_limit

_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_BYTES, _COMPRESSED = 2, 15
_CELL, _STRUCT, _NUMERIC_CLASSES = 1, 2, range(5, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def read_level_5(content: bytes) -> dict[str, Any]:
    """The real arrays of a file, dense or sparse, with those in structs and cell arrays."""
    order = {b"IM": "<", b"MI": ">"}[content[126:128]]
    variables, size = {}, 0
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, MAX_FILE_BYTES + 1)
            size += len(unpacked)
            require_within_limit(size)
            kind, data = next(_elements(memoryview(unpacked), order))
        name, value = _variable(data, order)
        if name:
            variables[name] = value
    return variables


def _variable(data: memoryview, order: str) -> tuple[str, Any]:
    """The name and the value in an element. Text, objects and complex numbers are None."""
    from scipy.sparse import csc_array

    def numbers(element: tuple[int, memoryview]) -> np.ndarray:
        return np.frombuffer(element[1], order + _TYPES[element[0]])

    parts = list(_elements(data, order))
    flags = int(numbers(parts[0])[0]) if parts else 0
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, *_NUMERIC_CLASSES) or flags & _COMPLEX:
        return "", None
    shape, name, parts = numbers(parts[1]).tolist(), bytes(parts[2][1]).decode(), parts[3:]
    if kind == _CELL:
        return name, [_variable(part, order)[1] for _, part in parts]
    if kind == _STRUCT:
        keys = np.frombuffer(parts[1][1], f"S{numbers(parts[0]).item() or 1}").astype(str).tolist()
        values = [_variable(part, order)[1] for _, part in parts[2:]]
        firsts = range(0, len(values), len(keys) or 1)
        records = [dict(zip(keys, values[at : at + len(keys)], strict=True)) for at in firsts]
        return name, records[0] if len(records) == 1 else records
    # Octave gives a logical sparse matrix the class of a full one, so its parts must tell.
    if len(parts) == 1:
        return name, numbers(parts[0]).reshape(shape, order="F")
    rows, starts = numbers(parts[0]), numbers(parts[1])
    # MATLAB labels the bytes of a logical sparse matrix as doubles.
    is_mislabelled = flags & _LOGICAL and len(parts[2][1]) <= len(rows)
    entries = numbers((_BYTES, parts[2][1]) if is_mislabelled else parts[2]).astype(float)
    return name, csc_array((entries[: starts[-1]], rows[: starts[-1]], starts), tuple(shape))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each."""
    while len(data):
        kind, size = np.frombuffer(data[:8], order + "u4").tolist()
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to 4 bytes, packed into the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(data)):
            raise ValueError("an element is longer than the file")
        yield kind, data[start : start + size]
        data = data[end:]
