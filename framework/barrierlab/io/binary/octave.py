"""Octave's own binary files, from `save -binary` and `save -float-binary`."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from barrierlab.errors import InputError
from barrierlab.io.listing import (
    Variable,
    Variables,
    column_major_listing,
    compressed_listing,
)

_FORM = "Octave binary"
_MAX_NESTING = 8
# Octave stores floats in the narrowest of these types that holds them.
_STORED_TYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8")


def octave_variables(content: bytes) -> Variables:
    """The real 2-D arrays of a file, dense or sparse, with those in structs and cell arrays."""
    file, variables = _File(content), {}
    while file.place < len(content):
        variables.update(dict(file.arrays(())))
    return variables


class _File:
    """A place in the file. A value states no length, so each must be read to reach the next."""

    def __init__(self, content: bytes) -> None:
        self.content, self.place = content, 11
        self.order = "<" if content[9:10] == b"L" else ">"

    def arrays(self, scope: tuple[str, ...], index: int = 0) -> Iterator[tuple[str, Variable]]:
        """The next variable, or those nested in it. `index` numbers the element of a cell array."""
        name, _documentation, _flags = self.text(), self.text(), self.take("u1", 2)
        names, kind = (*scope, str(index) if index else name), self.text()
        if len(names) > _MAX_NESTING or not name or not (name + kind).isprintable():
            raise _damaged()
        if kind == "scalar struct":
            for _ in range(self.number()):
                yield from self.arrays(names)
        elif kind == "cell":
            for element in range(math.prod(self.sizes())):
                yield from self.arrays(names, element + 1)
        elif kind in ("string", "sq_string", "null_string", "null_sq_string"):
            self.take("u1", math.prod(self.sizes()))
        elif kind in ("range", "double_range"):
            self.numbers("", 3)
        elif kind in ("sparse matrix", "sparse bool matrix"):
            (m, n, *_), count = self.sizes(), self.number()
            stored = self.take("i4", n + 1), self.take("i4", count), self.numbers(kind, count)
            yield (
                ".".join(names),
                Variable((m, n), partial(compressed_listing, _FORM, (m, n), *stored)),
            )
        elif re.fullmatch(r"bool|(bool |float |null_|u?int(8|16|32|64) )?(matrix|scalar)", kind):
            sizes = self.sizes() if kind.endswith("matrix") else [1, 1]
            values = self.numbers(kind, math.prod(sizes))
            if len(sizes) == 2:
                shape = sizes[0], sizes[1]
                yield (
                    ".".join(names),
                    Variable(shape, partial(column_major_listing, _FORM, shape, values)),
                )
        else:
            raise InputError(f"{name[:30]} is an Octave {kind[:30]}; write the file with save -v7")

    def take(self, kind: str, count: int) -> np.ndarray:
        """The next numbers of one type."""
        dtype, start = np.dtype(self.order + kind), self.place
        self.place += count * dtype.itemsize
        if count < 0 or self.place > len(self.content):
            raise _damaged()
        return np.frombuffer(self.content, dtype, count, start)

    def number(self) -> int:
        """The next count."""
        return int(self.take("i4", 1)[0])

    def text(self) -> str:
        """The next string."""
        return self.take("u1", self.number()).tobytes().decode("latin-1")

    def sizes(self) -> list[int]:
        """The next shape, which follows its negated number of dimensions."""
        sizes = self.take("i4", -self.number()).tolist()
        if not 2 <= len(sizes) <= 32 or min(sizes) < 0:
            raise _damaged()
        return sizes

    def numbers(self, kind: str, count: int) -> np.ndarray:
        """The next values of a variable of the given Octave type."""
        if "bool" in kind:
            return self.take("u1", count)
        if integer := re.match(r"(u?)int(\d+)", kind):
            return self.take(f"{integer[1] or 'i'}{int(integer[2]) // 8}", count)
        if (code := int(self.take("u1", 1)[0])) >= len(_STORED_TYPES):
            raise _damaged()
        return self.take(_STORED_TYPES[code], count)


def _damaged() -> InputError:
    return InputError("the Octave file is damaged or cut short")
