"""What `explain` returns: the points, as a report, as tables and as files."""

from pathlib import Path
from typing import Any

from barrierlab.analysis.failures.causes import CAUSES
from barrierlab.errors import OptionError
from barrierlab.experiments.explaining.point import ExplainedPoint
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.table import Report, aligned, write_csv
from barrierlab.writing import remove

_TRACE_ROWS = 12
_SHARE = ("share", "share_low", "share_high", "frames")
_COLUMNS = {
    "causes": ("cause", *_SHARE),
    "layers": ("layer", *_SHARE),
    "shapes": ("layer", "kind", "a", "b", *_SHARE),
    "sets": ("set", "layer", "kind", "a", "b", *_SHARE, "cause", "positions", "checks"),
}
FILE_NAMES = (*(f"{table}.csv" for table in _COLUMNS), "sets-[0-9]*.png", "trace-[0-9]*.png")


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
                row[cause] = f"{share.share:.0%}".rjust(len(cause)) if share else None
            rows.append(row)
        title = "Shares of each point's BLER. `failures` is the effective number that they rest on."
        lines = [title, aligned(rows)]
        others: dict[str, list[str]] = {}
        for point in (each for each in self.points if each not in self._detailed):
            for note in _notes(point):
                others.setdefault(note, []).append(str(point.number))
        lines += [f"Note on point {', '.join(at)}: {note}." for note, at in others.items()]
        if self._detailed:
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
