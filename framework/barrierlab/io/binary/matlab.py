"""MATLAB's files of level 5, from `save -v6` and `save -v7`, and of level 4, from `save -v4`.

scipy.io.loadmat trusts the type codes and sizes in a file, so a damaged one can end the process.
"""

import itertools
import math
import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.listing import (
    Listing,
    Variable,
    Variables,
    column_major_listing,
    compressed_listing,
)
from barrierlab.io.text_files import MAX_FILE_BYTES

LEVEL_4_MARK = rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0[A-Za-z]|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0"
"""A level 4 file has no signature, but starts with five small numbers and a name."""

_FORM = "MATLAB"
_MAX_NESTING = 8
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
_CELL, _STRUCT, _SPARSE, _NUMERIC_CLASSES = 1, 2, 5, range(5, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200

_Element = tuple[int, memoryview]


def level_5_variables(content: bytes) -> Variables:
    """The real 2-D arrays of a file, dense or sparse, with those in structs and cell arrays."""
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[124:128])
    if order is None:
        raise _damaged()
    variables: Variables = {}
    room = MAX_FILE_BYTES
    for kind, data in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = _unpack(data, room)
            room -= len(unpacked)
            kind, data = next(_elements(unpacked, order), (0, data))
        variables.update(_arrays((kind, data), order, ()))
    return variables


def _arrays(
    element: _Element, order: str, names: tuple[str, ...]
) -> Iterator[tuple[str, Variable]]:
    """The array in an element, or those nested in it. `names` lead to it from the top."""
    if element[0] != _MATRIX:
        raise _damaged()
    if not len(element[1]) or len(names) > _MAX_NESTING:
        return
    parts = _elements(element[1], order)
    flags = int.from_bytes(_next(parts)[1][:4], "little" if order == "<" else "big")
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, *_NUMERIC_CLASSES) or flags & _COMPLEX:
        return
    sizes, name = _numbers(_next(parts), order), bytes(_next(parts)[1]).decode("latin-1")
    if sizes.dtype.kind not in "iu" or (sizes < 0).any() or not name.isprintable():
        raise _damaged()
    if not (names := names or (name,))[0]:
        return
    if kind == _CELL:
        for index, part in enumerate(parts, 1):
            yield from _arrays(part, order, (*names, str(index)))
    elif kind == _STRUCT:
        width, text = _numbers(_next(parts), order), bytes(_next(parts)[1]).decode("latin-1")
        if len(width) != 1 or width.dtype.kind not in "iu" or width[0] < 0:
            raise _damaged()
        step = max(int(width[0]), 1)
        fields = [text[at : at + step].partition("\0")[0] for at in range(0, len(text), step)]
        for index, part in enumerate(parts if fields else ()):
            record, field = divmod(index, len(fields))
            place = (str(record + 1),) * (math.prod(sizes.tolist()) > 1)
            yield from _arrays(part, order, (*names, *place, fields[field]))
    elif len(sizes) == 2:
        shape = int(sizes[0]), int(sizes[1])
        stored = [_next(parts), *itertools.islice(parts, 2)]
        # Octave gives a logical sparse matrix the class of a full one, so its parts must tell.
        if len(stored) != 3 and (kind == _SPARSE or len(stored) != 1):
            raise _damaged()
        yield ".".join(names), Variable(shape, partial(_matrix, shape, flags, stored, order))


def _matrix(shape: tuple[int, int], flags: int, stored: list[_Element], order: str) -> Listing:
    if len(stored) == 1:
        return column_major_listing(_FORM, shape, _numbers(stored[0], order))
    indices, starts = _numbers(stored[0], order), _numbers(stored[1], order)
    # MATLAB labels the bytes of a logical sparse matrix as doubles.
    mislabelled = flags & _LOGICAL and len(stored[2][1]) <= len(indices)
    values = _numbers((2, stored[2][1]) if mislabelled else stored[2], order)
    return compressed_listing(_FORM, shape, starts, indices, values)


def level_4_variables(content: bytes) -> Variables:
    """The real matrices of a file, dense or sparse."""
    order = ">" if content[2] else "<"
    variables: Variables = {}
    data = memoryview(content)
    while len(data):
        if len(data) < 20:
            raise _damaged()
        code, m, n, imaginary, length = np.frombuffer(data[:20], order + "u4").tolist()
        precision, kind = divmod(code % 100, 10)
        if precision > 5:
            raise _damaged()
        dtype = np.dtype(order + ("f8", "f4", "i4", "i2", "u2", "u1")[precision])
        start = 20 + length
        end = start + m * n * dtype.itemsize * (2 if imaginary else 1)
        name = bytes(data[20:start]).rstrip(b"\0").decode("latin-1")
        if end > len(data) or not name or not name.isprintable():
            raise _damaged()
        values, data = np.frombuffer(data[start:end], dtype), data[end:]
        if kind == 0 and not imaginary:
            variables[name] = Variable((m, n), partial(column_major_listing, _FORM, (m, n), values))
        elif kind == 2 and n == 3 and m and not imaginary:
            variables[name] = Variable.of(_level_4_sparse(values.reshape(3, m)))
    return variables


def _level_4_sparse(table: np.ndarray) -> Listing:
    """Rows, columns and values, numbered from 1, and last the shape."""
    if not ((table[:2] >= 0) & (table[:2] < 2**31)).all() or (table[:2] % 1).any():
        raise _damaged()
    rows, columns = table[:2].astype(np.int64)
    return Listing(
        form=_FORM,
        shape=(int(rows[-1]), int(columns[-1])),
        rows=rows[:-1] - 1,
        columns=columns[:-1] - 1,
        values=table[2, :-1],
    )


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
