"""Matrix files of all formats. Each file goes to one reader, chosen by its mark or its name."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from barrierlab.algebra.field import field_tables
from barrierlab.algebra.files.alist import parse_alist
from barrierlab.algebra.files.array_files import Variables, choose, npy_variables, npz_variables
from barrierlab.algebra.files.matlab import matlab_variables
from barrierlab.algebra.files.number_lines import NumberLines, StoredMatrix
from barrierlab.algebra.files.text_files import read_bytes
from barrierlab.algebra.files.text_formats import parse_matrix_market, parse_qc, parse_table
from barrierlab.errors import InputError


def read_matrix(
    path: str | os.PathLike[str], *, variable: str | None = None, field: int | None = None
) -> StoredMatrix:
    """The matrix in a file, and the columns that the file marks as punctured. Nothing is unpickled.

    Args:
        path: An alist, .qc, MATLAB .mat, Matrix Market, .npy, .npz, text or CSV file.
        variable: The name of the matrix in a .mat or .npz file that holds several.
        field: The order q of GF(q). By default what an alist file states, or else 2.
    """
    field_tables(field or 2)
    content, suffix = read_bytes(path), Path(path).suffix.lower()
    if reader := _binary_reader(content, suffix):
        try:
            return StoredMatrix(choose(reader(content), variable, field or 2))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    if re.match(rb"\x80[\x02-\x05]", content):
        raise InputError(f"{path} is a pickle, which could run code; save it with numpy.save")
    if variable is not None:
        raise InputError(f"{path} has no named matrices; leave out variable={variable}")
    text = NumberLines(content, path)
    return _text_reader(text, suffix)(text, field)


def _binary_reader(content: bytes, suffix: str) -> Callable[[bytes], Variables] | None:
    if content.startswith(b"\x93NUMPY"):
        return npy_variables
    if content.startswith(b"PK") and suffix not in (".xlsx", ".ods"):
        return npz_variables
    if re.match(rb"MATLAB \d.\d MAT-file|\x89HDF", content):
        return matlab_variables
    # MATLAB's `save -ascii` and Octave write text under the same suffix.
    return matlab_variables if suffix == ".mat" and b"\0\0" in content[:20] else None


def _text_reader(
    text: NumberLines, suffix: str
) -> Callable[[NumberLines, int | None], StoredMatrix]:
    if suffix == ".mtx" or any("%matrixmarket" in line.text.lower() for line in text.comments):
        return parse_matrix_market
    if suffix in (".alist", ".qc"):
        return parse_alist if suffix == ".alist" else parse_qc
    # MacKay's files have names like 96.3.963. A header is short, and unlike the lines below it.
    header, *body = (line.cells for line in text.lines[:5])
    sized = len(header) in (2, 3) and header[0].isdecimal() and header[0] not in ("0", "1")
    if sized and body and len(header) == 3 and str(len(body[0])) == header[0] != "2":
        is_qc = header[0] != "3" or any("-" in line.text for line in text.lines)
        return parse_qc if is_qc else parse_table
    if sized and len(body) == 4 and len(body[0]) == 2 and len(body[1]) > 2:
        return parse_alist
    return parse_table
