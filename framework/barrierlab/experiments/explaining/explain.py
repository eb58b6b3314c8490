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
from barrierlab.experiments.decoding.replay import saved_counts
from barrierlab.experiments.explaining.examining import Examiner
from barrierlab.experiments.explaining.explanation import FILE_NAMES, Explanation
from barrierlab.experiments.explaining.point import ExplainedPoint
from barrierlab.experiments.rebuilding import defined_classes, rebuilt, saved_config
from barrierlab.experiments.results import inputs_of
from barrierlab.reporting.labels import labels_of, preferring
from barrierlab.reporting.points import told_apart
from barrierlab.reporting.table import axis_of, curves_of, identified
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task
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


def _explained(points: list[Result], scope: Scope) -> Explanation:
    rows = identified(points)
    curves = curves_of(points, axis_of(points))
    curve_at = {each.key: at for at, curve in enumerate(curves) for each in curve}
    derived = labels_of([each.parameters for _, each in rows])
    labels = preferring([each.record.get("label") for _, each in rows], derived)
    if scope.point is not None and not 0 <= scope.point < len(rows):
        numbers = f"0 to {len(rows) - 1}" if len(rows) > 1 else "0"
        raise OptionError("point", scope.point, f"is no point of these results; use {numbers}")
    chosen = range(len(rows)) if scope.point is None else [scope.point]
    explainer = _Explainer(scope)
    explained = [explainer.point(at, labels[at], rows[at][1]) for at in chosen]
    if explainer.refusals and not any(each.frames for each in explained):
        raise explainer.refusals[0]
    on_curves = [curve_at[rows[at][1].key] for at in chosen]
    return Explanation(explained, [rows[at][0] for at in chosen], on_curves)


def _read(source: Any) -> list[Result]:
    if isinstance(source, str | os.PathLike):
        return saved_counts(source)[1]
    given = list(source) if isinstance(source, Sequence) else [source]
    if not given or not all(isinstance(each, Result) and not each.tally.is_empty for each in given):
        raise InputError(
            "explain takes a folder of results, or what simulate or sweep returned; for a "
            "threshold, give its folder or list(threshold.points.values())"
        )
    return told_apart(list({result.key: result for result in given}.values()))


class _Explainer:
    """Explains points in turn. Those of one curve share their code and their prepared decoder."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._setups = Setup[Any](unlisted=defined_classes())
        self._examiners: dict[tuple[int, int], Examiner] = {}
        self.refusals: list[InputError] = []

    def point(self, number: int, label: str, result: Result) -> ExplainedPoint:
        """One that cannot be rebuilt, such as a notebook's on the command line, says so."""
        explained, scope = ExplainedPoint(number, label, result), self._scope
        if not result.block_errors:
            explained.notes.append("no frame failed")
            return explained
        try:
            task = result.task or self._rebuilt(result)
        except InputError as refusal:
            self.refusals.append(refusal)
            explained.notes.append(f"not explained, since {refusal}")
            return explained
        if (pair := (id(task.code), id(task.decoder))) not in self._examiners:
            self._examiners[pair] = Examiner(task.code, task.chosen_decoder)
        is_edited = result.task is None and task.key != result.key
        limits = {"wanted": scope.failures, "seconds": scope.seconds / 2, "is_edited": is_edited}
        explained._examine(task, result.tally, self._examiners[pair], limits)
        return explained

    def _rebuilt(self, point: Result) -> Task:
        setup = rebuilt(self._setups, saved_config(point), point, point.folder or Path())
        return Task(
            code=setup.code,
            channel=setup.channel,
            decoder=setup.decoder,
            assume=setup.assume or None,
            crc=point.parameters.get("crc"),
            **{key: point.parameters[key] for key in ("sampler", "messages", "seed")},
        )
