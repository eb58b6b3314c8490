"""Octave's own binary files, from `save -binary` and `save -float-binary`."""

import io
import math
import re
from typing import Any

import numpy as np

from barrierlab.errors import InputError

NUMERIC_TYPE = re.compile(r"bool|(bool |float |null_|(u?)int(\d+) )?(matrix|scalar)")
# Octave stores floats in the narrowest of these types that holds them.
_STORED_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8")


def read_octave(content: bytes) -> dict[str, Any]:
    """The variables of a file. A value states no length, so each must be read to reach the next."""
    from scipy.sparse import csc_array

    file, order = io.BytesIO(content[11:]), "<" if content[9:10] == b"L" else ">"

    def take(kind: str, count: int = 1) -> np.ndarray:
        dtype = np.dtype(order + kind)
        return np.frombuffer(file.read(count * dtype.itemsize), dtype).reshape(max(count, 0))

    def text() -> str:
        return take("u1", take("i4").item()).tobytes().decode("latin-1")

    def numbers(kind: str, count: int) -> np.ndarray:
        integer = re.match(r"(u?)int(\d+)", kind)
        if integer:
            return take(f"{integer[1] or 'i'}{int(integer[2]) // 8}", count)
        return take("u1" if "bool" in kind else _STORED_TYPES[take("u1").item()], count)

    def variable() -> tuple[str, Any]:
        name, _documentation, _flags, kind = text(), text(), take("u1", 2), text()
        if kind == "scalar struct":
            return name, dict(variable() for _ in range(take("i4").item()))
        if kind.endswith("range"):
            return name, numbers("", 3)
        has_shape = kind.endswith(("matrix", "cell", "string"))
        shape = take("i4", -take("i4").item()).tolist() if has_shape else [1, 1]
        if kind == "cell":
            return name, [variable()[1] for _ in range(math.prod(shape))]
        if kind.endswith("string"):
            return name, take("S1", math.prod(shape))
        if kind in ("sparse matrix", "sparse bool matrix"):
            count = take("i4").item()
            starts, rows = take("i4", shape[1] + 1), take("i4", count)
            return name, csc_array((numbers(kind, count), rows, starts), tuple(shape))
        if not NUMERIC_TYPE.fullmatch(kind):
            raise InputError(f"{name[:30]!r} is an Octave {kind[:30]!r}; write it with save -v7")
        return name, numbers(kind, math.prod(shape)).reshape(shape, order="F")

    variables = []
    while file.tell() < len(content) - 11:
        variables.append(variable())
    return dict(variables)
