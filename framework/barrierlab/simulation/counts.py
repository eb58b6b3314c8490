"""Counts that add up, and the state of a task that they form."""

import dataclasses
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

Stratum: TypeAlias = tuple[int, ...]
"""The number of channel errors in each class of symbols. Plain sampling has the one stratum ()."""


@dataclass(frozen=True, kw_only=True)
class Counts:
    """What was seen in one stratum.

    A frame's weight is the chance of the stratum given its codeword, and 1 under plain sampling.
    The ints are raw counts. The floats are sums of weight × value, or of squared weights.
    """

    frames: int = 0
    block_errors: int = 0
    undetected_errors: int = 0
    map_errors: int = 0
    weight: float = 0.0
    weight_squares: float = 0.0
    error_weight: float = 0.0
    error_weight_squares: float = 0.0
    map_weight: float = 0.0
    symbol_errors: float = 0.0
    bit_errors: float = 0.0
    iterations: float = 0.0
    by_errors: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Frames and block errors for each number of channel errors."""

    def __add__(self, other: "Counts") -> "Counts":
        merged = dict(self.by_errors)
        for errors, (frames, failed) in other.by_errors.items():
            before = merged.get(errors, (0, 0))
            merged[errors] = (before[0] + frames, before[1] + failed)
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SUMMED}
        return Counts(**sums, by_errors=merged)


_SUMMED = [each.name for each in dataclasses.fields(Counts) if each.name != "by_errors"]


class Failure(NamedTuple):
    """A frame that was not decoded: the word sent, and the channel's raw outputs."""

    sent: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Tally:
    """All that is known of a task. It is replaced whole, so an interrupt cannot tear it.

    Attributes:
        pending: The rest of the stratified sampler's round: a stratum for each batch.
        chances: The probability of each stratum that has counts.
        unsampled: The probability of all the others.
        stopped_by: The limit that ended the task, or None while it is unfinished.
    """

    strata: dict[Stratum, Counts] = field(default_factory=dict)
    pending: tuple[Stratum, ...] = ()
    chances: dict[Stratum, float] = field(default_factory=dict)
    unsampled: float = 1.0
    failures: tuple[Failure, ...] = ()
    seconds: float = 0.0
    stopped_by: str | None = None

    @property
    def frames(self) -> int:
        """The frames of all strata."""
        return sum(counts.frames for counts in self.strata.values())

    @property
    def block_errors(self) -> int:
        """The raw block errors of all strata."""
        return sum(counts.block_errors for counts in self.strata.values())
