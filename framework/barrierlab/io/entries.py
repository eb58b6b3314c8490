"""From the numbers that a file lists to a matrix over GF(q): elements, powers of α, or shifts."""

import logging
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from barrierlab.algebra import numbering
from barrierlab.algebra.checks import MAX_EDGES, MAX_LENGTH, ParityChecks
from barrierlab.algebra.field import field_tables
from barrierlab.errors import InputError
from barrierlab.io.listing import DASH, Listing, listing_of
from barrierlab.io.text_files import naming, problem_at

# Where MATLAB's default is not the Conway polynomial. Most tables of powers use these too.
_MATLAB_POLYNOMIALS = {64: 67, 128: 137}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The user's options for one matrix, as `read_matrix` describes them, and its `source`."""

    source: str
    field: int | None = None
    values: Literal["elements", "powers"] | None = None
    lifting: int | None = None
    polynomial: int | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        field_tables(self.field or 2)
        if self.values not in (None, "elements", "powers"):
            raise InputError(f"values={self.values} is not a choice; use elements or powers")
        if self.lifting is not None and self.lifting not in range(1, MAX_LENGTH + 1):
            raise InputError(f"lifting={self.lifting} is out of range; use 1 to {MAX_LENGTH:,}")

    @property
    def has_elements(self) -> bool:
        """Whether the entries are elements of the field, and neither shifts nor powers."""
        return not self.lifting and self.values != "powers"

    def finds_powers(self, listing: Listing) -> bool:
        """Whether the entries are exponents of α."""
        return self.values == "powers" or (listing.are_powers and self.values is None)

    def matrix(self, listing: Listing) -> ParityChecks:
        """The matrix that the entries stand for."""
        require_size(*listing.shape)
        values = listing.values.astype(np.float64)
        _refuse(listing, (values != np.rint(values)) | (values > 2**53), "not a whole number")
        listing = replace(listing, values=values, polynomial=self.polynomial or listing.polynomial)
        field, lifting = self._field(listing), listing.lifting or self.lifting
        if self.lifting not in (None, lifting):
            raise InputError(f"the file's circulant size is {lifting}; leave out lifting")
        if lifting and (self.values or self.polynomial):
            raise InputError("the entries are shifts; leave out values and polynomial")
        if lifting:
            listing = _lifted(listing, int(lifting))
        elif self.finds_powers(listing):
            listing = self._from_powers(listing, field)
        else:
            listing = self._from_elements(listing, field)
        places = listing.rows, listing.columns, listing.values
        return ParityChecks(listing.shape, *places, field=field)

    def _field(self, listing: Listing) -> int:
        stated, mentioned = listing.field, listing.mentioned_field or 2
        # Zeros and ones are a matrix over any field; only alist's layout depends on its own.
        is_binary = stated == 2 or (self.field == 2 and not listing.form.startswith("alist"))
        if stated and self.field and stated != self.field and not is_binary:
            raise InputError(f"the matrix is over GF({stated}), not GF({self.field})")
        if self.field or stated or mentioned == 2:
            return self.field or stated or 2
        if not self.lifting and not np.isin(listing.values, (0, 1)).all():
            return mentioned
        logging.getLogger("barrierlab").warning(
            f"warning: {self.source} mentions GF({mentioned}), but is read as binary; "
            f"set field={mentioned}, or field=2 to confirm"
        )
        return 2

    def _from_elements(self, listing: Listing, field: int) -> Listing:
        values, prime = listing.values, numbering.characteristic(field)
        if listing.sign_of_powers and field > 2 and self.values is None:
            raise InputError(
                f"{listing.sign_of_powers}, so the entries seem to be powers of α; "
                "set values=powers, or values=elements if they are not"
            )
        # -1 is q - 1 only in a prime field. Where q - 1 occurs too, it marks something else.
        negative = (-field < values) & (values < 0)
        is_signed = prime == field and (field > 2 or listing.field == 2)
        if is_signed and negative.any() and not np.isin(values[negative] + field, values).any():
            values = np.where(negative, values + field, values)
        _refuse(
            listing,
            (values < 0) | (values >= field),
            f"not in GF({field}); use 0 to {field - 1} with no row or column numbers, or set "
            "field; set lifting for a base table of shifts, or values=powers for powers of α",
        )
        values = values.astype(np.int16)
        if listing.polynomial and (self.polynomial or prime < field):
            values = numbering.renumbering(field, listing.polynomial)[values]
        is_matlabs = listing.form.startswith(("MATLAB", "Octave"))
        if is_matlabs and values.max(initial=0) > 1:
            _require_polynomial(listing, field)
        return replace(listing, values=values)

    def _from_powers(self, listing: Listing, field: int) -> Listing:
        if field == 2 and not (self.field or listing.field):
            raise InputError("powers of α need a field; set field")
        if not listing.are_powers:
            _require_polynomial(listing, field)
        listing = _with_zeros(listing)
        values = listing.values
        absent = (values == DASH) | (values == -1)
        # α^(q-1) is 1 as well; but beside an exponent 0, one of the two must mean the element 0.
        highest = field - 2 if (values == 0).any() else field - 1
        problem = f"no power of α in GF({field}); use 0 to {field - 2}, or - or -1 for 0"
        _refuse(listing, ~absent & ((values < 0) | (values > highest)), problem)
        powers = numbering.powers_of_alpha(field, listing.polynomial)
        elements = np.where(absent, 0, powers[values.clip(0).astype(np.int64) % (field - 1)])
        return replace(listing, values=elements)


