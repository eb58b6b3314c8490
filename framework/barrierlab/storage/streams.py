"""The inputs and outputs of the three commands: paths, or binary streams."""

import contextlib
import functools
import io
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, TypeAlias

from barrierlab.errors import InputError, OptionError
from barrierlab.io.text_files import naming
from barrierlab.writing import Inputs, lost_input, replacing, set_aside

Place: TypeAlias = str | os.PathLike[str] | BinaryIO


def name_of_place(place: Place, key: str) -> str:
    """What a message calls an input or output."""
    if isinstance(place, str | os.PathLike):
        return os.fspath(place)
    name = str(getattr(place, "name", f"the {key}"))
    return {"<stdin>": "standard input", "<stdout>": "standard output"}.get(name, name)


@contextlib.contextmanager
def reading(place: Place, key: str = "input") -> Iterator[BinaryIO]:
    """An open stream. One that the caller opened stays open."""
    if not isinstance(place, str | os.PathLike):
        yield _binary(place, key, "read")
        return
    try:
        file = Path(place).expanduser().open("rb")
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", error)
        raise OptionError(key, os.fspath(place), f"cannot be read: {problem}") from None
    with file:
        yield file


@contextlib.contextmanager
def rewindable(file: BinaryIO) -> Iterator[BinaryIO]:
    """The stream, or for a pipe a temporary copy on disk, which can be read twice."""
    if getattr(file, "seekable", bool)():
        yield file
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        yield copy


@contextlib.contextmanager
def writing(place: Place, inputs: Sequence[object], overwrite: bool) -> Iterator[BinaryIO]:
    """An open stream. A file appears, or replaces the earlier one, only once it is whole."""
    if isinstance(place, str | os.PathLike):
        with (
            replacing(place, inputs=inputs, overwrite=overwrite) as partial,
            # /dev/stdout may stand for a file that the shell has opened for appending.
            partial.open("ab" if partial.is_file() else "wb") as file,
        ):
            yield file
        return
    name = name_of_place(place, "output")
    if any(place is each for each in inputs):
        raise lost_input(name)
    Inputs(inputs).refuse(_binary(place, "output", "write"), name)
    yield place


def spare_earlier_file(place: Place, file: BinaryIO) -> Path | None:
    """Within `writing`: if `file` would replace one, give it a name beside that, and return it."""
    if not isinstance(place, str | os.PathLike):
        return None
    earlier, written = Path(place).expanduser(), Path(file.name)
    if written == earlier or not earlier.exists():  # The former is a device.
        return None
    file.close()
    return set_aside(written, earlier, "recovered")


class WholeReads:
    """A stream that gives as many bytes as are asked for, though a pipe gives them in pieces.

    Attributes:
        waiting: Bytes to give before those of the file.
    """

    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file, self.name, self.waiting = file, name, b""

    def read(self, size: int) -> bytes:
        """So many bytes, or all that are left."""
        data, self.waiting = self.waiting[:size], self.waiting[size:]
        with naming(self.name):
            while len(data) < size and (piece := self._file.read(size - len(data))):
                data += piece
        return data


def pieces(file: BinaryIO, size: int) -> Iterator[bytes]:
    """The rest of a stream, in pieces of one size."""
    return iter(functools.partial(WholeReads(file, name_of_place(file, "input")).read, size), b"")


def _binary(stream: BinaryIO, key: str, method: str) -> BinaryIO:
    if isinstance(stream, io.TextIOBase) or not hasattr(stream, method):
        advice = "give a path, or a binary stream such as io.BytesIO"
        raise InputError(f"the {key} is a {type(stream).__name__}; {advice}")
    return stream
