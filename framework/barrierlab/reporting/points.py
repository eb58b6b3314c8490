"""The points that a folder of results holds, and the records kept beside their counts.

Format 1: `points/<key>.json` has what a point's counts do not say, which is its curve's axis and
its matrices, its label, the keys that follow its axis, the versions of the packages, and for a
threshold its outcome and levels. `matrices/<digest>.alist` holds each matrix once,
`tables/<digest>.csv` each table that a channel was read from, and `inputs/<digest>/` each file that
an option names. The record's `tables` gives the digests by role, and its `inputs` the copies by
key.
"""

import json
import math
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from barrierlab.algebra import write_alist
from barrierlab.core.as_sent import hides_bits
from barrierlab.core.catalogue import default_of
from barrierlab.core.positions import as_ranges
from barrierlab.errors import InputError
from barrierlab.reporting.copies import save_copies
from barrierlab.reporting.file_names import Saved, file_names
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.versions import versions_of_task
from barrierlab.simulation.identity.key import task_key_of
from barrierlab.simulation.inputs import COPY_NAME, text_digest
from barrierlab.simulation.log import load_results
from barrierlab.simulation.result import Point as Point
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task
from barrierlab.writing import write_text

FORMAT = 1
_RECORD_NAMES = "[0-9a-f]" * 24 + ".json"  # Any other file in `points` is the user's.
_REQUIRED = {"time": float, "n": int, "matrices": dict, "axis": str | None, "punctured": bool}
_OPTIONAL: dict[str, Any] = {"label": str | None, "unsent": list}
_OPTIONAL |= dict.fromkeys(("links", "tables", "inputs", "versions", "measures", "levels"), dict)
_SIZES = ("sent", "alphabet", "bits", "code_bits")
_Point = TypeVar("_Point", bound=Point)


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
        if not matrix_file(out, checks.digest).exists():
            write_alist(checks, matrix_file(out, checks.digest))
    for text in task.tables.values():
        if not table_file(out, text).exists():
            write_text(table_file(out, text), text)


def record_of(task: Task, **curve: Any) -> dict[str, Any]:
    """The record of a point that is asked for now. `curve` has `axis`, `label` and `links`."""
    inputs = task.inputs.items()
    record: dict[str, Any] = {
        "format": FORMAT,
        "time": time.time(),
        "axis": None,
        "n": task.code.n,
        "matrices": {role: checks.digest for role, checks in task.code.matrices.items()},
        "punctured": len(task.code.punctured) > 0 or hides_bits(task.code),
        "size": size_of(task),
        "inputs": {key: {"copies": each.copies, "reading": each.reading} for key, each in inputs},
        "versions": versions_of_task(task),
    }
    if len(task.code.punctured):
        record["unsent"] = list(as_ranges(task.code.punctured))
    if task.tables:
        record["tables"] = {role: text_digest(text) for role, text in task.tables.items()}
    return record | curve


def size_of(task: Task) -> dict[str, Any]:
    """What the bounds need of a code: the symbols sent, the user's bits, and its own."""
    code = task.code
    return {
        "sent": code.n - len(code.punctured),
        "alphabet": int(code.alphabet),
        "bits": task.data_bits,
        "code_bits": float(code.bits_per_word),
    }


def save_record(out: Path, key: str, record: Mapping[str, Any]) -> None:
    """Write the record of the point with this key."""
    write_text(out / "points" / f"{key}.json", json.dumps(record))


def saved_curve(out: Path, key: str) -> dict[str, Any]:
    """What a point's record says of its curve, if it has a sound one."""
    try:
        record = _read_record(out / "points" / f"{key}.json")
    except (OSError, InputError):
        return {}
    return {name: record[name] for name in ("axis", "label", "links") if name in record}


def saved_results(out: Path) -> list[Result]:
    """A result for each log of counts, with its folder and its record."""
    records, folder = saved_records(out), out.absolute()
    return [
        r.changed(record=records.get(task_key_of(r.key), {}), folder=folder)
        for r in load_results(out)
    ]


def saved_points(out: Path) -> list[Any]:
    """The rows of a folder's table: its `Result`s, or else its thresholds.

    Of two with the same parameters and files, as after an edit to a decoder, the later is given.
    """
    points: list[Point] = [*saved_results(out)]
    for key, record in () if points else saved_records(out).items():
        if "measures" in record:
            row = {name: record[name] for name in ("parameters", "measures")}
            points.append(Point(key=key, created=record["time"], record=record, **row))
    points.sort(key=lambda point: max(point.created, point.record.get("time", 0)))
    newest = {curve_of(point.parameters, None): point for point in told_apart(points)}
    return sorted(newest.values(), key=lambda point: point.created)


def told_apart(points: Sequence[_Point]) -> list[_Point]:
    """The points as one table shows them: with the same keys, and files named by their contents.

    One that was saved before its plugin gained an option gets that option's default.
    """
    keys = dict.fromkeys(key for point in points for key in point.parameters)
    given = []
    for point in points:
        parameters = dict(point.parameters)
        for key in keys:
            if key not in parameters and key != point.outcome:
                parameters |= default_of(parameters, key)
        given.append(Saved({**parameters, **point.asked}, point.record))
    return [
        point.changed(parameters={**asked, **names}, asked=point.asked or asked)
        for point, (asked, _), names in zip(points, given, file_names(given), strict=True)
    ]


def combined(sources: Mapping[str, Sequence[_Point]]) -> list[_Point]:
    """The points of named sources. If two hold the same one, each point says where it is from."""
    points = told_apart([point for each in sources.values() for point in each])
    if len({curve_of(point.parameters, None) for point in points}) == len(points):
        return points
    origins = [name for name, each in sources.items() for _ in each]
    return [
        point.changed(parameters={**point.parameters, "out": origin})
        for origin, point in zip(origins, points, strict=True)
    ]


def saved_records(out: Path) -> dict[str, dict[str, Any]]:
    """The records of a folder's points, by key. A point that was only planned has one too."""
    return {file.stem: _read_record(file) for file in sorted((out / "points").glob(_RECORD_NAMES))}


def _read_record(file: Path) -> dict[str, Any]:
    try:
        record = json.loads(file.read_bytes())
        version = record["format"]
        is_sound = version != FORMAT or _is_sound(record)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        is_sound = False
    if not is_sound:
        raise InputError(f"{file} is damaged; run the command that made it again, or delete it")
    if version != FORMAT:
        raise InputError(f"{file} has format {version}, but this barrierlab reads {FORMAT}")
    return record


def _is_sound(record: dict[str, Any]) -> bool:
    """Whether each value has its type, and no digest or copy's name leads out of the folder."""
    kinds: dict[str, Any] = _REQUIRED | {k: kind for k, kind in _OPTIONAL.items() if k in record}
    if not all(isinstance(record[name], kind) for name, kind in kinds.items()):
        return False
    if "size" in record and not all(0 < record["size"][name] < math.inf for name in _SIZES):
        return False
    if "measures" in record:
        searched = record["parameters"]["search.key"]
        names = (searched, f"{searched}_low", f"{searched}_high", "bler", "bits_per_word")
        if not all(isinstance(record["measures"][name], int | float | None) for name in names):
            return False
    digests = [*record["matrices"].values(), *record.get("tables", {}).values()]
    for each in record.get("inputs", {}).values():
        if not (isinstance(each["copies"], list) and all(map(COPY_NAME.fullmatch, each["copies"]))):
            return False
        if each["reading"] is not None:
            digests.append(each["reading"])
    return all(re.fullmatch("[0-9a-f]+", digest) for digest in digests)
