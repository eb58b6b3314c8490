"""`search.json`: all that a search knows after its last finished step, so that it can go on."""

import dataclasses
import json
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from barrierlab.design.budget import Cost
from barrierlab.design.conditions import Conditions
from barrierlab.design.families.recipes import Degrees, Recipe
from barrierlab.design.goal import Goal, Size
from barrierlab.digests import digest
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.identity.noise import channel_as_text, channel_digest
from barrierlab.writing import write_text

FORMAT = 3
JOURNAL = "search.json"

Step = Literal[
    "start", "size", "splits", "degrees", "graphs", "semifinal", "final", "resize", "confirmation"
]
STEPS: tuple[Step, ...] = typing.get_args(Step)
"""The steps of one round of a search, in their order."""
SamplerName = Literal["plain", "rare", "stratified"]


class Choice(NamedTuple):
    """A code, by what builds it."""

    recipe: Recipe
    size: Size


class Losses(NamedTuple):
    """A BLER, split into the words whose indicator word is wrong, and the others."""

    indicator: float = 0.0
    residual: float = 0.0


@dataclass(kw_only=True, eq=False)
class Candidate:
    """What the trials have shown of one code.

    Attributes:
        digest: Of the code's options. Several choices may give one code.
        size: With the bits that the code carries, which may be more than were asked for.
        floor: A lower bound on its BLER in the condition `floor_condition`, which has the highest.
        counted: What it is expected to lose without decoding: the floor, and closed forms.
        sampled: The sum of the trials' unbiased estimates, in the condition `worst`.
        to_rivals: The sum of their estimates of what light codewords cost.
        in_others: Those two sums in each other condition.
        learned: The rare sampler's estimate, in a final.
        stage: The last in which it was tried.
    """

    choice: Choice
    digest: str
    size: Size
    residual_checks: int
    floor: float
    counted: Losses
    stage: Step
    trials: int = 0
    frames: int = 0
    sampled: Losses = field(default_factory=Losses)
    to_rivals: Losses = field(default_factory=Losses)
    learned: float = 0.0
    floor_condition: int = 0
    worst: int = 0
    in_others: dict[int, tuple[Losses, Losses]] = field(default_factory=dict)

    def add_trial(self, by_condition: dict[int, np.ndarray]) -> None:
        """Count what `run_trial` gave in some conditions."""
        sums = self.in_others | {self.worst: (self.sampled, self.to_rivals)}
        for condition, estimates in by_condition.items():
            sampled, to_rivals = np.add(sums.get(condition, 0.0), estimates).tolist()
            sums[condition] = Losses(*sampled), Losses(*to_rivals)
        self.worst = max(sorted(sums), key=lambda each: rounded(np.maximum(*sums[each]).sum()))
        self.sampled, self.to_rivals = sums.pop(self.worst)
        self.in_others = sums
        self.trials += 1

    @property
    def losses(self) -> Losses:
        """Each estimate can miss a part of the BLER, so the largest is the best guess."""
        trials = max(self.trials, 1)
        by_layer = zip(self.counted, self.sampled, self.to_rivals, strict=True)
        return Losses(*(max(counted, max(sums) / trials) for counted, *sums in by_layer))

    @property
    def bler(self) -> float:
        """The rough BLER."""
        return rounded(min(max(sum(self.losses), self.learned), 1.0))


@dataclass(kw_only=True, eq=False)
class Measurement:
    """A run of one code under a sampler, by what repeats it, and what it has shown so far.

    Attributes:
        round: The last one of the search in which it ran.
        cost: Of all its frames.
        frame_seconds: What a frame has taken on average.
        bler: The estimate; or the rough BLER, as far as too few failures leave room for it.
        residual_share: Of the saved failures, those whose indicator word was right.
        on_cores: The part of `bler` that the sampler found on light codewords and trapping sets.
        is_late: Whether it began so late that it may run past the search's end.
        is_settled: Whether more frames would change no decision.
        parts: With several conditions, the run in each. This one then has the worst figures.
    """

    choice: Choice
    seed: int
    sampler: SamplerName
    frames: int = 0
    round: int = 0
    cost: Cost = field(default_factory=Cost)
    frame_seconds: float = 0.0
    bler: float = 1.0
    bler_high: float = 1.0
    residual_share: float | None = None
    on_cores: float = 0.0
    is_in_doubt: bool = False
    is_late: bool = False
    is_settled: bool = False
    condition: int = 0
    parts: list["Measurement"] = field(default_factory=list)

    @property
    def runs(self) -> list["Measurement"]:
        """That of each condition."""
        return self.parts or [self]

    @property
    def worst(self) -> "Measurement":
        """The run with the highest upper limit."""
        return max(self.runs, key=lambda each: each.bler_high)

    def sum_up(self) -> None:
        """Take the figures from the runs."""
        highest = max(self.runs, key=lambda each: each.bler)
        self.bler, self.on_cores, self.frames = highest.bler, highest.on_cores, highest.frames
        self.bler_high, self.is_in_doubt = self.worst.bler_high, self.worst.is_in_doubt
        self.cost = Cost(*np.sum([each.cost for each in self.runs], axis=0).tolist())


