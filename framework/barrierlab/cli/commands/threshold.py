"""Find the largest noise level that meets a target BLER, with an interval, at each scanned point.

It says so when the target cannot be met, or is crossed more than once. The limits under stop apply
to each noise level that is tried. Sweeps, out and tracking work as they do for run.

    barrierlab threshold search.key=channel.q search.bler=1e-3 sampler=stratified
    barrierlab threshold code=hamming channel=bsc search.key=channel.p search.bler=0.01
    barrierlab threshold experiment=allerton_fig6
"""

import hashlib
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from barrierlab.cli.campaign import run_campaign
from barrierlab.cli.config.building import PARTS
from barrierlab.cli.config.request import Request
from barrierlab.cli.config.settings import Settings
from barrierlab.cli.jobs import Job, Progress
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.threshold import find_threshold, search_scale
from barrierlab.reporting.points import Point, save_matrices, save_record, threshold_points
from barrierlab.simulation.task import Task


@dataclass(frozen=True, kw_only=True)
class Search(Plugin):
    """What to look for.

    Attributes:
        key: The channel's option to vary.
        bler: The target.
        between: [QUIET,NOISY], the ends of the search. By default [1e-7,0.5] for a probability,
            [12,-2] for decibels, and [0,n] for a count.
    """

    key: str = "channel.q"
    bler: float = 1e-4
    between: tuple[float, ...] | None = None

    def validate(self) -> None:
        if not self.key.startswith("channel."):
            raise OptionError("key", self.key, "is not the channel's; use one such as channel.q")
        if not 0 < self.bler < 1:
            raise OptionError("bler", self.bler, "is out of range; use a value between 0 and 1")
        if self.between is not None and len(self.between) != 2:
            raise OptionError("between", list(self.between), "must hold two values")


@dataclass(frozen=True, kw_only=True)
class Keys(Settings):
    """The keys of `run`, and the search."""

    search: Search = Search()


USES = PARTS


@dataclass(frozen=True, kw_only=True)
class _ThresholdJob(Job):
    """A curve of thresholds. The counts of the levels tried are in `out/search`."""

    declaration: ClassVar[type[Settings]] = Keys

    @property
    def outcome(self) -> str:
        return self.settings.search.key

    @property
    def _search(self) -> dict[str, Any]:
        search = self.settings.search
        option = search.key.removeprefix("channel.")
        return {"option": option, "bler": search.bler, "between": search.between}

    def parameters(self, task: Task) -> dict[str, Any]:
        search = {key: value for key, value in self.config.items() if key.startswith("search.")}
        return {k: v for k, v in task.parameters.items() if k != self.outcome} | search

    def point_key(self, task: Task) -> str:
        return hashlib.sha256(f"{task.key} {self._search}".encode()).hexdigest()[:24]

    def check(self, request: Request) -> None:
        if self.axis == self.outcome:
            raise InputError(f"search.key and scan.key are both {self.axis}; scan another key")
        if self.axis and self.axis.startswith("search."):
            raise InputError(f"scan.key={self.axis} cannot be scanned; sweep it with -m")
        request.require(self.outcome, "search.key", instead="use 'search.between=[QUIET,NOISY]'")
        for task in self.tasks:
            try:
                search_scale(task.code, task.channel, **self._search)
            except OptionError as error:
                raise InputError(f"search.between: channel.{error}") from None
            except InputError as error:
                raise InputError(f"search.key={self.outcome}: {error}") from None

    @staticmethod
    def saved_points(out: Path) -> list[Point]:
        return threshold_points(out)

    def prepare(self, out: Path) -> None:
        if any(out.glob("counts/*.log")):
            raise OptionError("out", out, "holds error rates, which share no table; name another")
        save_matrices(out, (m for task in self.tasks for m in task.code.matrices.values()))

    def measure(self, task: Task, out: Path, executor: Executor, progress: Progress) -> str:
        found = find_threshold(
            **{name: getattr(task, name) for name in options_of(Task)},
            **self._search,
            stop=self.settings.stop,
            workers=self.settings.workers,
            executor=executor,
            out=out / "search",
            progress=progress,
        )
        key, tried = self.outcome, list(found.points.values())
        measures = {
            key: found.value,
            f"{key}_low": found.low,
            f"{key}_high": found.high,
            "bler": self.settings.search.bler,
            "status": found.status,
            "frames": sum(result.frames for result in tried),
            "bits_per_word": tried[0].bits_per_word,
            "seconds": sum(result.seconds for result in tried),
            "note": found.note,
        }
        row = {"parameters": self.parameters(task), "measures": measures}
        save_record(
            out, self.point_key(task), task.code, self.axis, label=self.settings.label, **row
        )
        return "no threshold" if found.value is None else f"{key}={found.value:.4g}"


def main(arguments: list[str]) -> int:
    """Run the searches that the arguments describe."""
    return run_campaign("threshold", arguments, _ThresholdJob)
