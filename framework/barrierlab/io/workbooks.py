"""A sheet of an .xlsx workbook, as the CSV file that the table reader takes."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from barrierlab.errors import InputError
from barrierlab.io.text_files import require_within_limit

ZIP_MARK = b"PK"


@contextmanager
def blaming_damage(form: str) -> Iterator[None]:
    """Around a reader of a binary format. Libraries raise a dozen kinds of error for damage."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"the {form} file is damaged or cut short ({error})") from None


def require_small_archive(content: bytes) -> None:
    """Refuse a zip file that unpacks to more than the size limit."""
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    require_within_limit(sum(member.file_size for member in members))


def sheet_as_csv(content: bytes, name: str | None = None) -> bytes:
    """The named sheet, or the only one with numbers. A line's number is that of its row."""
    import openpyxl

    texts, size = {}, 0
    with blaming_damage(".xlsx"):
        require_small_archive(content)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a size that leaves cells out
            text, has_numbers = io.StringIO(), False
            for row in sheet.iter_rows(values_only=True):
                cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
                has_numbers |= any(cell.isdecimal() or cell[:2] == "0." for cell in cells)
                size += csv.writer(text).writerow(cells)
                require_within_limit(size)
            if sheet.title == name or (name is None and has_numbers):
                texts[sheet.title] = text.getvalue()
    if len(texts) != 1:
        advice = "keep one with numbers, or for a matrix set variable to one"
        raise InputError(f"the workbook has the sheets {', '.join(book.sheetnames)}; {advice}")
    return texts.popitem()[1].encode("utf-8-sig")
