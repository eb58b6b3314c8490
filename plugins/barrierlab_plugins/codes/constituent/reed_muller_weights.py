"""The closed forms for the weights of Reed-Muller codes."""

import math
from collections.abc import Iterable

from barrierlab.algebra import dual_weights


def lightest_words(r: int, m: int, q: int) -> int:
    """The number of minimum weight, over GF(q) (Delsarte, Goethals and MacWilliams, 1970)."""
    whole, rest = divmod(r, q - 1)
    # The support is a flat of codimension `whole`, less `rest` parallel hyperplanes of it.
    flats = q**whole * _falling(m, whole, q) // _falling(whole, whole, q)
    hyperplanes = (q ** (m - whole) - 1) // (q - 1) * math.comb(q, rest) if rest else 1
    return (q - 1) * flats * hyperplanes


def binary_weights(r: int, m: int) -> Iterable[int]:
    """All of them if the code or its dual has order 2 or less, and else those below 2d."""
    n, dual_order = 2**m, m - r - 1
    if dual_order < r and dual_order <= 2:
        return dual_weights(list(binary_weights(dual_order, m)), 2)
    if r < 0:
        return [1] + [0] * n
    light = _below_twice_the_distance(r, m)
    if r > 2:
        return light
    # Complements give the weights above n / 2, and all other words are balanced.
    light = light[: n // 2]
    words = 2 ** sum(math.comb(m, degree) for degree in range(r + 1))
    return [*light, words - 2 * sum(light), *reversed(light)]


def _below_twice_the_distance(r: int, m: int) -> list[int]:
    """Kasami and Tokura (1970): such a word has weight 2d - 2d / 2^μ, and one of two forms."""
    twice = 2 ** (m - r + 1)
    counts = [1] + [0] * (twice - 1)
    counts[twice // 2] = lightest_words(r, m, 2)
    for mu in range(2, m - r + 1) if r >= 2 else ():
        weight, factor = twice - twice // 2**mu, 2 ** (r + mu * mu + mu - 2)
        if 2 * mu <= m - r + 2:
            symmetries = _falling(r - 2, r - 2, 2) * _falling(mu, mu, 4)
            counts[weight] += factor * _falling(m, r + 2 * mu - 2, 2) // symmetries
        if 3 <= mu <= r:
            symmetries = _falling(r - mu, r - mu, 2) * _falling(mu, mu, 2) ** 2
            counts[weight] += 2 * factor * _falling(m, r + mu, 2) // symmetries
    return counts


def _falling(m: int, factors: int, q: int) -> int:
    """(q^m - 1)(q^(m - 1) - 1)..., with so many factors."""
    return math.prod(q ** (m - i) - 1 for i in range(factors))
