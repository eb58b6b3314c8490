"""The points that a folder of results holds, and the records kept beside their counts.

Format 1: `points/<key>.json` has what a point's counts do not say, which is its curve's axis and
its matrices, its label, the keys that follow its axis, the versions of the packages, and for a
threshold its outcome. `matrices/<digest>.alist` holds each matrix once, `tables/<digest>.csv` each
table that a channel was read from, and `inputs/<digest>/` each file that an option names. The
record's `tables` gives the digests by role, and its `inputs` the copies by key.
"""

import dataclasses
import json
import math
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.algebra import write_alist
from barrierlab.core.catalogue import default_of
from barrierlab.errors import InputError
from barrierlab.reporting.copies import save_copies
from barrierlab.reporting.file_names import Saved, file_names
from barrierlab.reporting.labels import FileVersion
from barrierlab.reporting.versions import versions_of_task
from barrierlab.simulation.inputs import COPY_NAME, text_digest
from barrierlab.simulation.log import load_results
from barrierlab.simulation.result import Evidence, Result, measures_of
from barrierlab.simulation.samplers.base import Breakdown, Core
from barrierlab.simulation.task import Task
from barrierlab.writing import write_text

FORMAT = 1
_RECORD_NAMES = "[0-9a-f]" * 24 + ".json"  # Any other file in `points` is the user's.
_RECORD = {"time": float, "n": int, "matrices": dict, "axis": str | None, "punctured": bool}
_THRESHOLD = {"parameters": dict, "measures": dict}


@dataclass(frozen=True, kw_only=True)
class Point:
    """One row of a results table: an error rate or a threshold.

    Attributes:
        parameters: What was asked, as flat config keys. After `told_apart`, as they are shown.
        asked: After `told_apart`, the parameters as they were given.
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
    asked: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    evidence: Evidence | None = field(default=None, repr=False, compare=False)

    @property
    def outcome(self) -> str:
        """The measure that a plot shows. Its interval is in the measures `_low` and `_high`."""
        return self.parameters.get("search.key", "bler")

    def along(self, axis: str | None) -> Mapping[str, Any]:
        """The parameters, where a key that follows this axis shows its link, as `${channel.q}`."""
        if axis is None or self.record.get("axis") != axis:
            return self.parameters
        row = dict(self.parameters)
        for key, link in self.record.get("links", {}).items():
            is_edited = isinstance(row.get(key), FileVersion) and row[key].number > 1
            row[key] = FileVersion.of(link, f"version {row[key].number}", 0) if is_edited else link
        return row


def matrix_file(out: Path, digest: str) -> Path:
    """Where the matrix with this digest is kept."""
    return out / "matrices" / f"{digest[:16]}.alist"


def table_file(out: Path, text: str | None = None, *, digest: str = "") -> Path:
    """Where a channel's table is kept, by its text or by the digest in a record."""
    return out / "tables" / f"{digest if text is None else text_digest(text)}.csv"


def save_files(out: Path, task: Task) -> None:
    """Keep each of a task's files, matrices and tables that is not there yet."""
    save_copies(out, task.inputs)
    for checks in task.code.matrices.values():
        if not (file := matrix_file(out, checks.digest)).exists():
            write_alist(checks, file)
    for text in task.tables.values():
        if not (file := table_file(out, text)).exists():
            write_text(file, text)


def record_of(task: Task, axis: str | None, **more: Any) -> dict[str, Any]:
    """The record of a point asked for now. `more` has `label`, `links`, a threshold's outcome."""
    return {
        "format": FORMAT,
        "time": time.time(),
        "axis": axis,
        "n": task.code.n,
        "matrices": {role: checks.digest for role, checks in task.code.matrices.items()},
        "punctured": len(task.code.punctured) > 0,
        **_files_of(task),
        "versions": versions_of_task(task),
        **more,
    }


