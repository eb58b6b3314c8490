"""True lower bounds on the BLER, by de Caen's inequality.

A union sum counts a noise pattern once for every rival that it favours. So each rival's cost is
divided by the number of rivals that, on average, beat the word sent when it does.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from barrierlab.algebra import ParityChecks, row_reduce
from barrierlab.analysis.counting.layers import Layer
from barrierlab.analysis.counting.pairwise import PairwiseErrors, log_power, log_tie_loss
from barrierlab.analysis.counting.result import Floor
from barrierlab.analysis.counting.spectrum import CODEWORD, Sets

_SIZES_TRIED = 4  # the smallest; heavier sets overlap too much to give more
_SUPPORTS_TESTED = 4  # of each size, for independent symbols
_SPARE_WORDS = 24  # so that independent symbols look dependent once in 2^24 times


def lower_bound(layer: Layer, families: list[Sets], guesses: bool) -> Floor:
    """The best bound from one layer: from all the listed sets, or from the number of one size."""
    code, punctured = layer.code, set(layer.code.punctured.tolist())
    n = code.n - len(punctured)
    sizes = {family.kind: _usable_sizes(layer, family) for family in families}
    # A few sets may all lie at the safest positions. Many are spread over the word.
    numbers = [family.counts[size].least for family in families for size in sizes[family.kind][:1]]
    errors = layer.errors if min(numbers, default=0) >= n else layer.fewest_errors

    @functools.cache
    def log_cost(kind: str, size: int) -> float:
        erased = log_power(errors.log_erasure, size)
        if kind != CODEWORD:
            return erased
        beaten = errors.log_error(size) - errors.log_margin
        return max(beaten, erased + log_tie_loss(code.alphabet, guesses))

    listed = {}
    for family in families:
        for support in family.listed:
            sent = tuple(at for at in support if at not in punctured)
            if len(sent) in sizes[family.kind] and log_cost(family.kind, len(sent)) > -math.inf:
                listed[sent] = family.kind, len(sent)
    bounds: defaultdict[tuple[str, int], float] = defaultdict(float)
    if listed:
        log_costs = np.array([log_cost(*each) for each in listed.values()])
        shares = _shares_of_listed(list(listed), log_costs, errors)
        for key, share in zip(listed.values(), shares.tolist(), strict=True):
            bounds[key] += share
    together = sum(bounds.values())
    terms = []
    for family in families:
        for size in sizes[family.kind]:
            cost = log_cost(family.kind, size)
            if cost == -math.inf:
                continue
            bound = bounds[family.kind, size]
            # Over GF(q), only the lightest codewords are sure to have a support each.
            if size and not punctured and (code.alphabet == 2 or size == family.smallest):
                count, shared = family.counts[size].least, family.most_shared(size, code.alphabet)
                bound = max(bound, _bound_from_count(count, size, shared, n, cost, errors))
                lost = math.exp(log_tie_loss(code.alphabet, guesses))
                bound = max(bound, lost * _erased_alone(count, size, n, errors))
            terms.append(family.term(layer.name, size, bound))
    terms.sort(key=lambda term: -term.bler)
    return Floor(terms=tuple(terms), at_least=max([together, *(term.bler for term in terms)]))


def _usable_sizes(layer: Layer, family: Sets) -> list[int]:
    """The smallest sizes that occur, up to the first whose sent symbols depend on each other."""
    sizes = sorted(size for size, count in family.counts.items() if count.least)[:_SIZES_TRIED]
    rng = np.random.default_rng(0)
    for code in layer.depends_on if sizes else ():
        words = code.draw(sizes[-1] + _SPARE_WORDS, rng)
        for index, size in enumerate(sizes):
            supports = [each for each in family.listed if len(each) == size][:_SUPPORTS_TESTED]
            supports.append(tuple(rng.choice(code.n, size, replace=False)))
            symbols = (ParityChecks.of(words[:, each], field=code.alphabet) for each in supports)
            if size and any(len(row_reduce(each).free) for each in symbols):
                sizes = sizes[:index]
                break
    return sizes


def _erased_alone(count: int, size: int, n: int, errors: PairwiseErrors) -> float:
    """The probability that one support is erased and nothing else, which excludes the others."""
    if errors.log_erasure >= 0:
        return 0.0
    others_arrive = (n - size) * math.log1p(-math.exp(errors.log_erasure))
    return math.exp(math.log(count) + size * errors.log_erasure + others_arrive)


def _shares_of_listed(
    supports: Sequence[Sequence[int]], log_costs: np.ndarray, errors: PairwiseErrors
) -> np.ndarray:
    """What each support adds to the lower bound, from its true overlaps with the others."""
    from scipy import sparse

    sizes = np.array([len(each) for each in supports])
    positions = np.array([at for each in supports for at in each], np.int64)
    owners = np.repeat(np.arange(len(supports)), sizes)
    shape = len(supports), positions.max(initial=0) + 1
    members = sparse.csr_array((np.ones(len(owners), np.int16), (owners, positions)), shape=shape)
    shared = (members @ members.T).toarray()
    halves = np.zeros((sizes.max() + 1, sizes.max() + 1))
    for size in set(sizes.tolist()):
        halves[size, : size + 1] = [errors.log_both(size, each) / 2 for each in range(size + 1)]
    own_half = halves[sizes[:, None], shared]
    also_beats = np.exp(np.minimum(own_half + own_half.T - log_costs[:, None], 0))
    np.fill_diagonal(also_beats, 1)
    return np.asarray(np.exp(log_costs) / also_beats.sum(axis=1))


def _bound_from_count(
    count: int, size: int, most_shared: int, n: int, log_cost: float, errors: PairwiseErrors
) -> float:
    """For supports of which only the number is known, as if they overlapped as much as can be.

    Args:
        most_shared: No two have more positions in common.
    """
    others, log_rivals = count - 1, 0.0
    for shared in range(most_shared, -1, -1):
        # Besides these shared positions, no two of the supports have `further` more in common.
        further = most_shared - shared + 1
        packed = math.comb(n - size, further) // math.comb(size - shared, further)
        if neighbours := min(others, math.comb(size, shared) * packed):
            also_beats = min(errors.log_both(size, shared) - log_cost, 0)
            log_rivals = np.logaddexp(log_rivals, math.log(neighbours) + also_beats)
            others -= neighbours
    return math.exp(math.log(count) + log_cost - log_rivals)
