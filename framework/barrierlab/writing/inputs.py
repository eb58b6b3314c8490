"""The files that a command or a call reads, told apart by the file and not by its name."""

import contextlib
import dataclasses
import os
import stat
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from barrierlab.errors import InputError

_noted: ContextVar[set[Path] | None] = ContextVar("noted", default=None)


@contextlib.contextmanager
def noting_inputs() -> Iterator[None]:
    """Within the block, which is one command, every file given to `note_input` is an input."""
    token = _noted.set(set())
    try:
        yield
    finally:
        _noted.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    """For the reader of a file that no option names, such as a preset."""
    noted = _noted.get()
    if noted is not None:
        noted.add(Path(path).absolute())


def leaves_of(source: Any, seen: set[int] | None = None) -> Iterator[Any]:
    """An object, and all that it holds if it is a dataclass, a dict, a list or a set."""
    seen = set() if seen is None else seen
    if isinstance(source, int | float | None) or id(source) in seen:
        return
    seen.add(id(source))
    yield source
    parts: Any = ()
    if dataclasses.is_dataclass(type(source)):
        parts = [getattr(source, each.name, None) for each in dataclasses.fields(source)]
    elif isinstance(source, Mapping):
        parts = source.values()
    elif isinstance(source, list | tuple | set | frozenset):
        parts = source
    for part in parts:
        yield from leaves_of(part, seen)


def path_named_by(value: object) -> Path | None:
    """A path as it is, and text if it names a file. Other text may hold a password."""
    if not isinstance(value, str | os.PathLike):
        return None
    path = Path(os.path.expanduser(value))  # noqa: PTH111 (it never raises)
    return path if not isinstance(value, str) or _identity(path) else None


class Inputs:
    """The paths and open files anywhere in some plugins, tasks, lists and dicts.

    Text counts where it names a file. A path may also name a folder.
    """

    def __init__(self, sources: object) -> None:
        self._files: set[Path | int] = set()
        self._folders: set[Path] = set()
        self._noted = _noted.get()
        self.add(sources)

    def add(self, sources: object) -> None:
        for leaf in leaves_of(sources):
            path = path_named_by(leaf)
            if path and os.path.isdir(path):  # noqa: PTH112 (it never raises)
                self._folders.add(path.resolve())
            elif path and os.path.exists(path):  # noqa: PTH110
                self._files.add(path.absolute())
            elif hasattr(leaf, "fileno"):
                self._files.add(_descriptor(leaf))

    def includes(self, file: Path | IO[Any]) -> bool:
        """Whether a path or an open file is one of the files, through whatever links."""
        identity = _identity(file if isinstance(file, Path) else _descriptor(file))
        files = self._files.union(self._noted or ())
        return identity is not None and identity in map(_identity, files)

    def encloses(self, file: Path) -> bool:
        """Whether a file lies in one of the folders."""
        return not self._folders.isdisjoint(file.resolve().parents)

    def refuse(self, file: Path | IO[Any], name: object) -> None:
        """Raise if the file is one of the inputs."""
        if self.includes(file):
            raise lost_input(name)


def lost_input(name: object) -> InputError:
    return InputError(f"{name} is an input too, which would be lost; write somewhere else")


def _descriptor(stream: IO[Any]) -> int:
    try:
        return stream.fileno()
    except (OSError, ValueError, AttributeError):  # A stream in memory has none.
        return -1


def _identity(file: Path | int) -> tuple[int, int] | None:
    """None for what stores nothing: a terminal or /dev/null may be both input and output."""
    try:
        status = os.stat(file)  # noqa: PTH116 (it takes a descriptor too)
    except (OSError, ValueError):
        return None
    stores = stat.S_ISREG(status.st_mode) or stat.S_ISBLK(status.st_mode)
    return (status.st_dev, status.st_ino) if stores else None
