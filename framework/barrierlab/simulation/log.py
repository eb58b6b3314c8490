"""Saved counts, format 2: one append-only log for each task, in `out/counts/<key>.log`.

A line is a CRC-32 in hex, a space and a JSON object. The first line describes the task. Each later
one is a record of `records.py`, so any leading part of a log is a whole state. A record with only
`created` says that the log was taken up again after a newer one of the same parameters. Format 1 is
read too.
"""

import contextlib
import json
import logging
import os
import re
import shutil
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from barrierlab.errors import BarrierlabError, InputError
from barrierlab.interrupts import interruptible
from barrierlab.simulation.counts import Failure, Tally
from barrierlab.simulation.identity import changes_between
from barrierlab.simulation.records import applied, array_as_json, from_format_1, record_of
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers import SAMPLERS
from barrierlab.writing import lost_input, unused_name, writer_of

FORMAT = 2
_logger = logging.getLogger("barrierlab")


def log_path(out: str | os.PathLike[str], key: str) -> Path:
    """Where a task's counts are saved."""
    return Path(out) / "counts" / f"{key}.log"


def load_results(out: str | os.PathLike[str]) -> list[Result]:
    """All the points saved in a folder, oldest first. Unfinished ones are among them.

    Args:
        out: The `out` of earlier calls or commands.

    Returns:
        A result for each log of counts. Where a plugin or a file changed between two runs of a
        point, both are there.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> with tempfile.TemporaryDirectory() as out:
        ...     code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        ...     _ = bl.simulate(code, channel, workers=1, out=out)
        ...     [result.parameters["channel.p"] for result in bl.load_results(out)]
        [0.1]
    """
    if not Path(out).is_dir():
        raise InputError(f"{out} is not a folder of results")
    logs = (_read(path)[:2] for path in (Path(out) / "counts").glob("*.log"))
    results = [summarise(header, tally) for header, tally in logs if header and not tally.is_empty]
    return sorted(results, key=lambda result: (result.created, result.key))


def load_failures(out: str | os.PathLike[str], key: str) -> tuple[Failure, ...]:
    """The failed frames that were saved for the point with this key."""
    return _read(log_path(out, key))[1].failures


class Log:
    """The one writer of a task's log."""

    def __init__(self, path: Path, header: Header) -> None:
        self._path, self.header, self.saved, self._size = path, header, Tally(), 0
        if path.exists():
            if writer_of(path).is_input(path):
                raise lost_input(path)
            found, self.saved, self._size = _read(path, writing=True)
            self.header = found or header
            if self._size < path.stat().st_size:
                with self._saving():
                    shutil.copyfile(path, unused_name(path.with_suffix(""), "damaged"))

    def save(self, tally: Tally) -> None:
        """Append what has changed."""
        if tally is self.saved or tally.is_empty:
            return
        with interruptible(hold=True):  # The file and `saved` must change together.
            records = [] if self._size else [{"format": FORMAT, **self.header._asdict()}]
            self._append([*records, record_of(tally, self.saved)], flush=bool(tally.stopped_by))
            self.saved = tally

    def renew(self) -> None:
        """Make these the newest counts of their parameters, which are the ones that tables show."""
        self.header = self.header._replace(created=time.time())
        self._append([{"created": self.header.created}], flush=False)

    def _append(self, records: list[dict[str, Any]], *, flush: bool) -> None:
        content = b"".join(map(_line, records))
        with self._saving():
            _unshare(self._path)
            with self._path.open("ab") as file:
                file.truncate(self._size)
                file.write(content)
                file.flush()
                if flush:
                    os.fsync(file.fileno())
        self._size += len(content)

    @contextlib.contextmanager
    def _saving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BarrierlabError(
                f"cannot save counts in {self._path}: {error.strerror}. The first "
                f"{self.saved.frames:,} frames are safe and only the last batches are lost; "
                "mend that and run the same command again"
            ) from None


def _unshare(path: Path) -> None:
    """Put a copy in place of a link, so that a snapshot made with `cp -al` stays as it was."""
    if path.exists() and (path.is_symlink() or path.stat().st_nlink > 1):
        shutil.copyfile(path, unused_name(path.with_suffix(""), "copy")).replace(path)


