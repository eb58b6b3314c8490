"""Decides whether a file may be replaced, and replaces a set of files whole or not at all."""

import contextlib
import dataclasses
import itertools
import logging
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from barrierlab.errors import InputError, OptionError
from barrierlab.interrupts import interruptible
from barrierlab.writing.inputs import Inputs, lost_input
from barrierlab.writing.ledger import LEDGER, UNKNOWN_CONTENTS, FileLedger, contents_digest

_OPEN_STREAM = re.compile(r"/dev/std(out|err)|(/dev|/proc/self)/fd/\d+")
_writers: ContextVar[tuple["Writer", ...]] = ContextVar("writers", default=())
_logger = logging.getLogger("barrierlab")


class _Change(NamedTuple):
    """A file, and the new contents that wait beside it; or None, if it is to be deleted."""

    writer: "Writer"
    file: Path
    partial: Path | None


@dataclass
class Writer:
    """What a command may replace. A launcher's jobs get a copy of it.

    Attributes:
        roots: The folder that the command holds, as it was named and as it resolves.
        ledger: Our own files there. None if the folder is not ours.
        pending: Within `together`, the changes that wait for its end.
    """

    inputs: tuple[Inputs, ...] = ()
    overwrite: bool = False
    roots: tuple[Path, ...] = ()
    ledger: FileLedger | None = None
    pending: list[_Change] | None = None

    def __post_init__(self) -> None:
        if self.overwrite not in (True, False):
            raise OptionError("overwrite", self.overwrite, "is not true or false")

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Within the block, the files of its folder are written by its rules."""
        token = _writers.set((self, *_writers.get()))
        try:
            yield
        finally:
            _writers.reset(token)

    def name_of(self, file: Path) -> str | None:
        """A file's name within the folder, or None if it lies elsewhere."""
        for root in self.roots:
            if file.absolute().is_relative_to(root):
                inner = file.absolute().relative_to(root)
                if ".." not in inner.parts:
                    return inner.as_posix()
        return None

    def is_input(self, file: Path) -> bool:
        """Whether the command reads this file. Our own files in a folder of inputs are none."""
        target = file.resolve()
        if any(each.includes(target) for each in self.inputs):
            return True
        return not self._is_own(file) and any(each.encloses(target) for each in self.inputs)

    def _is_own(self, file: Path) -> bool:
        name = self.name_of(file)
        return bool(self.ledger and name and self.ledger.lists(name)) and not file.is_symlink()

    def check(self, file: Path) -> None:
        """Raise an `InputError` unless the file is absent or may be replaced."""
        target = file.resolve()
        if target.is_dir():
            raise InputError(f"{file} cannot be written: it is a folder")
        if target.is_file() and self.is_input(file):
            raise lost_input(file)
        if target.is_file() and not (self.overwrite or self._is_own(file)):
            whose = ", and is not known to be barrierlab's own" if self.roots else ""
            advice = "add overwrite=true to replace it, or write somewhere else"
            raise InputError(f"{file} exists{whose}; {advice}")

    def matching(self, patterns: Iterable[str]) -> list[Path]:
        """The files of the folder that have these names, which may hold wildcards."""
        named = self.roots[0]
        shown = named.relative_to(Path.cwd()) if named.is_relative_to(Path.cwd()) else named
        return [file for pattern in patterns for file in sorted(shown.glob(pattern))]

    @contextlib.contextmanager
    def delegating(self, patterns: Iterable[str]) -> Iterator[None]:
        """For files that a library writes by itself within the block. They become our own."""
        patterns = list(patterns)
        for file in self.matching(patterns):
            self.check(file)
            self.keep_if_edited(file, None)
        if self.ledger:
            for pattern in patterns:  # Now, since the command may be killed within the block.
                self.ledger.add(pattern, UNKNOWN_CONTENTS)
        earlier = {file: file.stat().st_mtime_ns for file in self.matching(patterns)}
        try:
            yield
        finally:
            for file in self.matching(patterns):
                if file.stat().st_mtime_ns != earlier.get(file):
                    self.record(file, file)

    def keep_if_edited(self, file: Path, new: Path | None) -> None:
        """Copy a file of ours that the user may have changed, before it is replaced."""
        name = self.name_of(file)
        if self.overwrite or not (self.ledger and name and file.is_file()):
            return
        is_new = new is None or contents_digest(new) != contents_digest(file)
        if is_new and self.ledger.is_edited(name, file):
            copy = shutil.copy2(file, unused_name(file, "kept"))
            _logger.warning("note: %s may hold your edits, so it is kept as %s", file, copy)

    def record(self, file: Path, contents: Path) -> None:
        """List a file as our own, if the folder is ours."""
        name = self.name_of(file)
        if self.ledger and name:
            self.ledger.add(name, contents_digest(contents))


