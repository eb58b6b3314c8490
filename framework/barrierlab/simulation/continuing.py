"""Finds the saved counts that a task may continue, and refuses a process that runs other code."""

import contextlib
import itertools
import logging
import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from barrierlab.core.code import Code
from barrierlab.digests import digest
from barrierlab.errors import InputError, PluginError
from barrierlab.simulation.identity import key, witness
from barrierlab.simulation.identity.scripts import DEFINITION
from barrierlab.simulation.inputs import has_contents_of
from barrierlab.simulation.log import Log, locked, log_path, newest_other, read_log
from barrierlab.simulation.result import Header, Result
from barrierlab.simulation.task import Task

_notes_given: set[tuple[Path, str, str]] = set()


@contextlib.contextmanager
def open_log(
    out: str | os.PathLike[str], header: Header, problem: str, examine: Callable[..., Any]
) -> Iterator[Log]:
    """Become the writer of the log that a task continues, or else of a new one.

    Args:
        problem: Why no counts may be continued, if there is a reason.
        examine: Calls a function of `witness` with the task, its code and any more arguments.
    """
    with locked(out, header.key):
        departure = ""
        for path in sorted(log_path(out, header.key).parent.glob(f"{header.key}*.log")):
            log = Log(path, header._replace(key=path.stem))
            if log.saved.is_empty:
                break
            try:
                departure = examine(witness.departure, log.witness, log.saved.failures)
            except BrokenExecutor:
                departure = "crash"
            if not departure:
                break
        else:
            names = (f"{header.key}{n:08x}" if n else header.key for n in itertools.count())
            name = next(name for name in names if not log_path(out, name).exists())
            log = Log(log_path(out, name), header._replace(key=name))
        earlier = newest_other(log_path(out, log.header.key), header)
        if not log.saved.is_empty:
            log.mend()
            if earlier and earlier.created > log.header.created:
                log.renew()
        elif problem:
            _note(out, f"the counts are saved, but no run can continue them: {problem}")
        else:
            with contextlib.suppress(BrokenExecutor):  # The run may never meet such a frame.
                log.witness = examine(witness.witness_of)
            if earlier:
                cause, edit = _cause(earlier.identity, header.identity, departure)
                _note(out, f"starting anew beside the earlier counts in {out}, since {cause}", edit)
        yield log


def _cause(old: dict[str, str], new: dict[str, str], departure: str) -> tuple[str, str]:
    """Why counts start anew, and a digest that is the same for all points of one edit."""
    if departure:
        return witness.CAUSES[departure], ""
    if key.UNKNOWN in old:
        return "what made them is not known", ""
    names = key.differences(old, new)
    if old.get(key.FRAMEWORK) != new[key.FRAMEWORK]:
        names = [key.FRAMEWORK]
    # The options and the frames follow from much else, and differ from point to point.
    causes = [name for name in names if name not in (key.OPTIONS, key.FRAMES)]
    edit = digest([[old.get(name), new.get(name)] for name in causes])
    return f"{' and '.join(causes or names)} changed", edit


def _note(out: str | os.PathLike[str], text: str, edit: str = "") -> None:
    """One edit gives one note, however many points it concerns."""
    if (Path(out).absolute(), text, edit) not in _notes_given:
        _notes_given.add((Path(out).absolute(), text, edit))
        logging.getLogger("barrierlab").warning("note: %s", text)


def is_edited_since(task: Task, result: Result) -> bool:
    """Whether a task that was rebuilt from a saved result would not continue its counts."""
    if task.key != key.task_key_of(result.key):
        return True
    if result.folder is None:
        return False
    saved = read_log(log_path(result.folder, result.key), quietly=True)
    return bool(witness.departure(task, task.code, saved.witness))


def require_same(task: Task, code: Code, who: str) -> None:
    """Refuse a task unless this process has the code and files that its key and witness name."""
    planned, present = task.provenance, task.identify()
    # A node need not have a package that is imported where no batch goes, such as for a plot.
    cause, names = "", key.differences(present.code | planned.code, planned.code | present.code)
    if not planned.witness:  # A script's objects are then the very ones that the key was made of.
        names = [name for name in names if not name.startswith(DEFINITION)]
    if names:
        cause = f"{' and '.join(names)} changed"
    elif planned.witness:
        departure = witness.departure(task, code, planned.witness)
        if departure not in ("", "random"):
            cause = f"{witness.CAUSES[departure]} there"
    if cause:
        advice = "start it again with the same barrierlab, plugins and files, or use workers=1"
        raise PluginError(f"{who} runs other code than this run began with: {cause}; {advice}")
    require_unchanged(task, code)


def require_unchanged(task: Task, code: Code, read_again: Collection[str] = ()) -> None:
    """Refuse to go on with files that have been edited. A cluster's node need not have them.

    Args:
        read_again: The plugins, by config key, that do not go on with what they have already read.
    """
    for option, each in task.inputs.items():
        if each.reading and option.partition(".")[0] not in read_again:
            continue
        for path, name in zip(each.paths, each.copies, strict=False):
            if not path.exists() or has_contents_of(path, name):
                continue
            modified = path.stat().st_mtime_ns
            witness.witness_of(task, code)
            if path.stat().st_mtime_ns == modified:  # Else a plugin writes it, as a log of its own.
                problem = f"{path}, the file of {option}, was changed during this run"
                raise InputError(f"{problem}; put it back to go on, or run again to start anew")
