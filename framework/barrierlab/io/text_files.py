"""The one place that opens users' files, and turns their bytes into lines."""

import codecs
import contextlib
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from barrierlab.errors import InputError
from barrierlab.writing.inputs import note_input

MAX_FILE_BYTES = 2**28
MAX_LINE_LENGTH = 2**26
PIECE_BYTES = 2**20

# A file of numbers has too few letters to tell any further code pages apart.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")

FilePath: TypeAlias = str | os.PathLike[str]
Block: TypeAlias = tuple[int, list[str]]
"""Consecutive lines, after the number of the first."""


def name_of_place(place: FilePath | BinaryIO, key: str = "input") -> str:
    """What a message calls a path or a stream."""
    if isinstance(place, str | os.PathLike):
        return os.fspath(place)
    name = str(getattr(place, "name", f"the {key}"))
    return {"<stdin>": "standard input", "<stdout>": "standard output"}.get(name, name)


def problem_at(line: int, problem: str) -> InputError:
    """The error about a line, or with 0 about none. `naming` adds the file."""
    return InputError(f"line {line}: {problem}" if line else problem)


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Put the name of a file in front of each error that reading it raises."""
    try:
        yield
    except InputError as error:
        joint = "," if re.match(r"(line|row|column) \d+:", str(error)) else ":"
        raise InputError(f"{name}{joint} {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        problem = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {problem}") from None


@contextlib.contextmanager
def opened(path: FilePath) -> Iterator[io.BufferedReader]:
    """A file or pipe, unpacked if it is gzip. Errors within get its name."""
    note_input(path)
    with naming(path), Path(path).open("rb") as file:
        is_packed = file.peek(2).startswith(b"\x1f\x8b")
        yield cast(io.BufferedReader, gzip.GzipFile(fileobj=file)) if is_packed else file


def require_within_limit(size: int) -> None:
    """Refuse so many bytes, of a file or of what it unpacks to, if they are past the limit."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_FILE_BYTES >> 20} MiB")


def read_all(file: BinaryIO) -> bytes:
    """The rest of a stream, up to the size limit."""
    content = io.BytesIO()
    while content.write(file.read(PIECE_BYTES)):
        require_within_limit(content.tell())
    return content.getvalue()


def line_blocks(file: BinaryIO, size: int, *, keeps_damage: bool = False) -> Iterator[Block]:
    """All lines of a stream, from `size` bytes at a time.

    With `keeps_damage`, a line that is not text, or is too long, is given with a zero byte in it.
    """
    import chardet

    piece, first, unfinished = file.read(size), 1, ""
    # Bytes that are no text at all have zeros, which are reported below.
    encoding = chardet.detect(piece, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    while piece:
        following = file.read(size)
        text = unfinished + _INVISIBLE.sub("", decoder.decode(piece, final=not following))
        lines = text.split("\n")
        unfinished = lines.pop() if following else ""
        if len(unfinished) > MAX_LINE_LENGTH:
            text = unfinished = "\0"
        if "\0" in text and not keeps_damage:
            at = next(at for at, line in enumerate([*lines, unfinished]) if "\0" in line)
            limit = f"the limit of {MAX_LINE_LENGTH:,} characters"
            raise problem_at(first + at, f"this is not text, or a line past {limit}")
        yield first, lines
        piece, first = following, first + len(lines)


def numbered_lines(content: bytes) -> list[tuple[int, str]]:
    """As `read_lines`, for contents that were read already."""
    blocks = line_blocks(io.BytesIO(content), len(content) + 1)
    numbered = (each for first, lines in blocks for each in enumerate(lines, first))
    return [(number, line) for number, line in numbered if line.strip()]


def read_lines(path: FilePath) -> list[tuple[int, str]]:
    """Read a text file, however an editor or a spreadsheet saved it.

    Args:
        path: A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending.

    Returns:
        The lines that are not blank, stripped, each after its number from 1.

    Examples:
        >>> import pathlib, tempfile
        >>> from barrierlab.algebra import read_lines
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "notes.txt")
        ...     _ = file.write_text("first\\n\\n third", encoding="utf-16")
        ...     read_lines(file)
        [(1, 'first'), (3, 'third')]
    """
    with opened(path) as file:
        return [(number, line.strip()) for number, line in numbered_lines(read_all(file))]
