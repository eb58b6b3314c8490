"""Groups diagnosed failures by cause, layer and set, and ranks the groups by their shares."""

import sys
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from barrierlab.analysis.failures.causes import LARGEST_SET, Diagnosis
from barrierlab.analysis.failures.layers import Layer
from barrierlab.simulation.intervals import clopper_pearson

_Key = TypeVar("_Key", bound=Hashable)


class Share(NamedTuple):
    """A part of the BLER, from 0 to 1.

    Attributes:
        low: With `high`, its 95% interval.
        frames: The failures that were examined and belong to it, whatever their weights.
    """

    share: float
    low: float
    high: float
    frames: int


class Shape(NamedTuple):
    """A class of sets.

    Attributes:
        kind: `codeword`, `stopping set` or `trapping set`.
        a: The number of positions.
        b: For a trapping set, the checks that it leaves unsatisfied; 0 for a codeword; else None.
    """

    layer: str
    kind: str
    a: int
    b: int | None

    def __str__(self) -> str:
        if self.kind == "trapping set" and self.b is not None:
            return f"({self.a}, {self.b}) trapping set"
        return f"{self.kind} of {'weight' if self.kind == 'codeword' else 'size'} {self.a}"


class FailureSet(NamedTuple):
    """Positions of one layer on which frames failed.

    Attributes:
        checks: Those of the layer that it leaves unsatisfied.
        cause: That of most of its share.
        members: The places of its frames in the sample, the heaviest first.
    """

    shape: Shape
    positions: tuple[int, ...]
    checks: tuple[int, ...]
    share: Share
    cause: str
    members: tuple[int, ...]


class Ranking:
    """The shares of a weighted sample of failures. Every table has its largest share first."""

    def __init__(
        self, layers: Sequence[Layer], found: Sequence[Diagnosis], weights: np.ndarray
    ) -> None:
        """`weights` are the failures' parts of the BLER, and add up to 1."""
        self._layers = {layer.role: layer for layer in layers}
        self._found, self._weights, self._squares = found, weights, float((weights**2).sum())
        self.effective_failures = 1 / self._squares
        self.causes = self._by((each.cause, at) for at, each in enumerate(found))
        self.layers = self._by((each.layer or "unknown", at) for at, each in enumerate(found))
        keys = ((each.within, each.positions) for each in found)
        groups = _grouped((key, at) for at, key in enumerate(keys) if key[1])
        sets = (self._set(*key, members) for key, members in groups.items())
        self.sets = sorted(sets, key=lambda each: (-each.share.share, each.shape.a, each.positions))
        small = [each for each in self.sets if each.shape.a <= LARGEST_SET]
        self.shapes = self._by((each.shape, at) for each in small for at in each.members)
        self.equal_columns = self._by(
            ((each.shape.layer, group), at)
            for each in small
            for group in self._equal_columns_in(each)
            for at in each.members
        )

    def _share(self, members: list[int]) -> Share:
        """The share of the failures at these places in the sample.

        The interval is that of Korn and Graubard (1998): Clopper and Pearson's, for an effective
        number of failures. With equal weights it is the exact binomial one.
        """
        own, is_all = self._weights[members], len(members) == len(self._weights)
        share, squares = 1.0 if is_all else min(float(own.sum()), 1.0), float((own**2).sum())
        variance = squares * (1 - share) ** 2 + max(self._squares - squares, 0) * share**2
        # Never more than the whole sample's: a heavy failure of this kind may not have been met.
        size = self.effective_failures
        if variance > 0 and 0 < share < 1:
            size = min(size, share * (1 - share) / variance)
        _, low, high = clopper_pearson(size * share, size)
        if low <= sys.float_info.min:  # scipy's answer where the limit underflows
            low = 0.0
        return Share(share, low, high, len(members))

    def _by(self, pairs: Iterable[tuple[_Key, int]]) -> dict[_Key, Share]:
        shares = {key: self._share(members) for key, members in _grouped(pairs).items()}
        return dict(sorted(shares.items(), key=lambda pair: -pair[1].share))

    def _set(self, role: str, positions: tuple[int, ...], members: list[int]) -> FailureSet:
        members.sort(key=lambda at: -self._weights[at])
        causes = Counter[str]()
        for at in members:
            causes[self._found[at].cause] += self._weights[at]
        # Over GF(q), other values at the same positions break other checks.
        unsatisfied = [self._found[at].checks for at in members]
        checks = min((each for each in unsatisfied if each is not None), key=len, default=None)
        shape = Shape(role, "trapping set", len(positions), None if checks is None else len(checks))
        if checks == ():
            shape = shape._replace(kind="codeword")
        elif "stopping_set" in causes:
            shape, checks = shape._replace(kind="stopping set", b=None), ()
        share, cause = self._share(members), causes.most_common(1)[0][0]
        return FailureSet(shape, positions, checks or (), share, cause, tuple(members))

    def _equal_columns_in(self, found: FailureSet) -> set[tuple[int, ...]]:
        """The groups of equal columns that hold at least half of a set."""
        groups = self._layers[found.shape.layer].equal_columns
        counts = Counter(groups[position] for position in found.positions if position in groups)
        return {group for group, count in counts.items() if 2 * count >= len(found.positions)}


def _grouped(pairs: Iterable[tuple[_Key, int]]) -> dict[_Key, list[int]]:
    groups = defaultdict(list)
    for key, at in pairs:
        groups[key].append(at)
    return groups
