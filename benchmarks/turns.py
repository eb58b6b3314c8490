"""Timing several sides in turns, so that all meet the same load, and judging their error rates."""

import math
import statistics
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

ROUNDS = 7


class Trial(NamedTuple):
    """One side's turn. A peer that decodes our frames also says how the two sides differ."""

    frames: int
    block_errors: int
    seconds: float
    only_theirs: int | None = None  # frames that the peer got wrong, and we right
    only_ours: int | None = None


Side: TypeAlias = Callable[[int], Trial]
"""Takes the number of the round, and decodes other frames in each."""


class Speed(NamedTuple):
    """All the turns of one side."""

    trials: list[Trial]

    @property
    def rate(self) -> float:
        """Frames a second in the median turn."""
        return statistics.median(trial.frames / trial.seconds for trial in self.trials)

    @property
    def frames(self) -> int:
        """The frames of all turns."""
        return sum(trial.frames for trial in self.trials)

    @property
    def bler(self) -> float:
        """The block error rate over all turns."""
        return sum(trial.block_errors for trial in self.trials) / self.frames

    def ratios(self, peer: "Speed") -> list[float]:
        """How many times as fast as the peer this side was in each round, rising."""
        pairs = zip(self.trials, peer.trials, strict=True)
        return sorted(a.frames / a.seconds / (b.frames / b.seconds) for a, b in pairs)

    def is_worse_than(self, ours: "Speed") -> bool:
        """Whether this peer's BLER is higher by three standard errors; McNemar's, if paired."""
        if self.trials[0].only_theirs is not None:
            lost = sum(trial.only_theirs or 0 for trial in self.trials)
            won = sum(trial.only_ours or 0 for trial in self.trials)
            return lost - won >= 3 * math.sqrt(lost + won) > 0
        pooled = (self.bler * self.frames + ours.bler * ours.frames) / (self.frames + ours.frames)
        variance = pooled * (1 - pooled) * (1 / self.frames + 1 / ours.frames)
        return self.bler - ours.bler >= 3 * math.sqrt(variance) > 0


def in_turns(sides: Mapping[str, Side], rounds: int = ROUNDS) -> dict[str, Speed]:
    """Run every side once in each round."""
    speeds = {name: Speed([]) for name in sides}
    for number in range(rounds):
        for name, side in sides.items():
            speeds[name].trials.append(side(number))
    return speeds