@dataclass(kw_only=True)
class Journal:
    """The state of a search.

    Attributes:
        goal: With `channel`, a digest of the conditions, what the search is for.
        limit: The budget that it last ran under.
        rounds: Those that have begun. Each tries other graphs.
        step: The next one; None between rounds.
        families: The degree distributions of long indicator codes.
        nats: Without a target, -ln of the BLER that trials are aimed at.
        easier: By condition, the latest trials in a row in which it lost far less than another.
        rows: The candidates.
        walk: The codes from which the next size is guessed. The last is the leader.
        missed: The most redundancy with which a confirmation of this round missed the target.
        seeds: Those that confirmations have used. Each has other noise.
        pending: The index of the confirmation under way.
        textbook_rows: With `textbook_confirmations`, those of the codes that are no barrier codes.
        textbook_pending: The textbook code whose confirmation is under way.
        winners: The codes whose files were written. The first is in the folder itself.
    """

    __pydantic_config__: typing.ClassVar = {"allow_inf_nan": False}

    format: int = FORMAT
    goal: dict[str, Any]
    channel: str
    limit: Cost | None = None
    spent: Cost = field(default_factory=Cost)
    rounds: int = 0
    step: Step | None = None
    families: tuple[Degrees, ...] = ()
    nats: float | None = None
    easier: dict[int, int] = field(default_factory=dict)
    rows: list[Candidate] = field(default_factory=list)
    walk: list[Choice] = field(default_factory=list)
    missed: int | None = None
    seeds: int = 0
    confirmations: list[Measurement] = field(default_factory=list)
    pending: int | None = None
    textbook_rows: list[Candidate] = field(default_factory=list)
    textbook_confirmations: list[Measurement] = field(default_factory=list)
    textbook_pending: Choice | None = None
    winners: list[Choice] = field(default_factory=list)

    def confirmation_of(self, choice: Choice, *samplers: str) -> Measurement | None:
        """A code's confirmation with the lowest upper limit; perhaps of some samplers only."""
        own = [each for each in self.confirmations if each.choice == choice]
        if samplers:
            own = [each for each in own if each.sampler in samplers]
        return min(own, key=lambda each: each.bler_high, default=None)

    def save(self, folder: Path) -> None:
        """Replace the file."""
        write_text(folder / JOURNAL, json.dumps(dataclasses.asdict(self), indent=1))

    def folder_of(self, winner: Choice, folder: Path) -> Path:
        """Where a winner's files go. Stored words may need an earlier one's, so those stay."""
        if winner not in self.winners:
            self.winners.append(winner)
        number = self.winners.index(winner) + 1
        return folder / f"winner-{number}" if number > 1 else folder


def rounded(estimate: float) -> float:
    """To four digits. The last bits of a sum differ between CPUs, and must not break a tie."""
    return float(f"{estimate:.3e}")


def journal_of(goal: Goal, conditions: Conditions, folder: Path) -> Journal:
    """That of the folder, or a new one. A folder with another design is refused."""
    asked = dataclasses.asdict(goal)
    del asked["seconds"], asked["effort"], asked["textbook"]
    asked["read_retry"] = goal.read_retry or None  # As for a search that had no such key.
    channels, believed = conditions.channels, conditions.believed
    marks: list[object] = []
    for channel in channels:
        marks += [channel_as_text(channel), channel_digest(channel)]
    if believed is not conditions.channel:
        marks.append([channel_as_text(believed), channel_digest(believed)])
    new = Journal(goal=asked, channel=digest(marks))
    saved = _read(folder / JOURNAL) if (folder / JOURNAL).is_file() else None
    if saved is None or not saved.walk:
        return new
    earlier = dict.fromkeys(asked) | saved.goal
    keys = [f"{key}={value}" for key, value in earlier.items() if asked.get(key) != value]
    if keys:
        problem = f"already holds a design for {', '.join(keys)}; repeat its keys"
    elif saved.channel != new.channel:
        tables = sorted(folder.glob("channel-*.csv"))
        advice = f"use channel.path={tables[0]}" if len(tables) == 1 else "repeat its keys"
        problem = f"already holds a design for other conditions or another channel; {advice}"
    else:
        return saved
    raise OptionError("out", folder, f"{problem}, or name another folder")


def _read(file: Path) -> Journal:
    from pydantic import TypeAdapter

    damaged = InputError(f"{file} is damaged, so the search cannot go on; name another out")
    try:
        stored = json.loads(file.read_bytes())
        version = stored["format"]
        if version == 1:
            stored = _from_format_1(stored)
        is_known = version in range(1, FORMAT + 1)
        journal = TypeAdapter(Journal).validate_python(stored) if is_known else None
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        raise damaged from None
    if journal is None:
        raise InputError(f"{file} has format {version}, not {FORMAT}; upgrade barrierlab")
    if journal.pending not in (None, *range(len(journal.confirmations))):
        raise damaged
    return journal


def _from_format_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It had no candidates, and no effort: a second counts as a unit. Its leader begins a round."""
    fields, best = ("choice", "seed", "sampler", "frames"), stored["best"]
    return {
        **{key: stored[key] for key in ("goal", "channel", "rounds", "winners")},
        "spent": [stored["seconds"]] * 2,
        "walk": [stored["leader"]] if stored["leader"] else [],
        "seeds": stored["confirmations"],
        "confirmations": [dict(zip(fields, best, strict=True))] if best else [],
    }