def writer_of(file: Path) -> Writer:
    """That of the folder that holds the file, or else one that may replace nothing."""
    return next((each for each in _writers.get() if each.name_of(file)), Writer())


@contextlib.contextmanager
def replacing(
    path: str | os.PathLike[str], *, inputs: object = (), overwrite: bool = False
) -> Iterator[Path]:
    """A path to write to, which becomes the file once the block has ended well.

    A device or a pipe is given as it is, and a link keeps pointing to its file. An `OSError` in the
    block becomes an `InputError` that names the file.

    Args:
        path: The file.
        inputs: As for `Inputs`, beside those of the folder.
        overwrite: Replace it whoever wrote it, unless it is an input.
    """
    file, own = Path(path).expanduser(), Inputs(inputs)
    writer = writer_of(file)
    writer = dataclasses.replace(
        writer, inputs=(own, *writer.inputs), overwrite=overwrite or writer.overwrite
    )
    with naming_errors(file):
        is_device = file.exists() and not (file.is_file() or file.is_dir())
        if is_device or _OPEN_STREAM.fullmatch(file.as_posix()):
            own.refuse(file, file)
            yield file
            return
        writer.check(file)
        target = file.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = _hidden_beside(target)
        try:
            partial.touch(exist_ok=False)
            if target.exists():
                partial.chmod(target.stat().st_mode | 0o200)  # A private file stays private.
            yield partial
            if partial.exists():
                _make(_Change(writer, file, partial))
        except BaseException:
            partial.unlink(missing_ok=True)
            raise


def write_text(path: str | os.PathLike[str], text: str, *, overwrite: bool = False) -> Path:
    """Write a file of text, in UTF-8 and with its line endings as they are."""
    with replacing(path, overwrite=overwrite) as partial:
        partial.write_bytes(text.encode())
    return Path(path)


def remove(file: Path) -> None:
    """Delete a file that is out of date, if it may be replaced. Any other is left alone."""
    writer = writer_of(file)
    try:
        writer.check(file)
    except InputError:
        return
    if file.is_file() and not file.is_symlink():
        _make(_Change(writer, file, None))


@contextlib.contextmanager
def together(folder: Path) -> Iterator[None]:
    """The files that the block writes in a held folder appear at its end: all of them, or none."""
    writer = writer_of(folder)
    if writer.pending is not None:
        yield
        return
    changes = writer.pending = []
    try:
        yield
        _commit(changes)
    finally:
        writer.pending = None
        for change in changes:
            if change.partial:
                change.partial.unlink(missing_ok=True)


@contextlib.contextmanager
def naming_errors(file: object) -> Iterator[None]:
    """Turns the system's errors into ours. A reader that has seen enough is no error."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror or error}") from None


def _make(change: _Change) -> None:
    if change.writer.pending is None:
        _commit([change])
    else:
        change.writer.pending.append(change)


def _commit(changes: list[_Change]) -> None:
    for writer, file, _ in changes:
        writer.check(file)  # It may have appeared, or have been read, in the meantime.
    with interruptible(hold=True), contextlib.ExitStack() as undo:
        backups = []
        for place, (writer, file, partial) in enumerate(changes, 1):
            with naming_errors(file):
                target = file.resolve()
                writer.keep_if_edited(file, partial)
                if not target.exists():
                    undo.callback(target.unlink, missing_ok=True)
                elif place < len(changes) or partial is None:  # The last needs no way back.
                    backups.append(target.replace(_hidden_beside(target)))
                    undo.callback(backups[-1].replace, target)
                if partial:
                    writer.record(file, partial)
                    partial.replace(target)
        undo.pop_all()
        for backup in backups:
            backup.unlink()


def _hidden_beside(file: Path) -> Path:
    return file.with_name(f"{LEDGER}-{secrets.token_hex(8)}")


def unused_name(file: Path, word: str) -> Path:
    """Creates an empty file under the first free name of a.word.txt, a.word-2.txt and so on."""
    for number in itertools.count(1):
        tag = word if number == 1 else f"{word}-{number}"
        free = file.with_name(f"{file.stem}.{tag}{file.suffix}")
        with contextlib.suppress(FileExistsError):
            free.touch(exist_ok=False)
            break
    return free
