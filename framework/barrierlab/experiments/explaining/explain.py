"""`explain`: why the frames of some points failed, as a report, as tables and as files."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.analysis.failures.causes import CAUSES
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.building import Setup
from barrierlab.experiments.explaining.examining import Examiner
from barrierlab.experiments.explaining.point import ExplainedPoint
from barrierlab.experiments.rebuilding import defined_classes, saved_task
from barrierlab.experiments.results import inputs_of, saved_counts
from barrierlab.reporting.labels import curve_of, labels_of, preferring
from barrierlab.reporting.points import told_apart
from barrierlab.reporting.table import Report, aligned, axis_of, identified, write_csv
from barrierlab.simulation.result import Result
from barrierlab.writing import output_folder, remove

MAX_FAILURES = 100_000
_TRACE_ROWS = 12
_SHARE = ("share", "share_low", "share_high", "frames")
_COLUMNS = {
    "causes": ("cause", *_SHARE),
    "layers": ("layer", *_SHARE),
    "shapes": ("layer", "kind", "a", "b", *_SHARE),
    "sets": ("set", "layer", "kind", "a", "b", *_SHARE, "cause", "positions", "checks"),
}
_FILE_NAMES = (*(f"{table}.csv" for table in _COLUMNS), "sets-[0-9]*.png", "trace-[0-9]*.png")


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


class Explanation(Report):
    """Why the frames of some points failed. It prints as the command's report.

    Attributes:
        points: An `ExplainedPoint` for each, in the order of the table of results.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
        >>> found = bl.explain(bl.simulate(code, channel, workers=1))
        >>> found.to_frame()[["cause", "share"]]
               cause  share
        0  map_error    1.0
    """

    def __init__(self, points: list[ExplainedPoint], keys: list[dict[str, Any]], axis: str) -> None:
        """`keys` are the columns that name each point. Its curve runs along `axis`."""
        self.points, self._keys = points, keys
        lowest: dict[str, ExplainedPoint] = {}
        for point in (each for each in points if each.frames):
            curve = curve_of(point.result.along(axis), axis)
            if not lowest.setdefault(curve, point).result.bler < point.result.bler:
                lowest[curve] = point
        self._detailed = list(lowest.values()) if len(points) > 1 else points

    def report(self, show: int = 6, frame: int | None = None) -> str:
        """Each point's causes; and in full, the point of each curve that has the lowest BLER.

        Args:
            show: How many classes, and how many sets, to list.
            frame: The failure to trace in full. By default frame 0 is traced in brief.

        Returns:
            The text that the command prints.
        """
        parts = [self._overview()] if len(self.points) > 1 else []
        for point in self._detailed:
            parts.append(point.report(show))
            if frame is not None:
                parts.append(point.trace(frame).report())
            elif point.has_trace:
                parts.append(point.trace().report(_TRACE_ROWS))
        return "\n\n".join(parts)

    def _overview(self) -> str:
        seen = [cause for cause in CAUSES if any(cause in point.causes for point in self.points)]
        rows = []
        for point in self.points:
            row = {"point": point.number, "label": point.label, "bler": point.result.bler}
            row["failures"] = round(point.effective_failures)
            for cause in seen:
                share = point.causes.get(cause)
                row[cause] = f"{share.share:4.0%}" if share else None
            rows.append(row)
        title = "Shares of each point's BLER. `failures` is the effective number that they rest on."
        lines = [title, aligned(rows)]
        others = (point for point in self.points if point not in self._detailed)
        lines += [f"Note on point {p.number}: {note}." for p in others for note in _notes(p)]
        lines.append("The lowest point of each curve follows; point=NUMBER shows another.")
        return "\n".join(lines)

    def to_frame(self, table: str = "causes") -> Any:
        """One of the tables as a pandas DataFrame.

        Args:
            table: `causes`, `layers`, `shapes` or `sets`.

        Returns:
            The columns and rows of the CSV file of that name.
        """
        import pandas

        if table not in _COLUMNS:
            raise OptionError("table", table, f"is not a table; use {', '.join(_COLUMNS)}")
        return pandas.DataFrame(self._rows(table), columns=self._columns(table))

    def _columns(self, table: str) -> list[str]:
        return ["point", *self._keys[0], "bler", *_COLUMNS[table], "effective_failures", "note"]

    def _rows(self, table: str) -> list[dict[str, Any]]:
        columns, rows = self._columns(table), []
        for keys, point in zip(self._keys, self.points, strict=True):
            before = point.number, *keys.values(), point.result.bler
            after = point.effective_failures, "; ".join(_notes(point))
            for own in _own_cells(point, table):
                rows.append(dict(zip(columns, (*before, *own, *after), strict=True)))
        return rows

    def _write(self, out: Path, show: int = 6, frame: int | None = None) -> list[Path]:
        """Write the tables, and the pictures of the points that the report gives in full."""
        files = [
            write_csv(self._rows(table), out / f"{table}.csv", self._columns(table))
            for table in _COLUMNS
        ]
        for point in self._detailed:
            sets, trace = (out / f"{name}-{point.number}.png" for name in ("sets", "trace"))
            for file in (sets, trace):
                remove(file)  # An earlier picture may be of another run.
            if point._subgraphs(show):
                point.draw_sets(sets, min(show, 24))
                files.append(sets)
            if point.has_trace:
                point.trace(frame or 0).draw(trace)
                files.append(trace)
        return files


def _notes(point: ExplainedPoint) -> list[str]:
    return list(filter(None, [point.result.note, *point.notes]))


def _own_cells(point: ExplainedPoint, table: str) -> list[tuple[Any, ...]]:
    if table == "shapes":
        return [(*shape, *share) for shape, share in point.shapes.items()]
    if table != "sets":
        return [(name, *share) for name, share in getattr(point, table).items()]
    return [
        (rank, *each.shape, *each.share, each.cause, _spaced(each.positions), _spaced(each.checks))
        for rank, each in enumerate(point.sets)
    ]


def _spaced(numbers: tuple[int, ...]) -> str:
    return " ".join(map(str, numbers))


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
    with output_folder(out, inputs=inputs, overwrite=overwrite, names=_FILE_NAMES) as folder:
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
