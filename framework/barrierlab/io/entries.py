"""From the numbers that a file lists to a matrix over GF(q): elements, powers of α, or shifts."""

import logging
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from barrierlab.algebra.checks import MAX_EDGES, MAX_LENGTH, ParityChecks
from barrierlab.algebra.field import field_tables
from barrierlab.algebra.numbering import (
    characteristic,
    galois_field,
    matrix_field,
    own_polynomial,
    polynomial_text,
    powers_of_alpha,
    renumbering,
)
from barrierlab.errors import InputError
from barrierlab.io.listing import DASH, Listing, dense_listing

_LIFTING = "set lifting to the circulant size if this is a base table of shifts"
_GF64_USUAL_POLYNOMIAL = 67


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The user's options for one matrix, as `read_matrix` describes them, and its `source`."""

    source: str
    field: int | None = None
    values: Literal["elements", "powers"] | None = None
    lifting: int | None = None
    polynomial: int | None = None

    def __post_init__(self) -> None:
        field_tables(self.field or 2)
        if self.values not in (None, "elements", "powers"):
            raise InputError(f"values={self.values} is not a choice; use elements or powers")
        if self.lifting is None:
            return
        if not isinstance(self.lifting, int | np.integer) or not 1 <= self.lifting <= MAX_LENGTH:
            raise InputError(f"lifting={self.lifting} is out of range; use 1 to {MAX_LENGTH:,}")
        if self.values or self.polynomial:
            raise InputError("lifting makes the entries shifts; leave out values and polynomial")

    def matrix(self, listing: Listing) -> tuple[ParityChecks, list[str]]:
        """The matrix, and remarks on how its entries were taken."""
        (m, n), values = listing.shape, listing.values
        if not (0 <= m <= MAX_LENGTH and 1 <= n <= MAX_LENGTH):
            raise self._error(f"a matrix of shape {(m, n)} needs 1 to {MAX_LENGTH:,} columns")
        if values.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                broken = (values != np.rint(values)) | (values > 2**53)
            self._refuse(listing, broken, "which is not a whole number")
        field, polynomial = self._field(listing), self.polynomial or listing.polynomial
        powers = self.values == "powers" or listing.powers
        lifting = listing.lifting or self.lifting
        if self.lifting not in (None, lifting):
            raise self._error(f"the file's circulant size is {lifting}; leave out lifting")
        if listing.lifting and (self.values or self.polynomial):
            raise self._error("the entries are shifts; leave out values and polynomial")
        if lifting:
            listing, remarks = self._lifted(listing, lifting), [f"lifted by {lifting}"]
        elif powers:
            listing, remarks = self._from_powers(listing, field, polynomial)
        else:
            listing, remarks = self._from_elements(listing, field, polynomial)
        try:
            places = listing.rows, listing.columns, listing.values
            return ParityChecks(listing.shape, *places, field=field), remarks
        except InputError as error:
            raise self._error(str(error)) from None

    def _field(self, listing: Listing) -> int:
        stated, mentioned = listing.field, listing.mentioned_field
        # Zeros and ones are a matrix over any field; only alist's layout depends on its own.
        binary = stated == 2 or (self.field == 2 and not listing.form.startswith("alist"))
        if stated and self.field and stated != self.field and not binary:
            raise self._error(f"the matrix is over GF({stated}), not GF({self.field})")
        if field := self.field or stated:
            return field
        if mentioned in (None, 2):
            return 2
        if not self.lifting and not np.isin(listing.values, (0, 1)).all():
            return mentioned or 2
        logging.getLogger("barrierlab").warning(
            f"warning: {self.source} mentions GF({mentioned}), but is read as binary; "
            f"set field={mentioned}, or field=2 to confirm"
        )
        return 2

    def _from_elements(
        self, listing: Listing, field: int, polynomial: int | None
    ) -> tuple[Listing, list[str]]:
        values, prime, remarks = listing.values, characteristic(field), []
        if listing.sign_of_powers and field > 2 and self.values is None:
            raise self._error(
                f"{listing.sign_of_powers}, so the entries seem to be powers of α; "
                "set values=powers, or values=elements if they are not"
            )
        # -1 is q - 1 only in a prime field. Where q - 1 occurs too, it marks something else.
        signed = prime == field and (field > 2 or listing.field == 2)
        negative = (-field < values) & (values < 0) & signed
        if negative.any() and not np.isin(values[negative].astype(int) + field, values).any():
            values = np.where(negative, values.astype(np.float64) + field, values)
            remarks.append(f"negative entries modulo {field}")
        others = " or values=powers if they are powers of α" * (field > 2)
        advice = f"use 0 to {field - 1} with no row or column numbers, or set field; {_LIFTING}"
        outside = (values < 0) | (values >= field)
        self._refuse(listing, outside, f"which is not in GF({field}); {advice}{others}")
        values = values.astype(np.int16)
        if polynomial is not None and (self.polynomial or prime < field):
            values = self._checked(renumbering, field, polynomial)[values]
        if prime < field and values.max(initial=0) > 1:
            hint = " (set values=powers if they are powers of α)" * (self.values is None)
            remarks.append(f"entries as elements {_modulo(field, polynomial)}{hint}")
        return replace(listing, values=values), remarks

    def _from_powers(
        self, listing: Listing, field: int, polynomial: int | None
    ) -> tuple[Listing, list[str]]:
        if field == 2 and not (self.field or listing.field):
            raise self._error("powers of α need a field; set field")
        listing = self._with_zeros(listing)
        values = listing.values
        absent = (values == DASH) | (values == -1)
        problem = f"which is no power of α in GF({field}); use 0 to {field - 2}, or - or -1 for 0"
        # α^(q-1) is 1 as well; but beside an exponent 0, one of the two must mean the element 0.
        highest = field - 2 if (values == 0).any() else field - 1
        self._refuse(listing, ~absent & ((values < 0) | (values > highest)), problem)
        powers = self._checked(powers_of_alpha, field, polynomial)
        exponents = np.where(absent, 0, values).astype(np.int64) % (field - 1)
        if field == 64 and polynomial is None:
            logging.getLogger("barrierlab").warning(
                f"warning: {self.source}: α is taken {_modulo(field, None)}, as in galois. MATLAB "
                f"and the Kaiserslautern database use x^6 + x + 1, which gives another code: for "
                f"that set polynomial={_GF64_USUAL_POLYNOMIAL}"
            )
        is_prime = characteristic(field) == field
        alpha = f"= {powers[1 % len(powers)]}" if is_prime else _modulo(field, polynomial)
        elements = np.where(absent, 0, powers[exponents])
        return replace(listing, values=elements), [f"entries as powers of α {alpha}"]

    def _lifted(self, listing: Listing, size: int) -> Listing:
        """A shift s becomes the circulant whose row k has its one in column (k + s) mod size."""
        if not listing.dense:
            raise self._error(
                "lifting needs a full table of shifts, with -1 or - for a zero block, but this "
                "matrix is sparse; leave out lifting"
            )
        listing = self._with_zeros(listing)
        present = listing.values >= 0
        stray = ~present & (listing.values != -1) & (listing.values != DASH)
        self._refuse(
            listing, stray, "which is no shift; use 0 or more, or -1 or - for a zero block"
        )
        shape, edges = (listing.shape[0] * size, listing.shape[1] * size), present.sum() * size
        if max(shape) > MAX_LENGTH or edges > MAX_EDGES:
            raise self._error(
                f"lifting by {size:,} gives shape {shape} with {edges:,} entries; the limits are "
                f"{MAX_LENGTH:,} a side and {MAX_EDGES:,} entries"
            )
        within, shifts = np.arange(size), listing.values[present, None].astype(np.int64)
        rows = (listing.rows[present, None] * size + within).ravel()
        columns = (listing.columns[present, None] * size + (shifts + within) % size).ravel()
        ones = np.ones(len(rows), np.int16)
        return replace(listing, shape=shape, rows=rows, columns=columns, values=ones)

    def _with_zeros(self, listing: Listing) -> Listing:
        """A full table with its zeros listed too, as the shift 0 and the power 0 are entries."""
        if not listing.dense:
            return listing
        m, n = listing.shape
        if m * n > MAX_EDGES:
            raise self._error(f"the table has {m * n:,} entries; the limit is {MAX_EDGES:,}")
        values, lines = np.zeros(m * n), np.zeros(m * n, np.int64)
        places = listing.rows * n + listing.columns
        values[places], lines[places] = (
            listing.values,
            0 if listing.lines is None else listing.lines,
        )
        rows, columns = np.divmod(np.arange(m * n), n)
        return replace(listing, rows=rows, columns=columns, values=values, lines=lines)

    def _checked(self, table: Any, field: int, polynomial: int | None) -> np.ndarray:
        try:
            return table(field, polynomial)
        except InputError as error:
            raise self._error(str(error)) from None

    def _refuse(self, listing: Listing, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            at = wrong.argmax()
            value = "'-'" if listing.values[at] == DASH else f"{listing.values[at]:.15g}"
            place = f"row {listing.rows[at] + 1}, column {listing.columns[at] + 1}"
            line = 0 if listing.lines is None else listing.lines[at]
            raise self._error(f"{place} holds {value}, {problem}", line)

    def _error(self, problem: str, line: int = 0) -> InputError:
        return InputError(f"{self.source}{f', line {line}' if line else ''}: {problem}")


def _modulo(field: int, polynomial: int | None) -> str:
    prime, own = characteristic(field), own_polynomial(field)
    if polynomial in (None, own):
        return f"modulo {polynomial_text(own, prime)}"
    theirs = polynomial_text(polynomial or own, prime)
    return f"modulo {theirs}, renumbered as words are, modulo {polynomial_text(own, prime)}"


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
    if (given := galois_field(table)) is not None:
        field, own = matrix_field(table, field or 2), int(given.irreducible_poly)
        if lifting or values == "powers" or polynomial not in (None, own):
            raise InputError(f"a galois array holds the elements of its field, polynomial={own}")
        if polynomial is None:
            return ParityChecks.of(table, field=field)
    try:
        array = np.asarray(table.toarray() if hasattr(table, "toarray") else table)
    except ValueError:
        raise InputError("the rows of the matrix are not all of one length") from None
    listing = replace(dense_listing("table", array), dense=not hasattr(table, "toarray"))
    options = {"field": field, "lifting": lifting, "polynomial": polynomial}
    return Reading(source="entries", values=values, **options).matrix(listing)[0]
