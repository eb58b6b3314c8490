"""Long vectors over GF(p^m) inside kernels: m planes of digits, packed into vector lanes.

A digit takes one bit for p = 2, and else a byte. The vectors are rows of an int32 array, and each
plane fills whole SIMD vectors.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.field import Field, characteristic, element_digits
from barrierlab.simd import LANES, Vector, inline, load, lowest_one, store

_BYTE_ONES = 0x01010101


class Packing(NamedTuple):
    """A field, as planes of digits.

    Attributes:
        digits: (q, m): those of each element, lowest first.
        shift: A word holds 2^shift digits.
    """

    field: Field
    prime: int
    digits: np.ndarray
    shift: int

    @classmethod
    def of(cls, field: Field) -> "Packing":
        """For the field with these tables."""
        prime = characteristic(len(field.add))
        return cls(field, prime, element_digits(len(field.add)), 5 if prime == 2 else 2)


@inline
def plane_words(packing: Packing, length: int) -> int:
    """The words of one plane of a vector."""
    return ((length >> packing.shift) // LANES + 1) * LANES


@inline
def element(packing: Packing, vectors: np.ndarray, row: int, width: int, index: int) -> int:
    """One element of a row whose planes have `width` words."""
    bits, value = 32 >> packing.shift, 0
    for plane in range(packing.digits.shape[1] - 1, -1, -1):
        word = vectors[np.uint64(row), np.uint64(plane * width + (index >> packing.shift))]
        value = value * packing.prime + (word >> (index * bits & 31) & (1 << bits) - 1)
    return value


@inline
def put_element(
    packing: Packing, vectors: np.ndarray, row: int, width: int, index: int, value: int
) -> None:
    """Set an element that is 0."""
    for plane in range(packing.digits.shape[1]):
        digit = packing.digits[value, plane] << (index * (32 >> packing.shift) & 31)
        vectors[row, plane * width + (index >> packing.shift)] |= digit


@inline
def first_non_zero(packing: Packing, vectors: np.ndarray, row: int, width: int) -> int:
    """The index of an element that is not 0; -1 if there is none."""
    for word in range(vectors.shape[1]):
        if vectors[row, word]:
            place = lowest_one(vectors[row, word]) >> 5 - packing.shift
            return (word % width << packing.shift) + place
    return -1


@inline
def _sum(prime: int, left: Vector, right: Vector) -> Vector:
    """A byte that has reached p has its top bit set by adding 128 - p."""
    if prime == 2:
        return left ^ right
    total = left + right
    return total - ((total + (128 - prime) * _BYTE_ONES) >> 7 & _BYTE_ONES) * prime


@inline
def add_row(prime: int, target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    """Add one row to another."""
    count = target.shape[1] // LANES
    for part in range(count):
        total = _sum(prime, load(target, row * count + part), load(source, other * count + part))
        store(target, row * count + part, total)


@inline
def write_multiples(
    packing: Packing, table: np.ndarray, first: int, source: np.ndarray, row: int
) -> None:
    """Set the row `first + c` of the table to c times a row, for every element c but 0."""
    (order, planes), prime = packing.digits.shape, packing.prime
    count, power = source.shape[1] // LANES, 1
    width = count // planes
    for part in range(count):
        store(table, (first + 1) * count + part, load(source, row * count + part))
    for factor in range(2, order):
        own, power = (first + factor) * count, factor if factor == power * prime else power
        if factor != power:
            left, right = (first + factor - power) * count, (first + power) * count
            for part in range(count):
                total = _sum(prime, load(table, left + part), load(table, right + part))
                store(table, own + part, total)
            continue
        # x times the last power: its planes move up, and the top one comes back as x^m.
        last = (first + power // prime) * count
        overflow = packing.digits[packing.field.multiply[order // prime, prime]]
        for part in range(width):
            top = load(table, last + count - width + part)
            for plane in range(planes):
                at = plane * width + part
                total = load(table, last + at - width) if plane else top ^ top
                for _ in range(overflow[plane]):
                    total = _sum(prime, total, top)
                store(table, own + at, total)
