"""One record of a log of counts: what changed in a tally, as JSON, and the way back."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from barrierlab.simulation.counts import Counts, FailedFrames, Failure, Tally

_NOTHING = Counts()
# Format 4 added all but the first.
_MAY_BE_UNKNOWN = (
    "map_weight",
    "undetected_weight",
    "undetected_weight_squares",
    "message_weight",
    "message_weight_squares",
    "most_iterations",
)


def record_of(tally: Tally, before: Tally) -> dict[str, Any]:
    """The totals of the groups that changed, and the parts of the sampler's state that did."""
    groups = [(at, each, before.groups.get(at, _NOTHING)) for at, each in tally.groups.items()]
    state = tally.state.items()
    return {
        "groups": [[at, _saved(now, earlier)] for at, now, earlier in groups if now is not earlier],
        "state": {name: value for name, value in state if value is not before.state.get(name)},
        "failures": [list(map(_pack, each)) for each in tally.failures[len(before.failures) :]],
        "seconds": tally.seconds,
        "decoding_seconds": tally.decoding_seconds,
        "stopped_by": tally.stopped_by,
        "sequential": tally.is_sequential,
    }


def _saved(counts: Counts, before: Counts) -> dict[str, Any]:
    """A group's totals. Of its failed frames only the new ones are given, by their gaps."""
    numbers, weights = counts.failed.since(len(before.failed))
    failed = {}
    if len(numbers):
        gaps = np.diff(numbers, prepend=before.frames)
        failed["gaps"] = _pack(gaps, np.min_scalar_type(gaps.max()).newbyteorder("<").str, level=1)
    if (weights != 1).any():
        failed["weights"] = _pack(weights, "<f8")
    saved = vars(counts) | {"failed": failed}
    if math.isnan(counts.map_weight):
        del saved["map_errors"], saved["map_weight"]
    return saved


def _loaded(saved: dict[str, Any], before: Counts) -> Counts:
    failed, new = before.failed, saved.get("failed")
    if new:
        numbers = np.cumsum(_unpack(new["gaps"]), dtype=np.int64)
        weights = _unpack(new["weights"]) if "weights" in new else np.ones(len(numbers))
        failed = failed.followed_by(FailedFrames.of(numbers, weights), before.frames)
    restored: dict[str, Any] = {
        "by_errors": {int(errors): tuple(pair) for errors, pair in saved["by_errors"].items()},
        "checksums": {int(batch): value for batch, value in saved.get("checksums", {}).items()},
        "failed": failed,
        "by_iterations": {int(count): x for count, x in saved.get("by_iterations", {}).items()},
    }
    unknown: dict[str, Any] = dict.fromkeys(_MAY_BE_UNKNOWN, math.nan)
    return Counts(**unknown | saved | restored)


def applied(tally: Tally, record: dict[str, Any]) -> Tally:
    """The tally after a record."""
    groups = dict(tally.groups)
    for at, counts in record["groups"]:
        groups[tuple(at)] = _loaded(counts, groups.get(tuple(at), _NOTHING))
    return Tally(
        groups=groups,
        state={**tally.state, **{name: _restored(each) for name, each in record["state"].items()}},
        failures=(*tally.failures, *(Failure(*map(_unpack, each)) for each in record["failures"])),
        seconds=record["seconds"],
        decoding_seconds=record.get("decoding_seconds", 0.0),
        stopped_by=record["stopped_by"],
        is_sequential=record.get("sequential", False),
    )


def from_format_1(tally: Tally, record: dict[str, Any]) -> dict[str, Any]:
    """The same record in format 2. Format 1 had the stratified sampler's state built in."""
    opened = [(at, chance) for at, chance, _ in record["strata"] if at]
    added = [chance for at, chance in opened if tuple(at) not in tally.groups]
    state = {name: record[name] for name in ("pending", "unsampled")}
    state["chances"] = [*tally.state.get("chances", ()), *added]
    return record | {"groups": [[at, counts] for at, _, counts in record["strata"]], "state": state}


def array_as_json(values: np.ndarray) -> dict[str, Any]:
    """An array of a sampler's state, bit for bit."""
    return {"shape": values.shape, "array": _pack(values, values.dtype.newbyteorder("<").str)}


def _restored(value: Any) -> Any:
    is_array = isinstance(value, dict) and "array" in value
    return _unpack(value["array"]).reshape(value["shape"]).copy() if is_array else value


def _pack(values: np.ndarray, kind: str = "", level: int = -1) -> list[str]:
    kind = kind or ("<f4" if values.dtype.kind == "f" else "<i2")
    return [kind, base64.b64encode(zlib.compress(values.astype(kind).tobytes(), level)).decode()]


def _unpack(packed: list[str]) -> np.ndarray:
    return np.frombuffer(zlib.decompress(base64.b64decode(packed[1])), packed[0])
