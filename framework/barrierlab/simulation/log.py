"""Saved counts, format 4: one append-only log for each task, in `out/counts/<key>.log`.

A line is a CRC-32 in hex, a space and a JSON object. The first line describes the task. Each later
one is a record of `records.py`, so any leading part of a log is a whole state. A record with only
`created` says that the log was taken up again after a newer one of the same parameters. Earlier
formats are read too.
"""

import contextlib
import fnmatch
import json
import logging
import os
import re
import shutil
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.errors import BarrierlabError, InputError
from barrierlab.interrupts import interruptible
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.records import applied, array_as_json, from_format_1, record_of
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers import SAMPLERS
from barrierlab.writing.folders import lock_of
from barrierlab.writing.inputs import lost_input
from barrierlab.writing.writer import unused_name, writer_of

FORMAT = 4
_points: dict[Path, dict[str, str]] = {}  # The parameters of the logs seen, by folder and name.


def log_path(out: str | os.PathLike[str], key: str) -> Path:
    return Path(out) / "counts" / f"{key}.log"


def load_results(out: str | os.PathLike[str]) -> list[Result]:
    """A result for each log in a folder, oldest first."""
    logs = map(read_log, (Path(out) / "counts").glob("*.log"))
    results = [
        summarise(header, tally) for header, tally, *_ in logs if header and not tally.is_empty
    ]
    return sorted(results, key=lambda result: (result.created, result.key))


class Log:
    """The one writer of a task's log."""

    def __init__(self, path: Path, header: Header) -> None:
        if writer_of(path).is_input(path):
            raise lost_input(path)
        found = read_log(path) if path.exists() else Contents(None, Tally(), [], 0)
        self._path, self._size = path, found.size
        self.header, self.saved, self.witness = found.header or header, found.tally, found.witness

    def save(self, tally: Tally) -> None:
        """Append what has changed."""
        if tally is self.saved or tally.is_empty:
            return
        with interruptible(hold=True):  # The file and `saved` must change together.
            records = [record_of(tally, self.saved)]
            if not self._size:
                records.insert(
                    0, {"format": FORMAT, **self.header._asdict(), "witness": self.witness}
                )
            self._append(records, flush=bool(tally.stopped_by))
            self.saved = tally

    def mend(self) -> None:
        """Cut off a damaged end, and keep the log as it was beside it."""
        if self._path.stat().st_size > self._size:
            self._append([], flush=False)

    def renew(self) -> None:
        """Make these the newest counts of their parameters, which are the ones that tables show."""
        self.header = self.header._replace(created=time.time())
        self._append([{"created": self.header.created}], flush=False)

    def _append(self, records: list[dict[str, Any]], *, flush: bool) -> None:
        content, path = b"".join(map(_line, records)), self._path
        try:
            if path.exists() and path.stat().st_size > self._size:
                shutil.copyfile(path, unused_name(path.with_suffix(""), "damaged"))
            if path.exists() and (path.is_symlink() or path.stat().st_nlink > 1):
                # A snapshot that was made with `cp -al` stays as it was.
                shutil.copyfile(path, unused_name(path.with_suffix(""), "copy")).replace(path)
            with path.open("ab") as file:
                file.truncate(self._size)
                file.write(content)
                file.flush()
                if flush:
                    os.fsync(file.fileno())
        except OSError as error:
            raise BarrierlabError(
                f"cannot save counts in {path}: {error.strerror}. The first "
                f"{self.saved.frames:,} frames are safe and only the last batches are lost; "
                "mend that and run the same command again"
            ) from None
        self._size += len(content)


def locked(out: str | os.PathLike[str], key: str) -> contextlib.AbstractContextManager[None]:
    """Be the one writer of a task's logs. A cluster's job can outlive the lock of its command."""
    busy = f"another command is simulating the same point in {out}"
    return lock_of(log_path(out, key).with_suffix(".lock"), Path(out), busy)


def newest_other(path: Path, header: Header) -> Header | None:
    """The header of the newest other log in the folder that has the same parameters."""
    wanted, others = _point_of(header.parameters), []
    points = _points.setdefault(path.parent.absolute(), {})
    for name in fnmatch.filter(os.listdir(path.parent), "*.log"):  # noqa: PTH208 (there are many)
        # Whoever reads a damaged log's counts is told of it.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if name not in points:
                with path.with_name(name).open("rb") as file:
                    points[name] = _point_of(json.loads(file.readline()[9:])["parameters"])
            if points[name] == wanted and name != path.name:
                others.append(read_log(path.with_name(name), quietly=True).header)
    return max(filter(None, others), key=lambda other: other.created, default=None)


def _point_of(parameters: dict[str, Any]) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", json.dumps(parameters, sort_keys=True))


def _line(record: dict[str, Any]) -> bytes:
    text = json.dumps(record, separators=(",", ":"), default=array_as_json).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


class Contents(NamedTuple):
    """What a log's sound leading part holds, and that part's size in bytes."""

    header: Header | None
    tally: Tally
    witness: list[dict[str, str]]
    size: int


def read_log(
    path: Path, *, quietly: bool = False, on_record: Callable[[Tally], object] = lambda _: None
) -> Contents:
    """A damaged end is left out, with a warning. `on_record` is given each state in turn."""
    header, tally, witness, size = None, Tally(), [], 0
    try:
        with path.open("rb") as file:
            for number, raw in enumerate(file, 1):
                # A log that went through a Windows checkout or editor is still sound.
                line = raw.rstrip(b"\r\n")
                if not raw.endswith(b"\n") or line[:9] != b"%08x " % zlib.crc32(line[9:]):
                    logging.getLogger("barrierlab").log(
                        logging.DEBUG if quietly else logging.WARNING,
                        "warning: %s is cut short or damaged at line %d: the batches from there "
                        "on are lost, and the first %s frames are kept",
                        *(path, number, f"{tally.frames:,}"),
                    )
                    break
                record = json.loads(line[9:])
                if header is None:
                    version, witness = record.pop("format"), record.pop("witness", [])
                    header = _header(path, version, record)
                elif "created" in record:
                    header = header._replace(created=record["created"])
                else:
                    tally = applied(tally, from_format_1(tally, record) if version == 1 else record)
                    on_record(tally)
                size += len(raw)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
        raise InputError(f"{path}, line {number}: this is no record of saved counts") from None
    return Contents(header, tally, witness, size)


def _header(path: Path, version: object, record: dict[str, Any]) -> Header:
    if version not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {version}, but this barrierlab reads up to {FORMAT}; upgrade"
        )
    sampler = record["parameters"]["sampler"]
    if sampler not in SAMPLERS:
        raise InputError(f"{path} is from the sampler {sampler}, which is unknown here; upgrade")
    return Header(**record)
