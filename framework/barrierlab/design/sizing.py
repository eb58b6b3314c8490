"""The size that a goal leaves open: the fewest cells, or the most bits, that meet its target."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from barrierlab.design.goal import MAX_DESIGNED_LENGTH, MIN_LENGTH, Goal, Size

_FAR = 4.0  # nats from the aim, beyond which a trial shows little more than the side
_NEAR = 2.5  # nats, within which a probe at another size counts too
_OUTLIER = 8  # times the median, which is the most that one heavy failure may count for
_UNSEEN = 8.0  # nats under the aim that a BLER of 0 is taken for


class Probe(NamedTuple):
    """The BLER that one recipe showed at a size."""

    size: Size
    bler: float
    frames: int = 1


class Sizing:
    """A size is taken as one number, its room: more cells, or fewer bits, are more room."""

    def __init__(self, goal: Goal) -> None:
        assert goal.bler
        self._goal, self._nats, self.step = goal, -math.log(goal.bler), 1
        if goal.n is None:
            self.step = goal.lifting or 1

    def room(self, size: Size) -> int:
        """More is safer."""
        return -size.bits if self._goal.n else size.n

    def size(self, room: float) -> Size:
        """The least size with that much room, as far as there is one."""
        goal, steps = self._goal, math.ceil(room / self.step - 0.2)
        if goal.n:
            return Size(goal.n, min(max(-steps, 1), int(goal.n * math.log2(goal.alphabet))))
        assert goal.bits
        least = max(MIN_LENGTH, goal.bits / math.log2(goal.alphabet)) / self.step
        steps = min(max(steps, math.ceil(least)), MAX_DESIGNED_LENGTH // self.step)
        return Size(steps * self.step, goal.bits)

    def between(self, missed: float, met: Size, guess: Size) -> Size | None:
        """A size with less room than one that met the target, and more than any that missed it.

        It is the guess, if that lies between them, and else their middle.
        """
        room, most = self.room(guess), self.room(met)
        if missed == -math.inf or missed < room < most:
            return guess if room < most else None
        middle = self.size((missed + most) / 2)
        return middle if missed < self.room(middle) < most else None

    def slope(self, size: Size) -> float:
        """About the nats that the BLER falls for each unit of room.

        Nine bits of redundancy correct one more error, and the number of errors is normal.
        """
        per_cell = math.log2(self._goal.alphabet)
        per_bit = math.sqrt(2 * self._nats / (9 * max(size.n * per_cell - size.bits, 4)))
        return per_bit if self._goal.n else per_bit * per_cell

    def best_guess(self, probes: Sequence[Probe], aim: float) -> Size:
        """The size at which the BLER is `aim`, from the last probe and those near it."""
        rooms = np.array([self.room(each.size) for each in probes], float)
        ratios = np.array([each.bler / aim for each in probes])
        slope, last = self.slope(probes[-1].size), rooms[-1]
        # Most estimates of a rare rate are low and a few are high, so logs are not averaged.
        nats = slope * (rooms - last)
        weights = np.array([each.frames for each in probes]) * (abs(nats) < _NEAR)
        here = ratios * np.exp(nats.clip(-_NEAR, _NEAR))
        highest = _OUTLIER * np.median(here[weights > 0]) or np.inf
        pooled = weights @ here.clip(max=highest) / weights.sum()
        excess = math.log(pooled) if pooled else -_UNSEEN
        if abs(excess) < _FAR:
            return self.size(last + excess / slope)
        beyond = (
            rooms[(ratios < 1) & (rooms > last)]
            if excess > 0
            else rooms[(ratios > 1) & (rooms < last)]
        )
        if len(beyond):
            return self.size((last + beyond[abs(beyond - last).argmin()]) / 2)
        return self.size(last + excess / slope * 1.6 ** (len(probes) - 1))
