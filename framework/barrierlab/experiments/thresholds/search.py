"""The noisiest channel on which a code and decoder still meet a block error rate."""

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from barrierlab.core.assumption import Assume
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.campaign import run_here
from barrierlab.experiments.jobs import Job, Progress, measure_alone
from barrierlab.experiments.planning import is_listed, jobs_of_call
from barrierlab.experiments.settings import Settings
from barrierlab.experiments.thresholds.crossing import Scale, Threshold, find_crossing, search_scale
from barrierlab.reporting.points import save_files, save_record
from barrierlab.reporting.tracking import Tracked, tracking_of
from barrierlab.simulation.continuing import require_unchanged
from barrierlab.simulation.result import Result
from barrierlab.simulation.stop import Stop, StopNearTarget
from barrierlab.simulation.task import SamplerName, Task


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


class ThresholdJob(Job):
    """A curve of thresholds. The counts of the levels tried are in `out/search`."""

    @property
    def outcome(self) -> str:
        return self.settings.search.key

    @property
    def numeric_columns(self) -> list[str]:
        key = self.outcome
        return [key, f"{key}_low", f"{key}_high", "frames", "bits_per_word", "seconds"]

    def _scale(self, task: Task) -> Scale:
        option = self.outcome.removeprefix("channel.")
        return search_scale(task.code, task.channel, option, self.settings.search.between)

    @property
    def _followers(self) -> dict[str, str]:
        """The keys that take the searched key's value at every noise level."""
        return {key: link for key, link in self.links.items() if link == f"${{{self.outcome}}}"}

    def parameters(self, task: Task) -> dict[str, Any]:
        search = {key: value for key, value in self.config.items() if key.startswith("search.")}
        fixed = {key: value for key, value in task.parameters.items() if key != self.outcome}
        return fixed | self._followers | search

    def point_key(self, task: Task) -> str:
        # An assumed value may equal the true one in the task, but not at the levels that are tried.
        assumed = {k: v for k, v in task.parameters.items() if k.startswith("assume.")}
        search, option = self.settings.search, self.outcome.removeprefix("channel.")
        sought = {"option": option, "bler": search.bler, "between": search.between}
        asked = f"{task.key} {sought | assumed | self._followers}"
        return hashlib.sha256(asked.encode()).hexdigest()[:24]

    def link(self, followers_of: Callable[[str], dict[str, str]]) -> None:
        super().link(followers_of)
        alone = f"${{{self.outcome}}}"
        for key, link in followers_of(self.outcome).items():
            if link != alone or not key.startswith(("channel.", "assume.")):
                only = f"only channel.* and assume.* can follow it, as {alone} alone"
                raise InputError(f"{key}={link} depends on the searched key; {only}")
            if key in self.config:
                self.links[key] = link

    def check(self) -> None:
        super().check()
        if self.axis == self.outcome:
            raise InputError(f"search.key and scan.key are both {self.axis}; scan another key")
        if self.axis and self.axis.startswith("search."):
            raise InputError(f"scan.key={self.axis} cannot be scanned; sweep it with -m")
        for task in self.tasks:
            try:
                scale = self._scale(task)
                for end in (scale.quiet, scale.noisy) if self._followers else ():
                    self._at(task, end)
            except OptionError as error:
                raise InputError(f"search.between: channel.{error}") from None
            except InputError as error:
                raise InputError(f"search.key={self.outcome}: {error}") from None

    @property
    def table_names(self) -> list[str]:
        return ["results.csv"]

    def prepare(self, out: Path) -> None:
        if any(out.glob("counts/*.log")):
            raise OptionError("out", out, "holds error rates, which share no table; name another")
        for task in self.tasks:
            save_files(out, task)

    def _at(self, task: Task, value: float) -> Task:
        """The task at one noise level."""
        varied: dict[str, dict[str, Any]] = {"channel": {}, "assume": {}}
        for key in (self.outcome, *self._followers):
            part, _, option = key.partition(".")
            varied[part][option] = value
        assume: Any = task.assume
        if varied["assume"] and isinstance(assume, Channel):
            assume, varied["assume"] = assume.with_options(varied["assume"]), {}
        return dataclasses.replace(
            task,
            channel=task.channel.with_options(varied["channel"]),
            assume=assume | varied["assume"] if varied["assume"] else assume,
        )

    def measure(
        self, task: Task, out: Path | None, executor: Executor, progress: Progress
    ) -> Threshold:
        target = self.settings.search.bler
        how = {"workers": self.settings.workers, "executor": executor, "progress": progress}
        limits = StopNearTarget(**dataclasses.asdict(self.settings.stop), target=target)

        def at_level(value: float) -> Result:
            # Each level's channel is made anew, and so reads its table again.
            require_unchanged(task, task.code, read_again=task.tables)
            return measure_alone(self._at(task, value), limits, out, out and out / "search", **how)

        found = find_crossing(self._scale(task), target, at_level)
        measures = found._columns(self.outcome, target)
        # Another search may go on with some of the levels.
        levels = {result.key: result.frames for result in found.points.values()}
        row = {"parameters": self.parameters(task), "measures": measures}
        record = self.record(task) | row | {"levels": levels}
        if out:
            save_record(out, self.point_key(task), record)
        return found.changed(key=self.point_key(task), record=record, **row)


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    """The keys of `run`, and the search."""

    job_class: ClassVar[type[Job]] = ThresholdJob
    search: Search = Search()


