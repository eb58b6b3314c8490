"""The union bound of a linear code, where the sets that were not counted cannot matter."""

import math

import numpy as np

from barrierlab.analysis.counting.layers import CountedLayer
from barrierlab.analysis.counting.pairwise import log_power, log_tie_loss
from barrierlab.analysis.counting.result import Floor
from barrierlab.analysis.counting.spectrum import CODEWORD, Sets

_MOST_UNCOUNTED = 0.2  # of the counted sum, that the limit on all other sets may add
_NEGLIGIBLE = 1e-9  # of the sum so far; such a term is only bounded, which spares its convolutions


def union_bound(
    layer: CountedLayer, families: list[Sets], guesses: bool, at_least: float
) -> Floor | None:
    """The sum over all weights; None if it reaches 1, or if too much of it is not known."""
    costs: list[tuple[float, Sets, int]] = []
    counted = uncounted = -math.inf
    for family in families:
        limits = _log_limits(layer, family)
        for size, count in sorted(family.counts.items()):
            if not count.value or limits[size] <= counted + math.log(_NEGLIGIBLE):
                continue
            cost = _log_cost(layer, family, size, guesses)
            costs.append((cost + math.log(count.value), family, size))
            counted = np.logaddexp(counted, costs[-1][0])
            if counted >= 0:
                return None
            if count.kind != "lower_bound":
                limits[size] = -math.inf
        uncounted = np.logaddexp(uncounted, np.logaddexp.reduce(limits))
    if uncounted > counted + math.log(_MOST_UNCOUNTED):
        return None
    costs.sort(key=lambda each: -each[0])
    terms = tuple(family.term(layer.name, size, math.exp(cost)) for cost, family, size in costs)
    # The weights are sampled together, so their errors may all have one sign.
    error = sum(term.bler * term.count_error / term.sets for term in terms if term.count_error)
    total = math.exp(counted)
    if error:
        error += math.exp(uncounted)
    else:
        total = min(total + math.exp(uncounted), 1.0)
    floor = Floor(terms=terms, at_least=at_least, union_bound=total, error=error)
    # Over GF(q) the heavier codewords share supports, whose erasure the sum counts many times.
    counts_twice = layer.code.alphabet > 2 and layer.errors.log_erasure > -math.inf
    return None if counts_twice and floor.value is None else floor


def _log_cost(layer: CountedLayer, family: Sets, size: int, guesses: bool) -> float:
    """Of the probability that one set, or one codeword with its multiples, causes an error."""
    erased, order = log_power(layer.errors.log_erasure, size), layer.code.alphabet
    if family.kind != CODEWORD:
        return erased
    one = layer.errors.log_error(size)
    if one == -math.inf:
        return one
    # Where all of the support is erased, the multiples tie together.
    erased_share = min(math.exp(erased - math.log(2) - one), 1.0)
    together = 2 * math.exp(log_tie_loss(order, guesses))
    return one + math.log(erased_share * together + (1 - erased_share) * (order - 1))


def _log_limits(layer: CountedLayer, family: Sets) -> np.ndarray:
    """The most that the sets of each size can cost, by Johnson's and Bhattacharyya's bounds."""
    from scipy.special import gammaln

    def log_choices(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
        return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))

    code, smallest = layer.code, family.smallest
    n = code.n - len(code.punctured)
    multiples = math.log(code.alphabet - 1) if family.kind == CODEWORD else 0.0
    one = layer.errors.log_bhattacharyya if family.kind == CODEWORD else layer.errors.log_erasure
    sizes = np.arange(smallest, n + 1)
    # No two supports have `unique` positions in common.
    unique = sizes
    if family.kind == CODEWORD and code.alphabet == 2:
        unique = sizes - math.ceil(smallest / 2) + 1
    limits = np.full(n + 1, -np.inf)
    limits[sizes] = log_choices(n, unique) - log_choices(sizes, unique)
    limits[sizes] += (sizes - smallest) * multiples
    if len(code.punctured):
        # Several sets may share their sent positions, or have none.
        limits[0] = 0.0
    for size, count in family.counts.items():
        if count.kind != "lower_bound" or count.most < math.inf:
            limits[size] = math.log(count.most) if count.most else -math.inf
    limits[1:] += np.arange(1, n + 1) * one + multiples
    return limits