def require_size(rows: int, columns: int, entries: int = 0, *, line: int = 0) -> None:
    """Refuse a size past the limits, before any memory is taken for it."""
    if not (0 <= rows <= MAX_LENGTH and 1 <= columns <= MAX_LENGTH and 0 <= entries <= MAX_EDGES):
        found = f"{rows:,} x {columns:,}" + (f" with {entries:,} entries" if entries else "")
        limits = f"{MAX_LENGTH:,} a side and {MAX_EDGES:,} entries"
        problem = f"a matrix of {found} is out of range; the limits are {limits}"
        raise problem_at(line, problem)


def _require_polynomial(listing: Listing, field: int) -> None:
    if listing.polynomial is None and field in _MATLAB_POLYNOMIALS:
        raise InputError(
            f"two polynomials are in use for GF({field}), and they give different codes; set "
            f"polynomial={_MATLAB_POLYNOMIALS[field]} for MATLAB's, or "
            f"polynomial={numbering.own_polynomial(field)} for that of galois and GAP"
        )


def _lifted(listing: Listing, size: int) -> Listing:
    """A shift s becomes the circulant whose row k has its one in column (k + s) mod size."""
    if not listing.is_dense:
        raise InputError("lifting needs a full table of shifts, but this matrix is sparse")
    listing = _with_zeros(listing)
    present = listing.values >= 0
    stray = ~present & (listing.values != -1) & (listing.values != DASH)
    _refuse(listing, stray, "no shift; use 0 or more, or -1 or - for a zero block")
    shape = listing.shape[0] * size, listing.shape[1] * size
    require_size(*shape, int(present.sum()) * size)
    within, shifts = np.arange(size), listing.values[present, None].astype(np.int64)
    rows = (listing.rows[present, None] * size + within).ravel()
    columns = (listing.columns[present, None] * size + (shifts + within) % size).ravel()
    return replace(listing, shape=shape, rows=rows, columns=columns, values=np.ones(len(rows)))


def _with_zeros(listing: Listing) -> Listing:
    """A full table with its zeros listed too, as the shift 0 and the power 0 are entries."""
    if not listing.is_dense:
        return listing
    require_size(*listing.shape, listing.shape[0] * listing.shape[1])
    unlisted = np.ones(listing.shape, bool)
    unlisted[listing.rows, listing.columns] = False
    rows, columns = np.hstack([(listing.rows, listing.columns), np.nonzero(unlisted)])
    values = np.append(listing.values, np.zeros(unlisted.sum()))
    return replace(listing, rows=rows, columns=columns, values=values)


def _refuse(listing: Listing, wrong: np.ndarray, problem: str) -> None:
    for at in np.flatnonzero(wrong)[:1]:
        row, value = listing.rows[at], listing.values[at]
        shown = "'-'" if value == DASH else f"{value:.15g}"
        found = f"row {row + 1}, column {listing.columns[at] + 1} holds {shown}, which is {problem}"
        raise problem_at(listing.lines[row] if listing.lines else 0, found)


def matrix_of_table(
    table: Any,
    *,
    field: int | None = None,
    values: Literal["elements", "powers"] | None = None,
    lifting: int | None = None,
    polynomial: int | None = None,
) -> ParityChecks:
    """The matrix that a table of shifts, powers of α or differently numbered elements stands for.

    Args:
        table: Nested lists or a 2-D array. Among shifts and powers, -1 stands for zero.
        field: The order q of GF(q). By default a galois array's own, or else 2.
        values: `powers` if an entry e stands for α^e.
        lifting: The circulant size, if the table is the base matrix of a quasi-cyclic code.
        polynomial: The irreducible polynomial that the entries refer to, as in `read_matrix`.

    Returns:
        The matrix, with its elements in galois's default numbering.

    Examples:
        >>> from barrierlab.algebra import matrix_of_table
        >>> matrix_of_table([[0, 1, -1]], lifting=2).toarray().tolist()
        [[1, 0, 0, 1, 0, 0], [0, 1, 1, 0, 0, 0]]
        >>> matrix_of_table([[0, 1, 2, -1]], field=5, values="powers").toarray().tolist()
        [[1, 2, 4, 0]]
    """
    given = numbering.galois_field(table)
    if given is not None:
        field, own = numbering.matrix_field(table, field or 2), int(given.irreducible_poly)
        if lifting or values == "powers" or polynomial not in (None, own):
            raise InputError(f"a galois array holds the elements of its field, polynomial={own}")
        if polynomial is None:
            return ParityChecks.of(table, field=field)
    try:
        matrix = table if hasattr(table, "tocoo") else np.asarray(table)
    except ValueError:
        raise InputError("the rows of the matrix are not all of one length") from None
    options: dict[str, Any] = {"field": field, "lifting": lifting, "polynomial": polynomial}
    with naming("entries"):
        return ReadOptions(source="entries", values=values, **options).matrix(listing_of(matrix))
