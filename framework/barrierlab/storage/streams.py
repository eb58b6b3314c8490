"""The inputs and outputs of the three commands: paths, or binary streams."""

import contextlib
import io
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, TypeAlias

from barrierlab.errors import InputError, OptionError
from barrierlab.interrupts import IS_PROGRAM
from barrierlab.io.text_files import name_of_place, naming
from barrierlab.simulation.executors import checked_workers
from barrierlab.writing.inputs import Inputs, lost_input
from barrierlab.writing.writer import replacing, unused_name

Place: TypeAlias = str | os.PathLike[str] | BinaryIO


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
    if _is_seekable(file):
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
    target = earlier.resolve() if earlier.is_symlink() else earlier
    return written.replace(unused_name(target, "recovered"))


def workers_for(workers: int | None, *streams: BinaryIO) -> int:
    """The processes to use. A script may hold a pipe's other end, which a fork would keep open."""
    count = checked_workers(workers)
    return count if IS_PROGRAM or all(map(_is_seekable, streams)) else 1


def _is_seekable(file: BinaryIO) -> bool:
    return getattr(file, "seekable", bool)()


def read_fully(file: BinaryIO, size: int) -> bytes:
    """So many bytes, or all that are left, though a pipe gives them in pieces."""
    data = b""
    with naming(name_of_place(file)):
        while len(data) < size and (piece := file.read(size - len(data))):
            data += piece
    return data


def _binary(stream: BinaryIO, key: str, method: str) -> BinaryIO:
    if isinstance(stream, io.TextIOBase) or not hasattr(stream, method):
        advice = "give a path, or a binary stream such as io.BytesIO"
        raise InputError(f"the {key} is a {type(stream).__name__}; {advice}")
    return stream
