"""Results as tables: CSV files, a DataFrame, and text for the terminal."""

import csv
import html
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from barrierlab.reporting.labels import choose_axis, curve_of, printable, varied_keys
from barrierlab.reporting.points import Point
from barrierlab.writing import replacing

_BRIEF = ("frames", "block_errors", "bler", "bler_low", "bler_high", "status", "seconds", "note")
_Point = TypeVar("_Point", bound=Point)


class Report:
    """What prints as its report, in a terminal and in a notebook."""

    def report(self) -> str:
        """The text."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.report()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.report())}</pre>"


def axis_of(points: Sequence[Point]) -> str:
    """The key that these points are best drawn against."""
    scanned = [point.record.get("axis") for point in reversed(points)]
    return choose_axis([point.parameters for point in points], scanned)


def curves_of(points: Sequence[_Point], axis: str) -> list[list[_Point]]:
    """The points by curve, each curve in the order of its axis."""
    curves: dict[str, list[_Point]] = {}
    for point in points:
        curves.setdefault(curve_of(point.along(axis), axis), []).append(point)
    if all(isinstance(point.parameters.get(axis), int | float) for point in points):
        return [sorted(curve, key=lambda p: p.parameters[axis]) for curve in curves.values()]
    return list(curves.values())


def identified(points: Sequence[_Point]) -> list[tuple[dict[str, Any], _Point]]:
    """Each point in table order, with the columns that say which one it is."""
    if not points:
        return []
    rows = [point.parameters for point in points]
    noise = [key for row in rows for key in row if key.startswith("channel.")]
    scanned = [point.record["axis"] for point in points if point.record.get("axis")]
    keys = dict.fromkeys(["decoder", *noise, *varied_keys(rows), *scanned])
    ordered = [point for curve in curves_of(points, axis_of(points)) for point in curve]
    return [({key: point.parameters.get(key) for key in keys}, point) for point in ordered]


def result_rows(points: Sequence[Point]) -> list[dict[str, Any]]:
    """The rows of `results.csv`."""
    return [{**names, **point.measures} for names, point in identified(points)]


def frame_of(rows: Sequence[Mapping[str, Any]]) -> Any:
    """Rows as a pandas DataFrame. An empty cell is NaN, and a list is its text."""
    import pandas

    def cell(value: Any) -> Any:
        return math.nan if value in (None, "") else str(value) if isinstance(value, list) else value

    return pandas.DataFrame({key: [cell(row.get(key)) for row in rows] for key in _columns(rows)})


def write_tables(points: Sequence[Point], folder: Path) -> list[Path]:
    """Write `results.csv`, and `by_errors.csv` and `cores.csv` if the points have such rows."""
    return [write_csv(rows, folder / name) for name, rows in tables_of(points).items() if rows]


def tables_of(points: Sequence[Point]) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table, by its file's name."""
    return {
        "results.csv": result_rows(points),
        "by_errors.csv": [
            {**names, "channel_errors": errors, **part._asdict()}
            for names, point in identified(points)
            for errors, part in sorted(point.by_errors.items())
        ],
        "cores.csv": [
            {**names, "share": share, "size": len(places), "positions": " ".join(map(str, places))}
            for names, point in identified(points)
            for places, share in point.cores
        ],
    }


def write_csv(rows: list[dict[str, Any]], file: Path, columns: Sequence[str] = ()) -> Path:
    """Write rows, whose text stays text in a spreadsheet. By default the columns are their keys."""
    with replacing(file) as partial, partial.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, columns or _columns(rows), lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: csv_cell(value) for key, value in row.items()} for row in rows)
    return file


def csv_cell(value: Any) -> Any:
    """A cell of a CSV. NaN is empty, and a spreadsheet would run text that starts as a formula."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, str):
        return value
    is_formula = value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return printable(f"'{value}" if is_formula else value)


def _columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def summary(points: Sequence[Point]) -> str:
    """The main columns, as text."""
    return aligned(main_columns(points))


def html_table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows as a table for a notebook."""
    texts = [{key: _cell(key, value) for key, value in row.items()} for row in rows]
    return frame_of(texts).to_html(index=False, na_rep="")


def main_columns(points: Sequence[Point]) -> list[dict[str, Any]]:
    """The rows of a table for a reader, without the columns that say nothing about these points."""
    brief = set(_BRIEF)
    if any(point.measures.get("interval", "sampled") != "sampled" for point in points):
        brief |= {"interval", "effective_failures"}
    if any(point.parameters.get("crc") for point in points):
        brief |= {"undetected_errors", "undetected_rate_high"}
    rates_differ = len({point.measures["bits_per_word"] for point in points}) > 1
    rows = []
    for names, point in identified(points):
        measures = point.measures
        row = names | {
            k: x for k, x in measures.items() if k in brief or k.startswith(point.outcome)
        }
        if measures.get("block_errors") == 0 and measures["bler"] is not None:
            row["bler"] = f"<{measures['bler_high']:.3g}"
        if not row.get("note"):
            row.pop("note", None)
        if rates_differ:
            row["bits_per_word"] = measures["bits_per_word"]
        if measures.get("stopped_by", "") is None:
            row["note"] = "; ".join(filter(None, ["unfinished", row.get("note")]))
        rows.append(row)
    used = {key for row in rows for key, x in row.items() if x is not None or "." not in key}
    return [{key: value for key, value in row.items() if key in used} for row in rows]


def aligned(rows: Sequence[Mapping[str, Any]]) -> str:
    """Rows as columns of text under their keys. Nothing is cut or wrapped."""
    columns = []
    for key in _columns(rows):
        cells = [key, *(_cell(key, row.get(key)) for row in rows)]
        numeric = any(isinstance(row.get(key), int | float) for row in rows)
        width = max(map(len, cells))
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _cell(key: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if key in ("seconds", "bits_per_word", "effective_failures"):
        return f"{value:.2f}" if key == "seconds" else f"{value:.1f}"
    return f"{value:.3g}" if "bler" in key else f"{value:.5g}"
