"""Other numberings of a field's elements: galois's arrays, other polynomials, and powers of α.

Here an element's base-p digits are its coefficients modulo the Conway polynomial, as in galois.
A polynomial is written as a number in the same way: x^3 + x + 1 over GF(2) is 11.
"""

import math
import sys
from functools import cache
from typing import Any

import numpy as np

from barrierlab.algebra.field import Field, characteristic, field_tables, is_field_order
from barrierlab.errors import InputError


def own_polynomial(order: int) -> int:
    """The polynomial that numbers the elements of the extension field GF(order) here."""
    field, prime = field_tables(order), characteristic(order)
    return order + int(field.negative[field.multiply[prime, order // prime]])


def polynomial_text(polynomial: int, prime: int) -> str:
    """A polynomial over GF(prime) in x, such as `x^3 + x + 1`."""
    terms = []
    for degree in range(int(math.log(polynomial, prime)) + 1, -1, -1):
        if coefficient := polynomial // prime**degree % prime:
            power = {0: "", 1: "x"}.get(degree, f"x^{degree}")
            terms.append(f"{coefficient if coefficient > 1 or not degree else ''}{power}")
    return " + ".join(terms)


@cache
def renumbering(order: int, polynomial: int) -> np.ndarray:
    """Our number for each element of GF(order) as `polynomial` numbers it: an isomorphism."""
    field, prime = field_tables(order), characteristic(order)
    if prime == order:
        raise InputError(f"GF({order}) is a prime field; leave out polynomial={polynomial}")
    degree = round(math.log(order, prime))

    def evaluate(polynomials: Any, points: Any) -> np.ndarray:
        total = np.zeros(order, np.int16)
        for power in range(degree, -1, -1):
            total = field.add[field.multiply[total, points], polynomials // prime**power % prime]
        return total

    if order <= polynomial < 2 * order:
        for root in np.flatnonzero(evaluate(polynomial, np.arange(order)) == 0)[:1]:
            # The root of a reducible polynomial lies in a subfield, and numbers only that.
            images = evaluate(np.arange(order), root)
            if len(np.unique(images)) == order:
                return images
    own = own_polynomial(order)
    raise InputError(
        f"polynomial={polynomial} is not monic and irreducible of degree {degree} over GF({prime});"
        f" write it as a number, such as {own} for {polynomial_text(own, prime)}"
    )


@cache
def tables_modulo(order: int, polynomial: int | None) -> Field:
    """The arithmetic of GF(order) as `polynomial` numbers it. None stands for our own."""
    field = field_tables(order)
    if polynomial is None:
        return field
    ours = renumbering(order, polynomial)
    theirs = np.argsort(ours).astype(np.int16)
    # Digits add up alike under every polynomial.
    products, inverses = field.multiply[np.ix_(ours, ours)], field.inverse[ours]
    return field._replace(multiply=theirs[products], inverse=theirs[inverses])


def powers_of_alpha(order: int, polynomial: int | None = None) -> np.ndarray:
    """α^0 to α^(order - 2). α is a root of the polynomial, or a prime's least primitive root."""
    multiply, prime = field_tables(order).multiply, characteristic(order)
    if polynomial is not None:
        candidates = [int(renumbering(order, polynomial)[prime])]
    else:
        candidates = list(range(1, order)) if prime == order else [prime]
    for alpha in candidates:
        powers = [1]
        while multiply[powers[-1], alpha] != 1:
            powers.append(int(multiply[powers[-1], alpha]))
        if len(powers) == order - 1:
            return np.array(powers)
    raise InputError(f"polynomial={polynomial} is not primitive, which values=powers needs")


def galois_field(array: Any) -> Any:
    """The class of a galois array, or of those in nested lists. None for anything else."""
    galois = sys.modules.get("galois")
    if galois is None:
        return None
    while isinstance(array, list | tuple) and array:
        array = array[0]
    return type(array) if isinstance(array, getattr(galois, "FieldArray", ())) else None


def matrix_field(matrix: Any, field: int) -> int:
    """The field of a matrix: a galois array's own, unless `field` is one that it extends to."""
    given = galois_field(matrix)
    if given is None:
        return field
    if field not in (2, given.order) and given.order not in (2, characteristic(field)):
        raise InputError(f"the galois array is over GF({given.order}), not GF({field})")
    return given.order if field == 2 else field


def require_same_numbering(
    given: Any, values: np.ndarray, order: int, name: str, own: int | None = None
) -> None:
    """Refuse values of the galois field `given` that would be other elements in GF(order).

    `own` is the polynomial that numbers those, if it is not the usual one.
    """
    if given is None or not is_field_order(order):
        return
    prime = characteristic(order)
    if values.max(initial=0) < (prime if given.characteristic == prime else 2):
        return
    if given.order != order:
        raise InputError(f"the {name} are a galois array over GF({given.order}), not GF({order})")
    polynomial, own = int(given.irreducible_poly), own or own_polynomial(order)
    if polynomial != own:
        raise InputError(
            f"the {name} are over GF({order}) modulo {polynomial_text(polynomial, prime)}, but "
            f"symbols here are modulo {polynomial_text(own, prime)}; use galois.GF({order}, "
            f"irreducible_poly={own}), or plain integers. The codes `matrix`, `reed_solomon` and "
            f"`bch` take polynomial={polynomial}"
        )
