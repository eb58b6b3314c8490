"""Numeric matrices in MATLAB's level 5 files, which `save -v6` and `save -v7` write.

scipy.io.loadmat trusts the type codes and sizes in a file, so a damaged one can end the process.
"""

import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.files.array_files import Variables, compressed_matrix, dense_matrix
from barrierlab.algebra.files.text_files import MAX_FILE_BYTES
from barrierlab.errors import InputError

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_SPARSE, _NUMERIC_CLASSES = 5, range(5, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200

_Element = tuple[int, memoryview]


def matlab_variables(content: bytes) -> Variables:
    """The real 2-D matrices of a file, dense or sparse. Scalars count only if there is no other."""
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[124:128])
    if order is None:
        raise InputError("this is not a MATLAB file of version 5 to 7; write it with save -v7")
    matrices: Variables = {}
    scalars: Variables = {}
    room = MAX_FILE_BYTES
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = _unpack(data, room)
            room -= len(unpacked)
            kind, data = next(_elements(unpacked, order), (0, data))
        if kind != _MATRIX:
            raise _damaged()
        parts = _elements(data, order)
        flags = int.from_bytes(_next(parts)[1][:4], "little" if order == "<" else "big")
        if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX:
            continue
        sizes, name = _numbers(_next(parts), order), bytes(_next(parts)[1]).decode("latin-1")
        if sizes.dtype.kind not in "iu" or (sizes < 0).any() or not name.isprintable():
            raise _damaged()
        if len(sizes) == 2 and name:
            shape = int(sizes[0]), int(sizes[1])
            stored = [_next(parts) for _ in range(3 if flags & 0xFF == _SPARSE else 1)]
            found = matrices if shape[1] > 1 else scalars
            found[name] = partial(_matrix, shape, flags, stored, order)
    return matrices or scalars


def _matrix(
    shape: tuple[int, int], flags: int, stored: list[_Element], order: str, field: int
) -> ParityChecks:
    if flags & 0xFF != _SPARSE:
        values = _numbers(stored[0], order)
        if len(values) != shape[0] * shape[1]:
            raise InputError(f"the header claims shape {shape}, but {len(values):,} numbers follow")
        return dense_matrix(values.reshape(shape, order="F"), field)
    indices, starts = _numbers(stored[0], order), _numbers(stored[1], order)
    # MATLAB labels the bytes of a logical sparse matrix as doubles.
    mislabelled = flags & _LOGICAL and len(stored[2][1]) <= len(indices)
    values = _numbers((2, stored[2][1]) if mislabelled else stored[2], order)
    return compressed_matrix(shape, starts, indices, values, field, by_rows=False)


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    while len(data):
        if len(data) < 8:
            raise _damaged()
        kind, size = np.frombuffer(data[:8], order + "u4").tolist()
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to 4 bytes, packed into the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(end, len(data)):
            raise _damaged()
        yield kind, data[start : start + size]
        data = data[end:]


def _next(elements: Iterator[_Element]) -> _Element:
    if (element := next(elements, None)) is None:
        raise _damaged()
    return element


def _numbers(element: _Element, order: str) -> np.ndarray:
    kind, data = element
    if kind not in _TYPES or len(data) % int(_TYPES[kind][1]):
        raise _damaged()
    return np.frombuffer(data, order + _TYPES[kind])


def _unpack(data: memoryview, room: int) -> memoryview:
    stream = zlib.decompressobj()
    try:
        unpacked = stream.decompress(data, room + 1)
    except zlib.error:
        raise _damaged() from None
    if len(unpacked) > room:
        limit = f"the limit of {MAX_FILE_BYTES >> 20} MiB"
        raise InputError(f"it unpacks to more than {limit}; save the matrix as sparse")
    return memoryview(unpacked)


def _damaged() -> InputError:
    return InputError("the MATLAB file is damaged or cut short")
