"""Counts that add up, and the state of a task that they form."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

Group: TypeAlias = tuple[int, ...]
"""Names the frames that a sampler draws from one distribution, such as a stratum."""

PLAIN: Group = ()
"""The frames that come from the channel as it is, with weight 1."""

LOSSES = (
    "error_weight",
    "map_weight",
    "symbol_errors",
    "bit_errors",
    "undetected_weight",
    "message_weight",
)
"""The sums of `Counts` that only failed frames add to. Their order is stored, so append to it."""
BLOCK, MAP, SYMBOL, BIT, UNDETECTED, MESSAGE = range(len(LOSSES))

ErrorKind: TypeAlias = Literal["undetected", "message"]
"""Block errors with a rate of their own: those taken for right, and those with a wrong message."""

State: TypeAlias = Mapping[str, Any]
"""What a sampler keeps beside the counts. Values are JSON or arrays; replace, never change them."""


@dataclass(frozen=True, eq=False)
class FailedFrames:
    """The numbers of the failed frames, rising, and their weights: what paired tests compare.

    Attributes:
        chunks: Arrays (2, failures) of numbers and weights; float64 holds a number exactly. Each is
            over twice as long as the next, so that adding a batch seldom copies much.
    """

    chunks: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(cls, numbers: np.ndarray, weights: np.ndarray) -> "FailedFrames":
        """The frames with these numbers and weights."""
        return cls((np.array([numbers, weights], np.float64),) if len(numbers) else ())

    def __len__(self) -> int:
        return sum(chunk.shape[1] for chunk in self.chunks)

    def followed_by(self, later: "FailedFrames", offset: int) -> "FailedFrames":
        """These and the later ones, whose numbers count from frame `offset`."""
        chunks = list(self.chunks)
        for chunk in later.chunks:
            chunks.append(chunk.copy())
            chunks[-1][0] += offset
            while len(chunks) > 1 and chunks[-2].shape[1] <= 2 * chunks[-1].shape[1]:
                chunks[-2:] = [np.concatenate(chunks[-2:], axis=1)]
        return FailedFrames(tuple(chunks))

    def since(self, skipped: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and weights of all but the first `skipped` failures."""
        parts = [np.zeros((2, 0))]
        for chunk in self.chunks:
            parts.append(chunk[:, skipped:])
            skipped = max(0, skipped - chunk.shape[1])
        numbers, weights = np.concatenate(parts, axis=1)
        return numbers.astype(np.int64), weights

    def among_first(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and weights of the failures among the first so many frames."""
        numbers, weights = self.since(0)
        count = np.searchsorted(numbers, frames)
        return numbers[:count], weights[:count]


@dataclass(frozen=True, kw_only=True)
class Counts:
    """What was seen in one group of frames.

    The ints are raw counts. The floats are sums of weight × value, or of squared weights. One
    that an earlier format lacks is NaN.
    """

    frames: int = 0
    block_errors: int = 0
    undetected_errors: int = 0
    message_errors: int = 0
    map_errors: int = 0
    weight: float = 0.0
    weight_squares: float = 0.0
    error_weight: float = 0.0
    error_weight_squares: float = 0.0
    map_weight: float = 0.0
    """NaN if it is not known which codewords are more probable. `map_errors` then says nothing."""
    symbol_errors: float = 0.0
    bit_errors: float = 0.0
    undetected_weight: float = 0.0
    undetected_weight_squares: float = 0.0
    message_weight: float = 0.0
    message_weight_squares: float = 0.0
    iterations: float = 0.0
    most_iterations: float = 0
    """Of any frame, whatever its weight."""
    by_iterations: dict[int, float] = field(default_factory=dict)
    """The weight of the frames with each number of iterations."""
    by_errors: dict[int, tuple[int, int]] = field(default_factory=dict)
    """Frames and block errors for each number of channel errors."""
    counters: dict[str, float] = field(default_factory=dict)
    """The weighted sum of each of the decoder's own counters."""
    failed: FailedFrames = field(default_factory=FailedFrames)
    """Empty where the frames depend on the decoder, and in counts of format 1."""
    checksums: dict[int, int] = field(default_factory=dict)
    """Of the words and outputs of some whole batches, by the batch's number."""

    def __add__(self, other: "Counts") -> "Counts":
        """These frames, followed by the others."""
        merged = dict(self.by_errors)
        for errors, (frames, failed) in other.by_errors.items():
            before = merged.get(errors, (0, 0))
            merged[errors] = (before[0] + frames, before[1] + failed)
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SUMMED}
        sums["most_iterations"] = np.maximum(self.most_iterations, other.most_iterations).item()
        return Counts(
            **sums,
            by_iterations=_added(self.by_iterations, other.by_iterations),
            by_errors=merged,
            counters=_added(self.counters, other.counters),
            failed=self.failed.followed_by(other.failed, self.frames),
            checksums=self.checksums | other.checksums,
        )

    @property
    def losses(self) -> np.ndarray:
        """The weighted sums of `LOSSES`."""
        return np.array([getattr(self, name) for name in LOSSES])

    def only(self, kind: ErrorKind) -> "Counts":
        """The same frames, as if only the errors of one kind were block errors."""
        return dataclasses.replace(
            self,
            block_errors=getattr(self, f"{kind}_errors"),
            error_weight=getattr(self, f"{kind}_weight"),
            error_weight_squares=getattr(self, f"{kind}_weight_squares"),
        )


def _added(sums: dict[Any, float], more: dict[Any, float]) -> dict[Any, float]:
    return sums | {key: sums.get(key, 0.0) + value for key, value in more.items()}


_SUMMED = [each.name for each in dataclasses.fields(Counts) if each.type in (int, float)]


class Failure(NamedTuple):
    """A frame that was not decoded: the word sent, and the channel's raw outputs."""

    sent: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Tally:
    """All that is known of a task. It is replaced whole, so an interrupt cannot tear it.

    Attributes:
        state: The sampler's own. Nothing else reads it.
        decoding_seconds: The time inside the decoder, summed over the workers.
        stopped_by: The limit that ended the task, or None while it is unfinished.
        is_sequential: Whether a comparison with another task has ever decided when to stop. Only
            tests and intervals that are valid at any time then hold.
    """

    groups: dict[Group, Counts] = field(default_factory=dict)
    state: State = field(default_factory=dict)
    failures: tuple[Failure, ...] = ()
    seconds: float = 0.0
    decoding_seconds: float = 0.0
    stopped_by: str | None = None
    is_sequential: bool = False

    @property
    def frames(self) -> int:
        """The frames of all groups."""
        return sum(counts.frames for counts in self.groups.values())

    @property
    def block_errors(self) -> int:
        """The raw block errors of all groups."""
        return sum(counts.block_errors for counts in self.groups.values())

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to save: no frame, and no limit that came before the first."""
        return not (self.groups or self.stopped_by)