def _files_of(task: Task) -> dict[str, Any]:
    tables = {role: text_digest(text) for role, text in task.tables.items()}
    inputs = {
        key: {"copies": each.copies, "reading": each.reading} for key, each in task.inputs.items()
    }
    return ({"tables": tables} if tables else {}) | {"inputs": inputs}


def record_file(out: Path, key: str) -> Path:
    """Where the record of the point with this key is kept."""
    return out / "points" / f"{key}.json"


def save_record(out: Path, key: str, task: Task, axis: str | None, **more: Any) -> None:
    """Write what `record_of` gives."""
    write_text(record_file(out, key), json.dumps(record_of(task, axis, **more)))


def save_single_record(out: Path, task: Task) -> None:
    """The record of a point that is asked for alone. One that a sweep began stays on its curve."""
    try:
        saved = json.loads(record_file(out, task.key).read_bytes())
        curve = {key: saved[key] for key in ("axis", "label", "links") if key in saved}
    except (OSError, ValueError, TypeError):
        curve = {}
    save_record(out, task.key, task, **{"axis": None} | curve)


def results_with_records(out: Path) -> list[Result]:
    """The saved results, each of which remembers its folder and its record."""
    results, records = load_results(out), _records(out)
    for result in results:
        object.__setattr__(result, "_record", records.get(result.key, {}))
        object.__setattr__(result, "_folder", out.absolute())
    return results


def error_rate_points(out: Path) -> list[Point]:
    """The simulated points. Of two with the same parameters and files, the later is given."""
    return _newest((result.created, point_of(result, {})) for result in results_with_records(out))


def point_of(result: Result, record: Mapping[str, Any]) -> Point:
    """A result as a row. A rate that has no estimate is None, and so an empty cell."""
    values = measures_of(result)
    if not record:
        record = _files_of(result._task) if result._task else result._record or {}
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


def told_apart(points: Sequence[Point]) -> list[Point]:
    """The points as one table shows them: with the same keys, and files named by their contents."""
    points = _with_defaults(points)
    given = [Saved({**point.parameters, **point.asked}, point.record) for point in points]
    return [
        dataclasses.replace(point, parameters={**asked, **names}, asked=point.asked or asked)
        for point, (asked, _), names in zip(points, given, file_names(given), strict=True)
    ]


def _with_defaults(points: Sequence[Point]) -> list[Point]:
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
    # A changed source gives new counts under the same parameters.
    by_time = sorted(dated, key=lambda pair: max(pair[0], pair[1].record.get("time", 0)))
    points = told_apart([point for _, point in by_time])
    kept = {
        json.dumps(point.parameters, sort_keys=True): (created, point)
        for (created, _), point in zip(by_time, points, strict=True)
    }
    return [point for _, point in sorted(kept.values(), key=lambda pair: pair[0])]


def _records(out: Path) -> dict[str, dict[str, Any]]:
    records = {}
    for file in sorted((out / "points").glob(_RECORD_NAMES)):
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
    if not all(isinstance(record.get(name, {}), dict) for name in ("links", "tables", "inputs")):
        return False
    if not _names_own_files(record):
        return False
    if "measures" in record:
        searched, measures = record["parameters"]["search.key"], record["measures"]
        names = (searched, f"{searched}_low", f"{searched}_high", "bler", "bits_per_word")
        return all(isinstance(measures[name], int | float | None) for name in names)
    return True


def _names_own_files(record: dict[str, Any]) -> bool:
    """Whether each digest and each copy's name is one, so that none leads out of the folder."""
    digests = [*record["matrices"].values(), *record.get("tables", {}).values()]
    for each in record.get("inputs", {}).values():
        if not isinstance(each["copies"], list):
            return False
        if not all(map(COPY_NAME.fullmatch, each["copies"])):
            return False
        if each["reading"] is not None:
            digests.append(each["reading"])
    return all(re.fullmatch("[0-9a-f]+", digest) for digest in digests)