@contextlib.contextmanager
def open_log(
    out: str | os.PathLike[str], header: Header, problems: Sequence[str] = ()
) -> Iterator[Log]:
    """Become the writer of a task's log, or refuse if another process is.

    Args:
        problems: Why the task's identity could not be established, if it could not.
    """
    import filelock

    path = log_path(out, header.key)
    lock = filelock.FileLock(path.with_suffix(".lock"), timeout=1)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another command is simulating the same point in {out}; wait, or use another out"
        ) from None
    except OSError as error:
        raise InputError(f"cannot save counts in {out}: {error.strerror}") from None
    try:
        log, earlier = Log(path, header), _newest_other(path, header)
        if problems:
            text = "note: the counts are saved, but no run continues them or any others: "
            _say_once(path.parent, text + "; ".join(problems), None)
        elif earlier and log.saved.is_empty:
            cause, event = changes_between(earlier.identity, header.identity)
            text = f"note: starting anew beside the earlier counts in {out}, since {cause}"
            _say_once(path.parent, text, event)
        elif earlier and earlier.created > log.header.created:
            log.renew()
        yield log
    finally:
        lock.release()


_said: dict[Path, list[object]] = {}
_listed: dict[Path, dict[str, str]] = {}


def _say_once(folder: Path, text: str, event: object) -> None:
    """One edit gives one note, however many points it concerns."""
    said = _said.setdefault(folder.absolute(), [])
    if (text, event) not in said:
        said.append((text, event))
        _logger.warning("%s", text)


def _newest_other(path: Path, header: Header) -> Header | None:
    """The header of the newest other log in the folder that has the same parameters."""
    listed, others = _listed.setdefault(path.parent.absolute(), {}), []
    wanted = _point_of(header.parameters)
    for name in os.listdir(path.parent):  # noqa: PTH208
        if name.endswith(".log") and name != path.name:
            try:
                if name not in listed:
                    with path.with_name(name).open("rb") as file:
                        listed[name] = _point_of(json.loads(file.readline()[9:])["parameters"])
                if listed[name] == wanted:
                    others.append(_read(path.with_name(name), quietly=True)[0])
            except (OSError, ValueError, KeyError, TypeError):
                continue  # Whoever reads that log's counts is told.
    return max(filter(None, others), key=lambda other: other.created, default=None)


def _point_of(parameters: dict[str, Any]) -> str:
    return re.sub(r" at 0x[0-9a-fA-F]+", "", json.dumps(parameters, sort_keys=True))


def _line(record: dict[str, Any]) -> bytes:
    text = json.dumps(record, separators=(",", ":"), default=array_as_json).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _read(
    path: Path, *, writing: bool = False, quietly: bool = False
) -> tuple[Header | None, Tally, int]:
    """The state in a log's sound leading part, and that part's size in bytes."""
    header, tally, size = None, Tally(), 0
    try:
        with path.open("rb") as file:
            for number, raw in enumerate(file, 1):
                # A log that went through a Windows checkout or editor is still sound.
                line = raw.rstrip(b"\r\n")
                if not raw.endswith(b"\n") or line[:9] != b"%08x " % zlib.crc32(line[9:]):
                    _logger.log(
                        logging.DEBUG if quietly else logging.WARNING,
                        "warning: %s is cut short or damaged at line %d: the batches from there "
                        "on are lost, and the first %s frames are kept%s",
                        *(path, number, f"{tally.frames:,}", "; continuing" if writing else ""),
                    )
                    break
                record = json.loads(line[9:])
                if header is None:
                    version, header = _header(path, record)
                elif "created" in record:
                    header = header._replace(created=record["created"])
                else:
                    tally = applied(tally, from_format_1(tally, record) if version == 1 else record)
                size += len(raw)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
        raise InputError(f"{path}, line {number}: this is no record of saved counts") from None
    return header, tally, size


def _header(path: Path, record: dict[str, Any]) -> tuple[int, Header]:
    version, readable = record.pop("format"), (1, FORMAT)
    if version not in readable:
        raise InputError(
            f"{path} has format {version}, but this barrierlab reads up to {FORMAT}; upgrade"
        )
    if (sampler := record["parameters"]["sampler"]) not in SAMPLERS:
        raise InputError(f"{path} is from the sampler {sampler}, which is unknown here; upgrade")
    return version, Header(**record)
