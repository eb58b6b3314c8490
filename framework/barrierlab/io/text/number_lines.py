"""Lines of whole numbers, as edge lists and the formats with a header hold them."""

import itertools
import re
from typing import TypeAlias

import numpy as np

from barrierlab.io.tables import COMMENT, decimal, is_data
from barrierlab.io.text_files import FilePath, numbered_lines, opened, problem_at, read_all

Line: TypeAlias = tuple[int, str]

_SEPARATORS = str.maketrans(',;|"()', "      ")
# What a script or a session has beside its matrices: a remark, a prompt, or a named number.
_ASIDE = re.compile(r"(?<![\w.])%.*|^(>>|octave:\d+>)[^=]*$|^[A-Za-z_]\w* *= *[-+.\de]+ *;?$")


def without_comments(lines: list[Line]) -> list[Line]:
    """The lines that hold more than comments and separators."""
    kept = []
    for number, text in lines:
        if re.search(r"[^\d\s,;]", text):
            text = _ASIDE.sub("", COMMENT.sub("", text.strip(" ")))
        if text.translate(_SEPARATORS).strip():
            kept.append((number, text))
    return kept


def words(line: Line) -> list[str]:
    """The text between separators of any kind."""
    return line[1].translate(_SEPARATORS).split()


def data_lines(lines: list[Line]) -> list[Line]:
    """The lines below the titles."""
    data = list(itertools.dropwhile(lambda line: not is_data(words(line)), lines))
    if not data:
        raise problem_at(1, "the file holds no numbers")
    return data


def integers(line: Line) -> list[int]:
    """The numbers of a line. `1.0` and `1e0` are whole numbers too."""
    cells = words(line)
    if "".join(cells).isdecimal() and max(map(len, cells)) < 16:
        return list(map(int, cells))
    for cell in cells:
        if not (decimal(cell).is_integer() and abs(decimal(cell)) < 2**53):
            raise problem_at(line[0], f"{cell[:20]!r} is not a whole number of up to 15 digits")
    return [int(decimal(cell)) for cell in cells]


def integer_table(lines: list[Line], width: int) -> np.ndarray:
    """The numbers of lines that hold `width` each, with shape (lines, width)."""
    rows = [integers(line) for line in lines]
    for (number, _), row in zip(lines, rows, strict=True):
        if len(row) != width:
            raise problem_at(number, f"the line has {len(row)} numbers, not {width}")
    return np.array(rows, np.int64).reshape(len(rows), width)


def read_edges(path: FilePath) -> np.ndarray:
    """Read a graph from an edge list, as networkx writes it.

    Args:
        path: A text file with two vertex numbers on each line.

    Returns:
        The vertex numbers, with shape (edges, 2).

    Examples:
        >>> import pathlib, tempfile
        >>> from barrierlab.algebra import read_edges
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "path.txt")
        ...     _ = file.write_text("0 1\\n1 2\\n")
        ...     read_edges(file).tolist()
        [[0, 1], [1, 2]]
    """
    with opened(path) as file:
        # networkx ends each line with the edge's attributes.
        lines = without_comments(numbered_lines(read_all(file)))
        return integer_table(data_lines([(at, text.replace("{}", "")) for at, text in lines]), 2)
