"""`search.json`: how far a search has come, so that it can go on from its folder. Format 1."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.core.channel import Channel
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.goal import Goal, Size
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.identity import digest
from barrierlab.simulation.identity.noise import channel_as_text, channel_digest
from barrierlab.writing import write_text

FORMAT = 1
_NAME = "search.json"
_FILES = ("indicator.alist", "residual.alist", "residual.first.alist", "system.yaml", "design.json")


class Choice(NamedTuple):
    """A code, by what builds it."""

    recipe: Recipe
    size: Size

    @classmethod
    def of(cls, stored: list[Any]) -> "Choice":
        """From JSON."""
        return cls(Recipe.of(stored[0]), Size(*stored[1]))


class Measurement(NamedTuple):
    """A confirmation, by what repeats it."""

    choice: Choice
    seed: int
    sampler: str = "rare"
    frames: int = 0

    @classmethod
    def of(cls, stored: list[Any]) -> "Measurement":
        """From JSON."""
        return cls(Choice.of(stored[0]), *stored[1:])


@dataclass(kw_only=True)
class Journal:
    """The state of a search.

    Attributes:
        goal: With `channel`, a digest, what the search is for.
        seconds: Spent so far.
        rounds: The races that have begun. Each tries other graphs.
        confirmations: Those that have begun. Each has other noise.
        leader: The best candidate so far.
        pending: The confirmation under way.
        best: The best confirmed code.
        winners: The codes whose files were written. The first is in the folder itself.
    """

    format: int = FORMAT
    goal: dict[str, Any]
    channel: str
    seconds: float = 0.0
    rounds: int = 0
    confirmations: int = 0
    leader: Choice | None = None
    pending: Measurement | None = None
    best: Measurement | None = None
    winners: list[Choice] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        """Replace the file."""
        write_text(folder / _NAME, json.dumps(vars(self), indent=1))

    def folder_of(self, winner: Choice, folder: Path) -> Path:
        """Where a winner's files go. Stored words may need an earlier one's, so those stay."""
        if winner not in self.winners:
            self.winners.append(winner)
        number = self.winners.index(winner) + 1
        return folder / f"winner-{number}" if number > 1 else folder


def journal_of(goal: Goal, channel: Channel, folder: Path | None) -> Journal:
    """That of the folder, or a new one. A folder with another design is refused."""
    asked = {key: value for key, value in dataclasses.asdict(goal).items() if key != "seconds"}
    new = Journal(goal=asked, channel=digest([channel_as_text(channel), channel_digest(channel)]))
    if folder is None:
        return new
    if not (file := folder / _NAME).is_file():
        if any((folder / name).exists() for name in _FILES):
            # Stored words can be read only with the matrices that wrote them.
            raise OptionError("out", folder, "already holds a code's matrices; name another folder")
        return new
    if not (saved := _read(file)).leader:
        return new
    if (saved.goal, saved.channel) != (new.goal, new.channel):
        keys = [f"{key}={value}" for key, value in saved.goal.items() if asked.get(key) != value]
        problem = f"already holds a design for {', '.join(keys) or 'another channel'}"
        raise OptionError("out", folder, f"{problem}; repeat its keys, or name another folder")
    return saved


def _read(file: Path) -> Journal:
    try:
        stored = json.loads(file.read_bytes())
        if (version := stored["format"]) != FORMAT:
            raise InputError(f"{file} has format {version}, not {FORMAT}; upgrade barrierlab")
        saved = Journal(**stored)
        saved.leader = stored["leader"] and Choice.of(stored["leader"])
        saved.pending, saved.best = (
            stored[k] and Measurement.of(stored[k]) for k in ("pending", "best")
        )
        saved.winners = list(map(Choice.of, stored["winners"]))
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"{file} is damaged, so the search cannot go on; name another out"
        ) from None
    return saved
