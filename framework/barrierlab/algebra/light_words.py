"""Light codewords of any linear code, by Lee and Brickell's search of random information sets."""

import functools

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.field import field_tables
from barrierlab.algebra.symbols import pack_bits

_WORK = 3 * 10**8  # operations on 64-bit words, in all
_MOST_SETS = 400
_MOST_TRANSFORMED_ROWS = 22


@functools.lru_cache(maxsize=4)
def light_supports(
    checks: ParityChecks, heaviest: int, most: int, effort: float = 1
) -> tuple[tuple[int, ...], ...]:
    """The supports of up to `most` codewords of weight `heaviest` or less, lightest first.

    An information set shows the codewords that have one or two symbols in it. So the lightest are
    the likeliest to be found, and any may be missed. A matrix too large for the work gives none.
    """
    from barrierlab.algebra.light_word_kernel import light_sums

    (rows, n), field = checks.shape, field_tables(checks.field)
    planes = (checks.field - 1).bit_length()
    # A binary elimination takes 64 entries at once, and its result is then unpacked.
    elimination = rows * n * (rows // 128 + 8 if checks.field == 2 else rows)
    search = max(n - rows, 1) ** 2 * (checks.field - 1) * planes
    rng, found = np.random.default_rng(0), set[tuple[int, ...]]()
    sets = int(effort * min(_MOST_SETS, 2 * n, _WORK // (elimination + search)))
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
    return tuple(sorted(found, key=lambda support: (len(support), support))[:most])


def light_weight_counts(checks: ParityChecks) -> dict[int, int] | None:
    """How many codewords have the two least weights, exactly; None unless the checks are few.

    A Walsh-Hadamard transform of the columns weighs every word of the dual code, and the
    MacWilliams identity does the rest.
    """
    rows, n = checks.shape
    if checks.field != 2 or rows > _MOST_TRANSFORMED_ROWS:
        return None
    columns = np.bincount(checks.columns, 2.0**checks.rows, n).astype(np.int64)
    spectrum = np.bincount(columns, None, 2**rows).astype(np.int32)
    for bit in range(rows):
        halves = spectrum.reshape(-1, 2, 2**bit)
        halves[:, 0], halves[:, 1] = halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]
    seen = np.bincount(spectrum + n)
    sums, words = (np.flatnonzero(seen) - n).astype(object), seen[seen > 0].astype(object)
    found, before, krawtchouk = dict[int, int](), np.ones(len(sums), object), sums
    for weight in range(1, min(n, rows + 2) + 1):
        if count := int(words @ krawtchouk) >> rows:
            found[weight] = count
        if len(found) == 2:
            break
        following = (sums * krawtchouk - (n - weight + 1) * before) // (weight + 1)
        before, krawtchouk = krawtchouk, following
    return found
