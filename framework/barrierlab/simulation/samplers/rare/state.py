"""All that the rare sampler has learned of a point, and its way into the saved counts."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from barrierlab.simulation.counts import Group, State
from barrierlab.simulation.samplers.rare.cores import CoreList
from barrierlab.simulation.samplers.rare.ledger import Ledger

VERSION = 2
"""Of the state. That of version 1 has no such key, and `first_version.py` reads it."""

_Part = TypeVar("_Part")


@dataclass(frozen=True, kw_only=True)
class RareState:
    """The state of one point.

    Attributes:
        pending: The batches that are left of this round: each the round, a method and a number.
        batch_sizes: For each method, the size of its batches in this round.
        draws: (cores, pushes): the frames that the mixture of this round gives each component.
        searched: The frames that impulses and error patterns have had before this round.
        searched_by: The first round that knows its paths, and all the cores of the least search.
        proven: The upper limit that the decoder's guarantee gives, or 1.
        bler: With `least_ratio`, `iteration_limit` and `rates`, as in this round's `Plan`.
        next_iteration_limit: With `next_rates`, what this round has shown of them.
    """

    cores: CoreList
    ledger: Ledger
    proven: float
    rates: list[list[float] | None]
    next_rates: list[list[float] | None]
    round: int = -1
    pending: list[Group] = dataclasses.field(default_factory=list)
    batch_sizes: list[int] = dataclasses.field(default_factory=list)
    draws: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((0, 0)))
    searched: list[int] = dataclasses.field(default_factory=lambda: [0, 0])
    searched_by: int = 2
    bler: float = 0.0
    least_ratio: float = 0.0
    iteration_limit: int = 2
    next_iteration_limit: int = 2

    @classmethod
    def of(cls, state: State) -> Self:
        """From `Tally.state`."""
        parts = {
            "cores": _part(CoreList, state, "cores."),
            "ledger": _part(Ledger, state, "ledger."),
        }
        return _part(cls, {**state, **parts}, "")

    def saved(self) -> State:
        """For `Tally.state`, whose values are JSON or arrays."""
        state: dict[str, Any] = {"version": VERSION, **vars(self)}
        for part in ("cores", "ledger"):
            state |= {f"{part}.{name}": value for name, value in vars(state.pop(part)).items()}
        return state


def _part(kind: type[_Part], state: State, prefix: str) -> _Part:
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: state[prefix + name] for name in names})
