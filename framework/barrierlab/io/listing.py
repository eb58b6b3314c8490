"""What every reader gives: the numbers as the file lists them, before they are field elements."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from barrierlab.algebra.checks import MAX_LENGTH
from barrierlab.algebra.field import is_field_order
from barrierlab.errors import InputError

DASH = -np.inf
"""The value of `-` in a table: a zero block among shifts, and the element 0 among powers."""


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The entries of a matrix, and what the file says about them.

    Attributes:
        form: The format's name, for the notice.
        dense: The file writes out every entry, and those that are not listed here are the number 0.
        lines: The line of each entry, in a text file.
        field: The field that the file states.
        mentioned_field: A field that the file names in passing, which may not be the matrix's.
        polynomial: The irreducible polynomial that the file states.
        powers: The entries are exponents of α beyond doubt.
        sign_of_powers: What suggests that they are, if anything.
        oriented: The file leaves no doubt about which side is the columns.
        remarks: What the reader decided, for the notice.
    """

    form: str
    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    dense: bool = False
    lines: np.ndarray | None = None
    field: int | None = None
    mentioned_field: int | None = None
    polynomial: int | None = None
    powers: bool = False
    sign_of_powers: str = ""
    lifting: int | None = None
    punctured: tuple[int, ...] = ()
    oriented: bool = False
    remarks: tuple[str, ...] = ()


def dense_listing(form: str, array: np.ndarray) -> Listing:
    """The entries of a 2-D array."""
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"a matrix is a 2-D array of numbers, not {array.dtype} {array.shape}")
    rows, columns = np.nonzero(array)
    shape, values = (len(array), array.shape[1]), array[rows, columns]
    return Listing(form=form, shape=shape, rows=rows, columns=columns, values=values, dense=True)


def column_major_listing(form: str, shape: tuple[int, int], values: np.ndarray) -> Listing:
    """The entries of a full matrix that is stored column after column."""
    if len(values) != shape[0] * shape[1] or not 0 <= min(shape) <= max(shape) <= MAX_LENGTH:
        raise InputError(f"the header claims shape {shape}, but {len(values):,} numbers follow")
    return dense_listing(form, values.reshape(shape, order="F"))


def compressed_listing(
    form: str,
    shape: tuple[int, int],
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    *,
    by_rows: bool = False,
) -> Listing:
    """The entries of a sparse matrix that is stored as compressed columns or rows."""
    whole = starts.dtype.kind in "iu" and indices.dtype.kind in "iu"
    if not whole or min(shape) < 0 or starts.shape != (shape[not by_rows] + 1,) or starts[0] != 0:
        raise InputError("the sparse matrix is damaged: its index does not fit its shape")
    counts: np.ndarray = np.diff(starts.astype(np.int64))
    total = int(starts[-1])
    if (counts < 0).any() or not 0 <= total <= min(indices.size, values.size):
        raise InputError("the sparse matrix is damaged: its index does not fit its entries")
    places = np.repeat(np.arange(len(counts)), counts), indices.ravel()[:total]
    rows, columns = places if by_rows else places[::-1]
    return Listing(
        form=form, shape=shape, rows=rows, columns=columns, values=values.ravel()[:total]
    )


class Variable(NamedTuple):
    """A named matrix, vector or number of a file. Only the chosen one is loaded."""

    shape: tuple[int, int]
    load: Callable[[], Listing]

    @classmethod
    def of(cls, listing: Listing) -> "Variable":
        """A variable that is loaded already."""
        return cls(listing.shape, lambda: listing)


Variables: TypeAlias = dict[str, Variable]
"""By name: `H`, `code.H` in a struct, `codes.2` in a cell array, or "" if the format has none."""


def choose(variables: Variables, name: str | None) -> Listing:
    """The named variable, or the only one that can be meant."""
    if not variables:
        raise InputError("the file holds no 2-D array of numbers")
    if "" in variables:
        if name is not None:
            raise InputError(f"the file has no named matrices; leave out variable={name}")
        return variables[""].load()
    candidates = _candidates(variables)
    if name is None and len(candidates) == 1:
        (name,) = candidates
    if name is None or name not in variables:
        problem = f"there is no matrix {name}" if name else "the file holds several matrices"
        known = [each for each, v in variables.items() if each in candidates or min(v.shape) > 1]
        raise InputError(f"{problem}; set variable to one of {', '.join(known[:30])}")
    listing, scope = variables[name].load(), name[: name.rfind(".") + 1]
    return replace(
        listing,
        form=f"{listing.form}, variable {name}",
        field=listing.field or _field_in(variables.get(f"{scope}field")),
        mentioned_field=listing.mentioned_field or _field_in(variables.get(f"{scope}q")),
    )


def _candidates(variables: Variables) -> list[str]:
    """Matrices come before vectors and numbers, and those at the top before those in structs."""
    shapes = {name: each.shape for name, each in variables.items()}
    matrices = [name for name, shape in shapes.items() if min(shape) > 1]
    vectors = [name for name, shape in shapes.items() if shape[0] <= 1 < shape[1]]
    best = matrices or vectors or list(shapes)
    best = [name for name in best if "." not in name] or best
    # A row as wide as the matrix may be the single check of which that is the generator.
    widths, nested = {shapes[name][1] for name in best}, "." in best[0]
    rivals = [name for name in vectors if shapes[name][1] in widths and (nested or "." not in name)]
    return list(dict.fromkeys(best + rivals))


def _field_in(variable: Variable | None) -> int | None:
    values = variable.load().values.tolist() if variable and variable.shape == (1, 1) else []
    return (
        int(values[0]) if values and values[0] % 1 == 0 and is_field_order(int(values[0])) else None
    )
