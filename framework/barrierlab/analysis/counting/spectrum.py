"""How many light codewords and small stopping sets a linear code has, and how sure that is."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.light_words import light_supports, lightest_first, with_cyclic_shifts
from barrierlab.algebra.weight_samples import sample_weights
from barrierlab.algebra.weights import light_weight_counts, mds_weights
from barrierlab.analysis.counting.result import FloorTerm, Kind
from barrierlab.analysis.distance import holds_codeword, quick_stopping_sets, quick_weights
from barrierlab.analysis.stopping_sets import StoppingSets
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.inheritance import replaced_since
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError

CODEWORD, STOPPING_SET = "codeword", "stopping set"
_HEAVIEST_COUNTED = 1024
_WEIGHTS_COMPUTED = 128  # by a formula, from the lightest on; the rest are bounded
_HEAVIEST_SEARCHED = 24
_MOST_SEARCHED = 300
_MOST_LISTED = 1500  # the lower bound compares every two
_QUICK_EFFORT = 0.05
_SHORT = 512  # up to this length, information sets find the light codewords quickly
_SAMPLES, _QUICK_SAMPLES = 400, 20
_LEAST_HITS = 10  # samples that show a weight, for their spread to be trusted as its error
_SIGMAS = 4  # from an estimate to the counts that bounds rest on

Support = tuple[int, ...]


class Count(NamedTuple):
    """A number of sets, which lies from `least` to `most`."""

    value: int
    kind: Kind
    least: int
    most: float
    error: float = 0.0

    @classmethod
    def exactly(cls, value: int) -> "Count":
        """A number that is known."""
        return cls(value, "exact", value, value)

    @classmethod
    def found(cls, value: int, most: float = math.inf) -> "Count":
        """As many as a search found, which is exact only if there is no room for more."""
        if most < value + 1:
            return cls.exactly(value)
        return cls(value, "lower_bound", value, most)


class Sets(NamedTuple):
    """Codewords or stopping sets, by their number of sent positions.

    Attributes:
        counts: Nothing is known of a size that is missing. A codeword's multiples count once.
        listed: The supports of some, with their punctured positions.
    """

    kind: str
    counts: dict[int, Count]
    listed: list[Support]

    @property
    def sizes(self) -> list[int]:
        """Those that surely occur, rising."""
        return sorted(size for size, count in self.counts.items() if count.least)

    @property
    def smallest(self) -> int:
        """The least size, from 1 up, that is not ruled out."""
        sizes = itertools.count(1)
        return next(size for size in sizes if size not in self.counts or self.counts[size].most)

    def most_shared(self, size: int, order: int) -> int:
        """How many positions two supports of this size can have in common, over GF(order)."""
        if self.kind == CODEWORD and (order == 2 or size == self.smallest):
            # Some combination of the two words is 0 in one of every `order` shared positions.
            return size - math.ceil(self.smallest / order)
        return size - 1

    def term(self, layer: str, size: int, bler: float) -> FloorTerm:
        """Those of one size, with their cost."""
        count = self.counts[size]
        return FloorTerm(layer, self.kind, size, count.value, bler, count.kind, count.error)


def count_codewords(code: ConstituentCode, *, quick: bool) -> Sets:
    """By enumeration, by a closed form, by sampling or by search: the first that applies."""
    checks, punctured = code.checks, tuple(code.punctured.tolist())
    if weights := _exact_weights(code, quick):
        counts = (Count.exactly(count // (code.alphabet - 1)) for count in weights[1:])
        listed = list(_quick_supports(code))
        return Sets(CODEWORD, dict(enumerate(counts, start=1)), listed)
    effort = _QUICK_EFFORT if quick else 1
    found = set(light_supports(checks, _HEAVIEST_SEARCHED, _MOST_SEARCHED, effort))
    limits: dict[int, float] = {}
    # In a long code, only the search for stopping sets reaches the light codewords.
    if not (checks.is_dense or (quick and checks.n <= _SHORT)):
        sets = quick_stopping_sets(checks, punctured)
        tested = _tested(code, sets)
        found |= {each for each in tested if holds_codeword(checks, each)}
        others = Counter(_size(each, punctured) for each in tested if each not in found)
        # A codeword's support is a stopping set, and over GF(2) it belongs to no other word.
        for size, count in enumerate(sets.counts if sets.size else ()):
            if code.alphabet == 2 or count == others[size]:
                limits[size] = count - others[size]
    lightest = min(_known_distance(code) - len(punctured), _HEAVIEST_COUNTED)
    limits |= dict.fromkeys(range(1, lightest), 0)
    listed_words = with_cyclic_shifts(checks, lightest_first(found), _MOST_LISTED)
    numbers = Counter(_size(each, punctured) for each in listed_words)
    if not punctured:
        # There may be far more equal columns than were listed.
        for size, count in _weights_1_and_2(code).items():
            numbers[size] = limits[size] = count
    sizes = sorted(numbers.keys() | limits.keys())
    counted = {size: Count.found(numbers[size], limits.get(size, math.inf)) for size in sizes}
    if checks.is_dense and not punctured:
        counted |= _sampled_counts(code, counted, _QUICK_SAMPLES if quick else _SAMPLES)
    return Sets(CODEWORD, counted, listed_words)


def count_stopping_sets(code: ConstituentCode) -> Sets:
    """The minimal stopping sets that are no codewords."""
    punctured = tuple(code.punctured.tolist())
    sets = quick_stopping_sets(code.checks, punctured)
    tested = _tested(code, sets)
    listed = [each for each in tested if not holds_codeword(code.checks, each)]
    numbers = Counter(_size(each, punctured) for each in listed)
    seen = Counter(_size(each, punctured) for each in tested)
    counts = {}
    for size, count in enumerate(sets.minimal_counts):
        unseen = count - seen[size] if sets.size else math.inf
        counts[size] = Count.found(numbers[size], numbers[size] + unseen)
    return Sets(STOPPING_SET, counts, listed)


def _tested(code: ConstituentCode, sets: StoppingSets) -> tuple[Support, ...]:
    """The smallest minimal sets. Over GF(q), each takes an elimination to tell from a codeword."""
    return sets.minimal[: _MOST_LISTED if code.alphabet == 2 else _MOST_SEARCHED]


def _size(support: Support, punctured: Support) -> int:
    return len(set(support).difference(punctured))


def _exact_weights(code: ConstituentCode, quick: bool) -> list[int] | None:
    """A_0, A_1, ... of the words that are sent, as far as they are quickly had."""
    if len(code.punctured):
        sent = quick_weights(code.checks, tuple(code.punctured.tolist()))
        # Words that puncturing makes alike are rivals too, but the enumerator hides them.
        return list(sent) if sent and sum(sent) == code.alphabet**code.k else None
    distance, rows = _known_distance(code), code.checks.shape[0]
    if distance > rows:  # the Singleton bound is met
        heaviest = min(distance + _WEIGHTS_COMPUTED, _HEAVIEST_COUNTED)
        return list(itertools.islice(mds_weights(code.n, rows, code.alphabet), heaviest + 1))
    declared = None if replaced_since(code, "known_weights", ["build"]) else code.known_weights()
    is_quick = quick or declared is not None
    if weights := light_weight_counts(code.checks, _WEIGHTS_COMPUTED, quick=is_quick):
        return weights[: _HEAVIEST_COUNTED + 1]
    if declared is None:
        return None
    weights = list(itertools.islice(declared, _HEAVIEST_COUNTED + 1))
    found = Counter(len(each) for each in _quick_supports(code) if len(each) < len(weights))
    if any(count > weights[weight] for weight, count in found.items()):
        raise PluginError(
            f"the code {name_of(code)} has more codewords than its `known_weights` say"
        )
    return weights


def _known_distance(code: ConstituentCode) -> int:
    """What the construction proves, as checked against the matrix; 1 if nothing."""
    return code.distance.value if code.known_distance() else 1


def _quick_supports(code: ConstituentCode) -> tuple[Support, ...]:
    return light_supports(code.checks, _HEAVIEST_SEARCHED, _MOST_SEARCHED, _QUICK_EFFORT)


def _weights_1_and_2(code: ConstituentCode) -> dict[int, int]:
    """From the zero columns and the equal ones."""
    zero_columns = int(np.count_nonzero(code.checks.column_weights == 0))
    pairs = sum(math.comb(len(group), 2) for group in code.checks.repeated_columns())
    return {1: zero_columns, 2: pairs + math.comb(zero_columns, 2) * (code.alphabet - 2)}


def _sampled_counts(
    code: ConstituentCode, counted: dict[int, Count], samples: int
) -> dict[int, Count]:
    """Estimates of the weights that the samples show often, and limits on the others."""
    counts = {}
    for weight, sample in sample_weights(code.checks, samples).items():
        before = counted.get(weight, Count.found(0))
        if before.kind == "exact":
            continue
        if sample.hits < _LEAST_HITS:
            least = max(math.floor(sample.lower_limit), before.value)
            counts[weight] = Count.found(least, max(sample.upper_limit, least))
            continue
        value, margin = max(round(sample.estimate), before.value, 1), _SIGMAS * sample.error
        least = max(math.floor(value - margin), before.value)
        counts[weight] = Count(value, "estimate", least, value + margin, sample.error)
    return counts
