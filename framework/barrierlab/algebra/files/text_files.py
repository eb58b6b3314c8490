"""The one place that opens users' text files, however an editor or a spreadsheet saved them."""

import codecs
import io
import os
import re
from pathlib import Path

from barrierlab.errors import InputError

MAX_FILE_BYTES = 2**28

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file or pipe, up to the size limit."""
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


def read_lines(path: str | os.PathLike[str]) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number from 1.

    The file may be UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending.
    """
    return lines_of(read_bytes(path), path)


def lines_of(content: bytes, path: str | os.PathLike[str]) -> list[tuple[int, str]]:
    """As `read_lines`, for contents that were read already."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive, not text; unpack it or save as CSV")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{path}, line {line}: the {encoding} text is damaged") from None
        text = content.decode("cp1252", "replace")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: this is not text; it holds a zero byte")
    lines = re.split("\r*\n|\r", text.translate(_INVISIBLE))
    return [(number, kept) for number, line in enumerate(lines, 1) if (kept := line.strip())]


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
