"""Matrix files of all formats."""

import os

from barrierlab.algebra.alist import parse_alist
from barrierlab.algebra.number_lines import NumberLines, StoredMatrix
from barrierlab.algebra.text_files import read_bytes


def read_matrix(
    path: str | os.PathLike[str], *, variable: str | None = None, field: int | None = None
) -> StoredMatrix:
    """The matrix in a file, and the columns that the file marks as punctured."""
    return parse_alist(NumberLines(read_bytes(path), path), field)
