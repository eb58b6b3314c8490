"""Light codewords of any linear code, by Lee and Brickell's search of random information sets."""

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.symbols import pack_bits

_WORK = 3 * 10**8  # operations on 64-bit words, in all
_MOST_SETS = 400
_LONGEST_PAIRED = 6000  # whose pairs take about 300 MB and a second


@functools.lru_cache(maxsize=8)
def light_supports(
    checks: ParityChecks, heaviest: int, most: int, effort: float = 1, seed: int = 0
) -> tuple[tuple[int, ...], ...]:
    """The supports of up to `most` codewords of weight `heaviest` or less, lightest first.

    An information set shows the codewords that have one or two symbols in it. So the lightest are
    the likeliest to be found, and any may be missed. A matrix too large for the work gives none.
    """
    from barrierlab.algebra.light_word_kernel import light_sums

    (rows, n), field = checks.shape, checks.tables
    planes = (checks.field - 1).bit_length()
    # A binary elimination takes 64 entries at once, and its result is then unpacked.
    elimination = rows * n * (rows // 128 + 8 if checks.field == 2 else rows)
    search = max(n - rows, 1) ** 2 * (checks.field - 1) * planes
    rng, found = np.random.default_rng(seed), set[tuple[int, ...]]()
    sets = min(2 * n, int(effort * min(_MOST_SETS, _WORK // (elimination + search))))
    for _ in range(sets if rows else 0):
        order = rng.permutation(n)
        pivots, free, parity = row_reduce(checks.submatrix(columns=order))
        if not (len(pivots) and len(free)):
            break
        multiples = field.multiply[1:, parity.T] if checks.field > 2 else parity.T[None]
        packed = [[pack_bits(each >> plane & 1) for plane in range(planes)] for each in multiples]
        sums = light_sums(np.ascontiguousarray(np.moveaxis(np.array(packed), 1, 3)), heaviest, most)
        for first, second, multiple in sums.tolist():
            other = multiples[multiple, second] if first != second else 0
            support = [*free[[first, second]], *pivots[multiples[0, first] != other]]
            found.add(tuple(sorted(set(order[support].tolist()))))
        if len(found) >= most:
            # Only lighter words are wanted from now on.
            heaviest = sorted(map(len, found))[most - 1] - 1
    return tuple(lightest_first(found)[:most])


@functools.lru_cache(maxsize=4)
def words_of_two_pairs(checks: ParityChecks, most: int) -> tuple[tuple[int, ...], ...]:
    """All the binary codewords of weight 3 or 4, from the pairs of columns that have equal sums.

    In a long code of high rate, information sets would rarely show them. It gives none if there
    are very many, or if the code is too long for its pairs to be sorted.
    """
    if checks.field != 2 or checks.n > _LONGEST_PAIRED:
        return ()
    # A random linear map takes a column to 64 bits. One more column of zeros gives weight 3.
    of_rows = np.random.default_rng(0).integers(2**64, size=checks.shape[0], dtype=np.uint64)
    columns = np.zeros(checks.n + 1, np.uint64)
    np.bitwise_xor.at(columns, checks.columns, of_rows[checks.rows])
    distinct, places = np.unique(columns, return_index=True)
    sums = np.concatenate([distinct[:at] ^ column for at, column in enumerate(distinct)])
    sums.sort()
    repeated = sums[1:][sums[1:] == sums[:-1]]
    if len(repeated) > 3 * most:  # A word has three ways to be two pairs.
        return ()
    found = set[tuple[int, ...]]()
    for total in np.unique(repeated):
        ones = np.flatnonzero(np.isin(distinct ^ total, distinct))
        others = np.searchsorted(distinct, distinct[ones] ^ total)
        pairs = np.stack([places[ones], places[others]], axis=1)[ones < others].tolist()
        for first, second in itertools.combinations(pairs, 2):
            found.add(tuple(sorted({*first, *second} - {checks.n})))
    return tuple(sorted(found))


def lightest_first(supports: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """By weight, and then by position."""
    return sorted(supports, key=lambda support: (len(support), support))


def with_cyclic_shifts(
    checks: ParityChecks, supports: Iterable[tuple[int, ...]], most: int
) -> list[tuple[int, ...]]:
    """The first `most` of the supports, each followed in a quasi-cyclic code by its shifts."""
    size, found = _circulant_size(checks), dict[tuple[int, ...], None]()
    for support in supports:
        if support not in found and len(found) < most:
            shifts = _shifted(np.array(support), np.arange(size)[:, None], size)
            found |= dict.fromkeys(map(tuple, np.sort(shifts).tolist()))
    return list(found)[:most]


def _shifted(indices: np.ndarray, shift: int | np.ndarray, size: int) -> np.ndarray:
    return indices - indices % size + (indices + shift) % size


def _circulant_size(checks: ParityChecks) -> int:
    """The largest size of circulants that make up the matrix; 1 if it is not quasi-cyclic."""
    common = math.gcd(*checks.shape)
    places = checks.rows.astype(np.int64) * checks.n + checks.columns
    for size in range(common, 1, -1):
        if common % size == 0:
            rows, columns = _shifted(checks.rows, 1, size), _shifted(checks.columns, 1, size)
            moved = rows.astype(np.int64) * checks.n + columns
            order = np.argsort(moved)
            if (moved[order] == places).all() and (checks.values[order] == checks.values).all():
                return size
    return 1
