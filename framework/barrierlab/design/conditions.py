"""The conditions in which a design must hold, such as fresh and aged. One decoder reads all."""

from collections.abc import Sequence
from typing import NamedTuple

from barrierlab.analysis.capacity import capacity
from barrierlab.analysis.devices import cell_options
from barrierlab.core.assumption import (
    Assume,
    Fit,
    believed_channel,
    kind_of_outputs,
    named_assumption,
)
from barrierlab.core.channel import Channel
from barrierlab.design.families.recipes import baseline
from barrierlab.design.families.short import MAX_SHORT_LENGTH
from barrierlab.design.goal import Goal
from barrierlab.design.limits import transitions_for
from barrierlab.errors import InputError
from barrierlab.reporting.description import as_keys

MAX_CONDITIONS = 16


class Conditions(NamedTuple):
    """The true channels, and what the decoder is told.

    Attributes:
        noisiest: The index of the channel with the lowest capacity. The first size and the degree
            distributions are chosen for it.
        believed: The decoder's channel, which is the same in every condition.
    """

    channels: tuple[Channel, ...]
    noisiest: int
    believed: Channel

    @property
    def channel(self) -> Channel:
        """The noisiest."""
        return self.channels[self.noisiest]

    def assume(self, condition: int) -> Channel | None:
        """The `assume` of a condition's task."""
        return None if self.channels[condition] is self.believed else self.believed


def conditions_of(
    goal: Goal, given: Channel | Sequence[Channel], assume: Assume | Fit
) -> Conditions:
    """Raises an `InputError` unless one reader, not knowing the condition, can serve all."""
    channels = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not 1 <= len(channels) <= MAX_CONDITIONS:
        raise InputError(f"a design takes 1 to {MAX_CONDITIONS} conditions, not {len(channels)}")
    capacities = [capacity(transitions_for(goal, each)).bits for each in channels]
    index = capacities.index(min(capacities))
    noisiest, code = channels[index], baseline(goal.n or MAX_SHORT_LENGTH, goal.alphabet)
    if isinstance(assume, str):
        assume = named_assumption(assume, noisiest)
    believed = believed_channel(noisiest, assume, code)
    if goal.read_retry:
        believed.prepare(code).require_soft_outputs()
    for number, channel in enumerate(channels, 1):
        outputs, readable = kind_of_outputs(channel, code), kind_of_outputs(believed, code)
        if outputs != readable:
            problem = f"condition {number} gives {outputs}, but the decoder reads {readable}"
            raise InputError(f"{problem}; give every condition the same kind of output")
        own, chosen = cell_options(channel), cell_options(noisiest)
        if own and chosen and list(own.values()) != list(chosen.values()):
            problem = f"condition {number} has other levels or thresholds than the noisiest"
            raise InputError(f"{problem}; give all of them the same, such as {as_keys(chosen)}")
    return Conditions(channels, index, believed)
