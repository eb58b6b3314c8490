"""A code given by its parity-check matrix or its generator."""

import dataclasses
import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab import ConstituentCode, OptionError
from barrierlab.algebra import (
    MAX_LENGTH,
    ParityChecks,
    StoredMatrix,
    matrix_of_table,
    null_space,
    read_matrix,
)


@dataclass(frozen=True, kw_only=True)
class Matrix(ConstituentCode):
    """A code given by a matrix of any rank, from a file or from Python. Redundant checks stay.

    Attributes:
        path: An alist, .qc, .pchk, MATLAB, Octave, .mtx, numpy, JSON, text, CSV or .xlsx file.
        variable: The name of the matrix in a file that holds several; code.H in a struct.
        is_generator: The rows span the code; they are not its checks.
        entries: The matrix itself, in Python: nested lists, an array or a sparse matrix.
        transposed: Rows and columns change places. By default, if a file would else leave k=0.
        values: Whether an entry e is the field's element e, or the power e of its primitive one.
        lifting: The circulant size, if the matrix is a base table of shifts.
        polynomial: The irreducible polynomial that the entries refer to, such as 67 for
            x^6 + x + 1. By default galois's, in which words are numbered.
        header: Whether a table's first row numbers the columns, where it could be a row too.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("matrix", entries=[[0, 1, -1], [2, -1, 0]], lifting=5)
        >>> code.n, code.k
        (15, 5)
    """

    path: Path | None = None
    variable: str | None = None
    is_generator: bool = False
    entries: Any | None = None
    transposed: bool | None = dataclasses.field(default=None, metadata={"added": True})
    values: Literal["elements", "powers"] | None = dataclasses.field(
        default=None, metadata={"added": True}
    )
    lifting: int | None = dataclasses.field(default=None, metadata={"added": True})
    polynomial: int | None = dataclasses.field(default=None, metadata={"added": True})
    header: bool | None = dataclasses.field(default=None, metadata={"added": True})

    def validate(self) -> None:
        self.require_range("lifting", 1, MAX_LENGTH)
        self.require_range("polynomial", 4)
        self.require_without("lifting", "values", "polynomial")
        if self.entries is None:
            if self.path is None:
                raise OptionError("path", None, "is missing; name a matrix file")
            require_file(self.path)
            return
        self.require_without("entries", "path", "variable", "header")
        if any(self._meaning.values()):
            given = matrix_of_table(self.entries, field=self.field, **self._meaning)
            # `entries` becomes the matrix itself, which a copy of this code must not expand again.
            for option in self._meaning:
                object.__setattr__(self, option, None)
        else:
            given = ParityChecks.of(self.entries, field=self.field or 2)
        if given.field == 2 and self.field not in (None, 2):
            given = ParityChecks(given.shape, given.rows, given.columns, field=self.field)
        if self.field not in (None, given.field):
            raise OptionError("field", self.field, f"is not the matrix's; use {given.field}")
        object.__setattr__(self, "entries", given)

    @property
    def _meaning(self) -> dict[str, Any]:
        """The options that say what the entries stand for."""
        return {"values": self.values, "lifting": self.lifting, "polynomial": self.polynomial}

    @cached_property
    def _stored(self) -> StoredMatrix:
        if self.path is not None:
            return read_matrix(
                self.path,
                variable=self.variable,
                field=self.field,
                transposed=self.transposed,
                header=self.header,
                **self._meaning,
            )
        checks = ParityChecks.of(self.entries)
        if self.transposed is None and checks.shape[0] > checks.n:
            logging.getLogger("barrierlab").warning(
                f"warning: entries has more rows ({checks.shape[0]}) than columns ({checks.n}); "
                "set transposed=True if they have changed places, or transposed=False to confirm"
            )
        return StoredMatrix(checks.transposed() if self.transposed else checks)

    @property
    def alphabet(self) -> int:
        return self.field or self._stored.checks.field

    def over_field(self, order: int) -> ConstituentCode:
        # Most files do not name their field, so they can be read only once it is known.
        if self.field is None and order != 2:
            return dataclasses.replace(self, field=order)
        if self.field is None and self.alphabet != 2:
            raise OptionError("field", self.alphabet, "does not suit here; use a binary matrix")
        return super().over_field(order)

    def build(self) -> ParityChecks:
        return null_space(self._stored.checks) if self.is_generator else self._stored.checks

    @cached_property
    def punctured(self) -> np.ndarray:
        return self._stored.punctured

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_stored": self._stored}


def require_file(path: Path) -> None:
    """Refuse the option `path` unless it names a file."""
    try:
        problem = "is a folder" if path.is_dir() else "" if path.exists() else "does not exist"
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    if problem:
        raise OptionError("path", path, f"{problem}; name a file")