def find_threshold(
    code: Code | Iterable[Code],
    channel: Channel | Iterable[Channel],
    decoder: Decoder | Iterable[Decoder | None] | None = None,
    *,
    option: str,
    bler: float,
    between: tuple[float, float] | None = None,
    scan: Mapping[str, Any] | None = None,
    stop: Stop | None = None,
    assume: Assume = None,
    sampler: SamplerName = "plain",
    messages: Literal["drawn", "payload"] = "drawn",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    label: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    tracking: Tracked = None,
    progress: bool | Callable[[Result], object] | None = None,
) -> Any:
    """Find the noisiest channel that meets a target BLER, as the command `threshold` does.

    It scans one option of the channel from quiet to noisy, and bisects the last crossing. The
    arguments not listed here are those of `sweep`, and `stop` applies to each noise level tried.

    Args:
        option: The channel's option to vary, such as "q" or "channel.q".
        bler: The target.
        between: The option's quiet end and its noisy end. By default 1e-7 to 0.5 for a probability,
            12 to -2 for a name ending in `_db`, and 0 to n for a count.
        out: A folder for all that the command writes. A used one is continued.
        progress: As for `sweep`. By default a bar is shown only for lists or a scan.

    Returns:
        A `Threshold`. With lists or a scan, `Results` that hold one for each point.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")
        >>> found = bl.find_threshold(
        ...     code, channel, option="p", bler=0.15, between=(0.01, 0.5), workers=1
        ... )
        >>> found.status, round(found.value, 1)
        ('found', 0.1)
    """
    settings = SearchSettings(
        search=Search(key=f"channel.{option.removeprefix('channel.')}", bler=bler, between=between),
        stop=Stop() if stop is None else stop,
        sampler=sampler,
        messages=messages,
        seed=seed,
        workers=workers,
        label=label,
        out=out,  # type: ignore[arg-type]
        overwrite=overwrite,
        tracking=tracking_of(tracking),
    )
    if settings.search.key in (scan or ()):
        raise InputError(f"{settings.search.key} is both searched and scanned; scan another key")
    parts = {"code": code, "channel": channel, "decoder": decoder}
    jobs = jobs_of_call(parts, assume, scan, settings)
    if scan is not None or any(map(is_listed, parts.values())):
        return run_here(jobs, executor, True if progress is None else progress)
    return run_here(jobs, executor, progress)[0]
