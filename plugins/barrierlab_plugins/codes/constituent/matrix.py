"""A code given by its parity-check matrix or its generator."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab import ConstituentCode, OptionError
from barrierlab.algebra import ParityChecks, StoredMatrix, null_space, read_matrix


@dataclass(frozen=True, kw_only=True)
class Matrix(ConstituentCode):
    """A code given by a matrix of any rank, from a file or from Python. Redundant checks stay.

    Attributes:
        path: An alist, .qc, MATLAB .mat, Matrix Market, .npy, .npz, text or CSV file.
        variable: The name of the matrix in a .mat or .npz file that holds several.
        is_generator: The rows span the code; they are not its checks.
        entries: The matrix itself, in Python: nested lists, an array or a sparse matrix.
    """

    path: Path | None = None
    variable: str | None = None
    is_generator: bool = False
    entries: Any | None = None

    def validate(self) -> None:
        if self.entries is None:
            if self.path is None:
                raise OptionError("path", None, "is missing; name a matrix file")
            require_file(self.path)
            return
        for option in ("path", "variable"):
            if (value := getattr(self, option)) is not None:
                raise OptionError(option, value, "and entries exclude each other")
        given = ParityChecks.of(self.entries, field=self.field or 2)
        if given.field == 2 and self.field not in (None, 2):
            given = ParityChecks(given.shape, given.rows, given.columns, field=self.field)
        if self.field not in (None, given.field):
            raise OptionError("field", self.field, f"is not the matrix's; use {given.field}")
        object.__setattr__(self, "entries", given)

    @cached_property
    def _stored(self) -> StoredMatrix:
        if self.path is None:
            return StoredMatrix(ParityChecks.of(self.entries))
        return read_matrix(self.path, variable=self.variable, field=self.field)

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
