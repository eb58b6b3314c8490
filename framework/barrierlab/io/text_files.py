"""The one place that opens users' text files, however an editor or a spreadsheet saved them."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from barrierlab.errors import InputError
from barrierlab.writing import note_input

MAX_FILE_BYTES = 2**28
MAX_LINE_LENGTH = 2**26

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_OR_WINDOWS = "barrierlab.cp1252"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Reads bytes that are not UTF-8 as Windows-1252."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_OR_WINDOWS, _as_windows_text)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file or pipe, up to the size limit."""
    note_input(path)
    content = io.BytesIO()
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            # In pieces: one read would take memory for the whole limit, and a pipe has no size.
            while not too_large and (piece := file.read(2**20)):
                content.write(piece)
                too_large = content.tell() > MAX_FILE_BYTES
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content.getvalue()


def unpacked(content: bytes, path: str | os.PathLike[str]) -> bytes:
    """The contents of a gzip file, up to the size limit."""
    pieces = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(content)) as file:
            while pieces.tell() <= MAX_FILE_BYTES and (piece := file.read(2**20)):
                pieces.write(piece)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error})") from None
    if pieces.tell() > MAX_FILE_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return pieces.getvalue()


def read_lines(path: str | os.PathLike[str]) -> list[tuple[int, str]]:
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
    return lines_of(read_bytes(path), path)


def lines_of(content: bytes, path: str | os.PathLike[str]) -> list[tuple[int, str]]:
    """As `read_lines`, for contents that were read already."""
    blocks = line_blocks(io.BytesIO(content), path, len(content) + 1)
    numbered = (each for first, lines in blocks for each in enumerate(lines, first))
    return [(number, kept) for number, line in numbered if (kept := line.strip())]


def line_blocks(
    file: BinaryIO, path: str | os.PathLike[str], size: int, *, keeps_damage: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """All lines of a stream, from `size` bytes at a time, with the number of each block's first.

    With `keeps_damage`, a line that is not text, or is too long, is given with a character that
    shows it, and is not refused.
    """
    piece = file.read(size)
    if piece.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text; unpack it or save as CSV")
    encoding = _encoding(piece)
    errors = _OR_WINDOWS if encoding == "utf-8" else "replace" if keeps_damage else "strict"
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    first, unfinished = 1, ""
    while piece:
        following = file.read(size)
        try:
            text = unfinished + _INVISIBLE.sub("", decoder.decode(piece, final=not following))
        except UnicodeDecodeError as error:
            line = first + piece[: error.start].count(b"\n")
            raise InputError(f"{path}, line {line}: the {encoding} text is damaged") from None
        # A line feed that belongs to the last carriage return may come with the next piece.
        whole = text.rstrip("\r")
        lines = re.split("\r*\n|\r", whole) if "\r" in whole else whole.split("\n")
        if "\0" in whole and not keeps_damage:
            line = first + next(at for at, each in enumerate(lines) if "\0" in each)
            raise InputError(f"{path}, line {line}: this is not text; it holds a zero byte")
        unfinished = lines.pop() + text[len(whole) :] if following else ""
        if len(unfinished) > MAX_LINE_LENGTH and keeps_damage:
            unfinished = "\0"
        elif len(unfinished) > MAX_LINE_LENGTH:
            limit = f"the limit of {MAX_LINE_LENGTH:,} characters"
            raise InputError(f"{path}, line {first + len(lines)}: the line is longer than {limit}")
        yield first, lines
        first, piece = first + len(lines), following


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits leave every other byte 0.
    even, odd = content[:200:2], content[1:200:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in others:
            return encoding
    return "utf-8"
