"""What every reader of a matrix gives: its numbers as listed, before they are field elements."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from barrierlab.algebra.field import is_field_order
from barrierlab.errors import InputError

DASH = -np.inf
"""The value of `-` in a table: a zero block among shifts, and the element 0 among powers."""


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The entries of a matrix, and what its file says about them.

    Attributes:
        form: The format's name, for the notice.
        is_dense: The file writes out every entry, and those not listed here are the number 0.
        lines: The line of each row, in a text file.
        field: The field that the file states.
        mentioned_field: A field that the file names in passing, which may not be the matrix's.
        polynomial: The irreducible polynomial that the file states.
        are_powers: The format prescribes that the entries are exponents of α.
        sign_of_powers: What suggests that they are, if anything.
        is_oriented: The file leaves no doubt about which side is the columns.
        remarks: What the reader decided, for the notice.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    form: str = "table"
    is_dense: bool = False
    lines: tuple[int, ...] = ()
    field: int | None = None
    mentioned_field: int | None = None
    polynomial: int | None = None
    are_powers: bool = False
    sign_of_powers: str = ""
    lifting: int | None = None
    punctured: tuple[int, ...] = ()
    is_oriented: bool = False
    remarks: tuple[str, ...] = ()


def listing_of(matrix: Any, **facts: Any) -> Listing:
    """The entries of a 2-D array or a scipy sparse matrix, with further attributes."""
    if isinstance(matrix, Listing):
        return replace(matrix, **facts)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"a matrix is a 2-D array of numbers, not {matrix.dtype} {matrix.shape}")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        values, facts["is_dense"] = matrix[rows, columns], True
    else:
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)  # scipy's conversions trust the index
        entries = matrix.tocoo()
        rows, columns, values = entries.row, entries.col, entries.data
    return Listing(shape=matrix.shape, rows=rows, columns=columns, values=values, **facts)


def choose(document: Any, name: str | None, form: str) -> Listing:
    """The named matrix among nested dicts and lists, or the only one that can be meant."""
    matrices = dict(_matrices(document, ""))
    if not matrices:
        raise InputError("the file holds no 2-D array of numbers")
    if "" in matrices:
        if name is not None:
            raise InputError(f"the file has no named matrices; leave out variable={name}")
        return listing_of(document, form=form)
    candidates = _candidates({key: matrix.shape for key, matrix in matrices.items()})
    if name is None and len(candidates) == 1:
        (name,) = candidates
    if name is None or name not in matrices:
        problem = f"there is no matrix {name}" if name else "the file holds several matrices"
        known = [key for key in matrices if key in candidates or min(matrices[key].shape) > 1]
        raise InputError(f"{problem}; set variable to one of {', '.join(known[:30])}")
    scope = name[: name.rfind(".") + 1]
    stated, mentioned = (_field_in(matrices.get(scope + key)) for key in ("field", "q"))
    form = f"{form}, variable {name}"
    return listing_of(matrices[name], form=form, field=stated, mentioned_field=mentioned)


def _matrices(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """By name: `H`, `code.H` in a struct, `codes.2` in a cell array. A number is 1 x 1."""
    if isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _matrices(member, f"{name}.{key}" if name else str(key) or "_")
    elif isinstance(value, Listing):
        yield name, value
    elif hasattr(value, "dtype") and value.dtype.kind in "biuf" and value.ndim in (0, 2):
        yield name, value if value.ndim else np.reshape(value, (1, 1))


def _candidates(shapes: dict[str, tuple[int, int]]) -> list[str]:
    """Matrices come before vectors and numbers, and those at the top before those in structs."""
    matrices = [name for name, shape in shapes.items() if min(shape) > 1]
    vectors = [name for name, shape in shapes.items() if shape[0] <= 1 < shape[1]]
    best = matrices or vectors or list(shapes)
    best = [name for name in best if "." not in name] or best
    # A row as wide as the matrix may be the single check of which that is the generator.
    widths, nested = {shapes[name][1] for name in best}, "." in best[0]
    rivals = [name for name in vectors if shapes[name][1] in widths and (nested or "." not in name)]
    return list(dict.fromkeys(best + rivals))


def _field_in(matrix: Any) -> int | None:
    is_number = isinstance(matrix, np.ndarray) and matrix.size == 1 and matrix.item() % 1 == 0
    return int(matrix.item()) if is_number and is_field_order(int(matrix.item())) else None
