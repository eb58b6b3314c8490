"""True lower bounds on the BLER, by de Caen's inequality.

A union sum counts a noise pattern once for every rival that it favours. So each rival's cost is
divided by the number of rivals that, on average, beat the word sent when it does.
"""

import itertools
import math
from collections import defaultdict

import numpy as np

from barrierlab.algebra import ParityChecks, row_reduce
from barrierlab.analysis.counting.layers import CountedLayer
from barrierlab.analysis.counting.pairwise import PairwiseErrors, log_power, log_tie_loss
from barrierlab.analysis.counting.result import Floor
from barrierlab.analysis.counting.spectrum import CODEWORD, Sets, Support

_SIZES_TRIED = 4  # the smallest; heavier sets overlap too much to give more
_SUPPORTS_TESTED = 5
_SPARE_WORDS = 24  # so that independent symbols look dependent once in 2^24 times


def lower_bound(layer: CountedLayer, families: list[Sets], guesses: bool) -> Floor:
    """The best bound from one layer: from all the listed sets, or from the number of one size."""
    code, punctured = layer.code, set(layer.code.punctured.tolist())
    n, log_tie = code.n - len(punctured), log_tie_loss(code.alphabet, guesses)
    smallest = [(family, size) for family in families for size in family.sizes[:_SIZES_TRIED]]
    # A few sets may all lie at the safest positions. Many are spread over the word.
    is_spread = all(family.counts[size].least >= n for family, size in smallest[:1])
    errors = layer.errors if is_spread else layer.fewest_errors
    terms, log_costs = {}, {}
    listed: dict[Support, tuple[str, int]] = {}
    for family, size in smallest:
        log_cost = log_power(errors.log_erasure, size)
        if family.kind == CODEWORD:
            log_cost = max(errors.log_error(size) - errors.log_margin, log_cost + log_tie)
        sent = (tuple(at for at in each if at not in punctured) for each in family.listed)
        supports = [each for each in sent if len(each) == size]
        independent = _independent_supports(layer, size, supports)
        if log_cost == -math.inf or not independent:
            continue
        key, bound = (family.kind, size), math.exp(log_cost)
        if independent == 2:
            listed |= dict.fromkeys(supports, key)
            # Over GF(q), only the lightest codewords are sure to have a support each.
            if not punctured and (code.alphabet == 2 or size == family.smallest):
                count, shared = family.counts[size].least, family.most_shared(size, code.alphabet)
                bound = max(bound, _bound_from_count(count, size, shared, n, log_cost, errors))
                bound = max(bound, math.exp(log_tie) * _erased_alone(count, size, n, errors))
        terms[key], log_costs[key] = family.term(layer.name, size, bound), log_cost
    together: defaultdict[tuple[str, int], float] = defaultdict(float)
    if listed:
        costs = np.array([log_costs[key] for key in listed.values()])
        shares = _shares_of_listed(list(listed), costs, errors)
        for key, share in zip(listed.values(), shares.tolist(), strict=True):
            together[key] += share
    best = [term._replace(bler=max(term.bler, together[key])) for key, term in terms.items()]
    best.sort(key=lambda term: -term.bler)
    at_least = max([sum(together.values()), *(term.bler for term in best)])
    return Floor(terms=tuple(best), at_least=at_least)


def _independent_supports(layer: CountedLayer, size: int, listed: list[Support]) -> int:
    """On how many supports at once, up to 2, the sent symbols that matter are independent.

    They are if random words have full rank there. That is tried on a few supports.
    """
    rng = np.random.default_rng(0)
    supports = [set(each) for each in listed[:_SUPPORTS_TESTED]]
    while len(supports) < _SUPPORTS_TESTED:
        supports.append(set(rng.choice(layer.code.n, size, replace=False).tolist()))
    drawn = [(code, code.draw(2 * size + _SPARE_WORDS, rng)) for code in layer.depends_on if size]
    for number in (1, 2):
        groups = itertools.combinations(supports, number)
        for group, (code, words) in itertools.product(groups, drawn):
            symbols, polynomial = words[:, sorted(set.union(*group))], code.checks.polynomial
            matrix = ParityChecks.of(symbols, field=code.alphabet, polynomial=polynomial)
            if len(row_reduce(matrix).free):
                return number - 1
    return 2


def _erased_alone(count: int, size: int, n: int, errors: PairwiseErrors) -> float:
    """The probability that one support is erased and nothing else, which excludes the others."""
    if errors.log_erasure >= 0:
        return 0.0
    others_arrive = (n - size) * math.log1p(-math.exp(errors.log_erasure))
    return math.exp(math.log(count) + size * errors.log_erasure + others_arrive)


def _shares_of_listed(
    supports: list[Support], log_costs: np.ndarray, errors: PairwiseErrors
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
