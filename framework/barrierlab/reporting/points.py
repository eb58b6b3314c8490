"""The points that a folder of results holds, and the records kept beside their counts.

Format 1: `points/<key>.json` has what a point's counts do not say, which is its curve's axis and
its matrices, its label, the keys that follow its axis, and for a threshold its outcome.
`matrices/<digest>.alist` holds each matrix once, and `tables/<digest>.csv` each table that a
channel was read from. The record's `tables`, if it has them, gives the digests by role.
"""

import dataclasses
import hashlib
import json
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.algebra import ParityChecks, write_alist
from barrierlab.core.catalogue import default_of
from barrierlab.core.code import Code
from barrierlab.errors import InputError
from barrierlab.simulation.log import load_results
from barrierlab.simulation.result import Evidence, Result, measures_of
from barrierlab.simulation.samplers.base import Breakdown, Core
from barrierlab.writing import write_text

FORMAT = 1
_RECORD = {"time": float, "n": int, "matrices": dict, "axis": str | None, "punctured": bool}
_THRESHOLD = {"parameters": dict, "measures": dict}


@dataclass(frozen=True, kw_only=True)
class Point:
    """One row of a results table: an error rate or a threshold.

    Attributes:
        parameters: What was asked, as flat config keys.
        measures: What was found, by column.
        record: What `save_record` wrote. Empty if only the counts were saved.
        evidence: The counts behind an error rate.
    """

    key: str
    parameters: Mapping[str, Any]
    measures: Mapping[str, Any]
    by_errors: Mapping[int, Breakdown] = field(default_factory=dict)
    cores: Sequence[Core] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    evidence: Evidence | None = field(default=None, repr=False, compare=False)

    @property
    def outcome(self) -> str:
        """The measure that a plot shows. Its interval is in the measures `_low` and `_high`."""
        return self.parameters.get("search.key", "bler")

    def along(self, axis: str | None) -> Mapping[str, Any]:
        """The parameters, where a key that follows this axis shows its link, as `${channel.q}`."""
        followed = axis is not None and self.record.get("axis") == axis
        return {**self.parameters, **self.record.get("links", {})} if followed else self.parameters


def matrix_file(out: Path, digest: str) -> Path:
    """Where the matrix with this digest is kept."""
    return out / "matrices" / f"{digest[:16]}.alist"


def save_matrices(out: Path, matrices: Iterable[ParityChecks]) -> None:
    """Keep each matrix that is not there yet."""
    for checks in matrices:
        if not (file := matrix_file(out, checks.digest)).exists():
            write_alist(checks, file)


def table_file(out: Path, text: str | None = None, *, digest: str = "") -> Path:
    """Where a channel's table is kept, by its text or by the digest in a record."""
    name = digest if text is None else hashlib.sha256(text.encode()).hexdigest()[:16]
    return out / "tables" / f"{name}.csv"


def save_tables(out: Path, tables: Mapping[str, str]) -> dict[str, Any]:
    """Keep each table that is not there yet, and give what a point's record says of them."""
    files = {role: table_file(out, text) for role, text in tables.items()}
    for role, file in files.items():
        if not file.exists():
            write_text(file, tables[role])
    return {"tables": {role: file.stem for role, file in files.items()}} if files else {}


def record_of(code: Code, axis: str | None, **more: Any) -> dict[str, Any]:
    """The record of a point asked for now. `more` has `label`, `links`, a threshold's outcome."""
    return {
        "format": FORMAT,
        "time": time.time(),
        "axis": axis,
        "n": code.n,
        "matrices": {role: checks.digest for role, checks in code.matrices.items()},
        "punctured": len(code.punctured) > 0,
    } | more


def record_file(out: Path, key: str) -> Path:
    """Where the record of the point with this key is kept."""
    return out / "points" / f"{key}.json"


def save_record(out: Path, key: str, code: Code, axis: str | None, **more: Any) -> None:
    """Write what `record_of` gives."""
    write_text(record_file(out, key), json.dumps(record_of(code, axis, **more)))


def error_rate_points(out: Path) -> list[Point]:
    """The simulated points. Of two with the same parameters, the one asked for last is given."""
    results, records = load_results(out), _records(out)
    return _newest((r.created, point_of(r, records.get(r.key, {}))) for r in results)


def point_of(result: Result, record: Mapping[str, Any]) -> Point:
    """A result as a row. A rate that has no estimate is None, and so an empty cell."""
    values = measures_of(result)
    if result._task and (tables := result._task.tables):
        digests = {role: table_file(Path(), text).stem for role, text in tables.items()}
        record = {"tables": digests, **record}
    unknown = {name for name, v in values.items() if isinstance(v, float) and math.isnan(v)}
    return Point(
        key=result.key,
        parameters=result.parameters,
        measures=values | dict.fromkeys(unknown),
        by_errors=result.by_errors,
        cores=result.cores,
        record=record,
        evidence=result._evidence,
    )


def threshold_points(out: Path) -> list[Point]:
    """The thresholds that were found."""
    return _newest(
        (r["time"], Point(key=key, parameters=r["parameters"], measures=r["measures"], record=r))
        for key, r in _records(out).items()
        if "measures" in r
    )


def with_defaults(points: Sequence[Point]) -> list[Point]:
    """The points, where one saved before its plugin gained an option has that option's default."""
    keys = dict.fromkeys(key for point in points for key in point.parameters)
    completed = []
    for point in points:
        parameters = dict(point.parameters)
        for key in keys:
            if key not in parameters and key != point.outcome:
                parameters |= default_of(parameters, key)
        completed.append(dataclasses.replace(point, parameters=parameters))
    return completed


def _newest(dated: Iterable[tuple[float, Point]]) -> list[Point]:
    # A changed source or matrix gives new counts under the same parameters.
    by_time = sorted(dated, key=lambda pair: max(pair[0], pair[1].record.get("time", 0)))
    points = with_defaults([point for _, point in by_time])
    kept = {
        json.dumps(point.parameters, sort_keys=True): (created, point)
        for (created, _), point in zip(by_time, points, strict=True)
    }
    return [point for _, point in sorted(kept.values(), key=lambda pair: pair[0])]


def _records(out: Path) -> dict[str, dict[str, Any]]:
    records = {}
    for file in sorted((out / "points").glob("[!.]*.json")):
        try:
            record = json.loads(file.read_bytes())
            version = record["format"]
            sound = version != FORMAT or _is_sound(record)
        except (ValueError, KeyError, TypeError, RecursionError):
            sound = False
        if not sound:
            raise InputError(f"{file} is damaged; run the command that made it again, or delete it")
        if version != FORMAT:
            raise InputError(f"{file} has format {version}, but this barrierlab reads {FORMAT}")
        records[file.stem] = record
    return records


def _is_sound(record: dict[str, Any]) -> bool:
    kinds: dict[str, Any] = _RECORD | (_THRESHOLD if "measures" in record else {})
    if not all(isinstance(record[name], kind) for name, kind in kinds.items()):
        return False
    if not isinstance(record.get("label"), str | None):
        return False
    if not all(isinstance(record.get(name, {}), dict) for name in ("links", "tables")):
        return False
    if "measures" in record:
        searched, measures = record["parameters"]["search.key"], record["measures"]
        names = (searched, f"{searched}_low", f"{searched}_high", "bler", "bits_per_word")
        return all(isinstance(measures[name], int | float | None) for name in names)
    return all(isinstance(digest, str) for digest in record["matrices"].values())
