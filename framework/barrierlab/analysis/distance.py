"""The minimum distance of a linear code as it is sent, from every proof that is quick."""

import contextlib
import functools

import numpy as np

from barrierlab.algebra import ParityChecks, distance_bound, girth, row_reduce, weight_enumerator
from barrierlab.algebra.weights import even_if_forced
from barrierlab.analysis.puncturing import lost_dimensions, sent_checks
from barrierlab.analysis.stopping_sets import StoppingSets, stopping_sets
from barrierlab.core.constituent import ConstituentCode, Distance
from barrierlab.errors import InputError

MAX_DESCRIBED_LENGTH = 256
_MAX_ELIMINATED_LENGTH = 2048
_MAX_SETS_TESTED = 2000


def sent_distance(code: ConstituentCode) -> Distance:
    """The fewest sent positions in which two codewords differ, or the best lower bound proved.

    It is 0 if puncturing makes two codewords alike. A code with one word gets its sent length + 1.
    """
    checks, punctured = code.checks, tuple(code.punctured.tolist())
    sent = code.n - len(punctured)
    if code.k == 0:
        return Distance(sent + 1, exact=True)
    if lost_dimensions(checks, punctured):
        return Distance(0, exact=True)
    if code.distance.exact and not punctured:
        return code.distance
    found = _from_matrix(checks, punctured)
    if found.exact:
        return found
    value = max(found.value, code.d - len(punctured))
    return Distance(value, exact=value == sent - code.k + 1)  # the Singleton bound


# A description asks for these twice: for the distance, and for their own sake.
@functools.lru_cache(maxsize=4)
def quick_weights(checks: ParityChecks, punctured: tuple[int, ...]) -> tuple[int, ...] | None:
    """The weight enumerator of the words that are sent; None if it would take long."""
    if checks.n <= MAX_DESCRIBED_LENGTH:
        with contextlib.suppress(InputError):
            return tuple(weight_enumerator(sent_checks(checks, punctured)))
    return None


@functools.lru_cache(maxsize=4)
def quick_stopping_sets(checks: ParityChecks, punctured: tuple[int, ...]) -> StoppingSets:
    """The stopping sets that are found in a moment."""
    return stopping_sets(checks, punctured=punctured)


@functools.lru_cache(maxsize=4)
def _from_matrix(checks: ParityChecks, punctured: tuple[int, ...]) -> Distance:
    """What the matrix proves of a code with k > 0, in which puncturing merges no words."""
    if weights := quick_weights(checks, punctured):
        return Distance(next(w for w, count in enumerate(weights) if w and count), exact=True)
    if not punctured:
        proofs = [Distance(*distance_bound(checks))]
        if proofs[0].exact:
            return proofs[0]
        proofs += [_from_girth(checks), _from_stopping_sets(checks)]
        best = max(proofs, key=lambda proof: (proof.exact, proof.value))
        return Distance(even_if_forced(checks, best.value), best.exact)
    proofs = [Distance(1, exact=False)]
    if checks.n <= _MAX_ELIMINATED_LENGTH:
        with contextlib.suppress(InputError):
            proofs.append(Distance(*distance_bound(sent_checks(checks, punctured))))
    if not proofs[-1].exact:
        counts = quick_stopping_sets(checks, punctured).counts
        smallest = next((size for size, count in enumerate(counts) if count), len(counts))
        whole = _from_matrix(checks, ()).value
        proofs.append(Distance(max(smallest, whole - len(punctured)), exact=False))
    return max(proofs, key=lambda proof: (proof.exact, proof.value))


def _from_girth(checks: ParityChecks) -> Distance:
    """Tanner's tree bound: each check on a non-zero symbol needs another, until a cycle closes."""
    weight, length = int(checks.column_weights.min()), girth(checks)
    if length is None or weight < 2:
        return Distance(1, exact=False)
    levels = (length - 2) // 4
    tree = 1 + weight * sum((weight - 1) ** level for level in range(levels))
    return Distance(tree + (length % 4 == 0) * (weight - 1) ** levels, exact=False)


def _from_stopping_sets(checks: ParityChecks) -> Distance:
    """A codeword's support is a stopping set, so the lightest one with dependent columns is d."""
    sets, tested = quick_stopping_sets(checks, ()), 0
    for size, count in enumerate(sets.counts):
        listed = [each for each in sets.minimal if len(each) == size][: _MAX_SETS_TESTED - tested]
        if any(holds_codeword(checks, each) for each in listed):
            return Distance(size, exact=True)
        if len(listed) < count:
            return Distance(size, exact=False)
        tested += len(listed)
    return Distance(sets.size + 1, exact=False)


def holds_codeword(checks: ParityChecks, columns: tuple[int, ...]) -> bool:
    """Whether the columns of a minimal stopping set are linearly dependent."""
    starts = checks.column_starts
    of_column = [checks.column_edges[starts[each] : starts[each + 1]] for each in columns]
    edges = np.concatenate(of_column)
    _, rows, meetings = np.unique(checks.rows[edges], return_inverse=True, return_counts=True)
    if checks.field == 2:
        # No smaller part of the set is a stopping set, so a codeword would have to fill it.
        return not (meetings % 2).any()
    places = np.repeat(np.arange(len(columns)), list(map(len, of_column)))
    shape = len(meetings), len(columns)
    part = ParityChecks(
        shape, rows, places, checks.values[edges], field=checks.field, polynomial=checks.polynomial
    )
    return len(row_reduce(part).free) > 0
