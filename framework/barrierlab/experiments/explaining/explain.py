"""Finds the points that are to be explained, and the code and decoder of each."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.building import Setup
from barrierlab.experiments.explaining.examining import Examiner
from barrierlab.experiments.explaining.explanation import FILE_NAMES, Explanation
from barrierlab.experiments.explaining.point import ExplainedPoint
from barrierlab.experiments.rebuilding import defined_classes, saved_task
from barrierlab.experiments.results import inputs_of, saved_counts
from barrierlab.reporting.labels import labels_of, preferring
from barrierlab.reporting.points import told_apart
from barrierlab.reporting.table import axis_of, identified
from barrierlab.simulation.result import Result
from barrierlab.writing import output_folder

MAX_FAILURES = 100_000


@dataclass(frozen=True, kw_only=True)
class Scope(Plugin):
    """How much to examine.

    Attributes:
        point: One point, by its number in the report. By default all.
        failures: The most failures to examine at each point.
        seconds: The most time for each point, of which half is for drawing frames again.
    """

    point: int | None = None
    failures: int = 1000
    seconds: float = 60.0

    def validate(self) -> None:
        self.require_range("failures", 1, MAX_FAILURES)
        if not self.seconds > 0:
            raise OptionError("seconds", self.seconds, "is not positive; use one such as 60")


def explain(
    source: "str | os.PathLike[str] | Result | Sequence[Result]",
    *,
    point: int | None = None,
    failures: int = 1000,
    seconds: float = 60.0,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Explanation:
    """Sort a run's failures by cause, and rank the sets that recur, as the command `explain` does.

    Shares are of the BLER under every sampler: where the saved failures are not a fair sample, the
    run's frames are drawn again with their weights, in this process.

    Args:
        source: A folder of results, or what `simulate` or `sweep` returned. In a folder, a class
            that is in no installed package is found by its name if it is defined.
        point: One point, by its number in the report. By default all.
        failures: The most failures to examine at each point.
        seconds: The most time for each point, apart from compiling. With less, the sample is
            smaller and the intervals are wider.
        out: A folder for the tables and pictures. By default nothing is written.
        overwrite: Replace files there that are not barrierlab's own. An input never is.

    Returns:
        For each point the shares of the causes, layers and sets, with traces and pictures.

    Examples:
        >>> import barrierlab as bl
        >>> checks = [[1, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 1, 1]]
        >>> code = bl.make_code("matrix", entries=checks)
        >>> result = bl.simulate(code, bl.make_channel("bec", epsilon=0.02), workers=1)
        >>> found = bl.explain(result).points[0]
        >>> list(found.causes), found.sets[0].positions
        (['stopping_set'], (0, 1))
    """
    scope = Scope(point=point, failures=failures, seconds=seconds)
    if out is None:
        return _explained(_read(source), scope)
    with explaining_into(out, source, scope, overwrite) as (found, folder):
        found._write(folder)
    return found


@contextlib.contextmanager
def explaining_into(
    out: str | os.PathLike[str], source: Any, scope: Scope, overwrite: bool
) -> Iterator[tuple[Explanation, Path]]:
    """The explanation and the folder for its files, which is held from before the work."""
    points = _read(source)
    inputs = inputs_of([source], points)
    with output_folder(out, inputs=inputs, overwrite=overwrite, names=FILE_NAMES) as folder:
        yield _explained(points, scope), folder


def _explained(results: list[Result], scope: Scope) -> Explanation:
    """A point that cannot be rebuilt, such as a notebook's on the command line, says so."""
    rows = identified(results)
    if scope.point is not None and not 0 <= scope.point < len(rows):
        numbers = f"0 to {len(rows) - 1}" if len(rows) > 1 else "0"
        raise OptionError("point", scope.point, f"is no point of these results; use {numbers}")
    derived = labels_of([result.parameters for _, result in rows])
    labels = preferring([result.record.get("label") for _, result in rows], derived)
    chosen = range(len(rows)) if scope.point is None else [scope.point]
    points = [ExplainedPoint(at, labels[at], rows[at][1]) for at in chosen]
    shared, refusals = Setup[Any](unlisted=defined_classes()), []
    examiners: dict[object, Examiner] = {}
    for point in points:
        if not point.result.block_errors:
            point.notes.append("no frame failed")
            continue
        try:
            task = point.result.task or saved_task(shared, point.result)
        except InputError as refusal:
            refusals.append(refusal)
            point.notes.append(f"not explained, since {refusal}")
            continue
        system = id(task.code), id(task.decoder)
        if system not in examiners:
            examiners[system] = Examiner(task.code, task.chosen_decoder)
        point._examine(task, examiners[system], scope.failures, scope.seconds)
    if refusals and not any(point.frames for point in points):
        raise refusals[0]
    return Explanation(points, [rows[at][0] for at in chosen], axis_of(results))


def _read(source: Any) -> list[Result]:
    if isinstance(source, str | os.PathLike):
        return saved_counts(source)
    given = list(source) if isinstance(source, Sequence) else [source]
    if not given or not all(isinstance(each, Result) and not each.tally.is_empty for each in given):
        raise InputError(
            "explain takes a folder of results, or what simulate or sweep returned; for a "
            "threshold, give its folder or list(threshold.points.values())"
        )
    return told_apart(list({result.key: result for result in given}.values()))
