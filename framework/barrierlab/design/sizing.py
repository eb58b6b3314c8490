"""The size that a goal leaves open: the fewest cells, or the most bits, that meet its target.

Each layer gets the redundancy at which it loses its own part of the BLER that is aimed at.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from barrierlab.design.goal import MAX_DESIGNED_LENGTH, MIN_LENGTH, Goal, Size
from barrierlab.design.journal import Losses

FAR = 4.0
"""Nats from the aim, beyond which a probe shows little more than the side."""

_NEAR = 2.5  # nats, within which a probe at another size counts too
_OUTLIER = 8  # times the median, which is the most that one heavy failure may count for
_UNSEEN = 8.0  # nats under the aim that a BLER of 0 is taken for
_STRIDE_GROWTH = 1.6  # for each probe in a row that was far off on the same side
_BITS_PER_ERROR = 9  # of redundancy, that correct one more error
_ROUNDING = 0.2  # of a check or a cell, that is dropped rather than rounded up
_RESIDUAL_SHARE = 0.5  # of the aim, that the residual layer may lose beside an indicator code


class Probe(NamedTuple):
    """What a code of one size lost."""

    size: Size
    residual_checks: int
    losses: Losses
    frames: int = 1


class Sizing:
    """A size is taken as one number, its redundancy: the length, or minus the payload.

    Attributes:
        step: The least by which the redundancy can change.
    """

    def __init__(self, goal: Goal) -> None:
        assert goal.bler
        self._goal, self._nats = goal, -math.log(goal.bler)
        self._cell_bits = math.log2(goal.alphabet)
        self.step = 1 if goal.n else goal.lifting or 1

    def redundancy(self, size: Size) -> int:
        """More is safer."""
        return -size.bits if self._goal.n else size.n

    def size(self, redundancy: float) -> Size:
        """The least size with that much redundancy, as far as there is one."""
        goal, steps = self._goal, math.ceil(redundancy / self.step - _ROUNDING)
        if goal.n:
            return Size(goal.n, min(max(-steps, 1), int(goal.n * self._cell_bits)))
        assert goal.bits
        least = max(MIN_LENGTH, goal.bits / self._cell_bits) / self.step
        steps = min(max(steps, math.ceil(least)), MAX_DESIGNED_LENGTH // self.step)
        return Size(steps * self.step, goal.bits)

    def between(self, missed: int | None, met: Size, guess: Size) -> Size | None:
        """A size with less redundancy than one that met the target, and more than any that missed.

        It is the guess, if that lies between them, and else their middle.
        """
        guessed, most = self.redundancy(guess), self.redundancy(met)
        if missed is None or missed < guessed < most:
            return guess if guessed < most else None
        middle = self.size((missed + most) / 2)
        return middle if missed < self.redundancy(middle) < most else None

    def trimmed(self, size: Size) -> Size:
        """For a code that carries more bits than were asked for: the cells that it needs."""
        if not self._goal.bits:
            return size
        return self.size(size.n - (size.bits - self._goal.bits) * size.n // size.bits)

    def residual_checks(self, probes: Sequence[Probe], aim: float, *, is_alone: bool) -> int:
        """Those with which the residual layer loses its part, or all if it is the only layer.

        Its checks also help the indicator layer, which only a race can weigh. So beside that layer
        it shrinks no faster than it, but to take back a stride that went far too far.
        """
        digit_bits = self._goal.digit_bits
        bits = [probe.residual_checks * digit_bits for probe in probes]
        losses = [probe.losses.residual for probe in probes]
        allowed = aim if is_alone else _RESIDUAL_SHARE * aim
        checks = self._crossing(probes, bits, losses, allowed) / digit_bits
        if not is_alone:
            base = probes[0] if losses[-1] < allowed * math.exp(-FAR) else probes[-1]
            shrinkage = self._wanted_indicator_bits(probes, aim) / self._indicator_bits(base)
            checks = max(checks, base.residual_checks * min(shrinkage, 1))
        return max(math.ceil(checks - _ROUNDING), 1)

    def size_for(self, probes: Sequence[Probe], aim: float, checks: int, *, is_alone: bool) -> Size:
        """The size that holds so many residual checks, and the indicator checks that are needed."""
        goal, cell_bits, spent = self._goal, self._goal.digit_bits, checks * self._goal.digit_bits
        if not is_alone:
            cell_bits = self._cell_bits
            spent += self._wanted_indicator_bits(probes, aim)
        if goal.n:
            return self.size(spent - goal.n * cell_bits)
        assert goal.bits
        return self.size((goal.bits + spent) / cell_bits)

    def _indicator_bits(self, probe: Probe) -> float:
        """The bits of a word that neither the payload nor the residual checks take."""
        spare = probe.size.n * self._cell_bits - probe.size.bits
        return max(spare - probe.residual_checks * self._goal.digit_bits, 1.0)

    def _wanted_indicator_bits(self, probes: Sequence[Probe], aim: float) -> float:
        allowed = aim - min(probes[-1].losses.residual, _RESIDUAL_SHARE * aim)
        bits = [self._indicator_bits(probe) for probe in probes]
        return self._crossing(probes, bits, [probe.losses.indicator for probe in probes], allowed)

    def _crossing(
        self, probes: Sequence[Probe], bits: list[float], losses: list[float], aim: float
    ) -> float:
        """The redundant bits with which a layer loses `aim`, from the last probe and those near."""
        places, ratios, last = np.array(bits), np.array(losses) / aim, bits[-1]
        # In nats per bit, where the number of errors is normal.
        slope = math.sqrt(2 * self._nats / (_BITS_PER_ERROR * max(last, 4)))
        # Most estimates of a rare rate are low and a few are high, so logs are not averaged.
        nats = slope * (places - last)
        weights = np.where(abs(nats) < _NEAR, [probe.frames for probe in probes], 0)
        here = ratios * np.exp(nats.clip(-_NEAR, _NEAR))
        highest = _OUTLIER * np.median(here[weights > 0]) or np.inf
        pooled = weights @ here.clip(max=highest) / weights.sum()
        excess = round(math.log(pooled), 3) if pooled else -_UNSEEN
        if abs(excess) < FAR:
            return last + excess / slope
        side = math.copysign(1, excess)
        is_across = (ratios > 1) != (excess > 0)
        across = places[is_across & (side * (places - last) > 0)]
        if len(across):
            return float(last + across[abs(across - last).argmin()]) / 2
        in_a_row = int(np.cumprod(~is_across[::-1]).sum())
        stride = abs(excess) / slope * _STRIDE_GROWTH ** max(in_a_row - 1, 0)
        # No stride does much more than double or halve the layer.
        if side > 0:
            return last + min(stride, last + _BITS_PER_ERROR)
        return last - min(stride, last / 2)
