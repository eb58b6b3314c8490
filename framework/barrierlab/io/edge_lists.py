"""Graphs as text: an edge a line."""

import numpy as np

from barrierlab.io.text.number_lines import data_lines, integer_table, without_comments
from barrierlab.io.text_files import FilePath, numbered_lines, opened, read_all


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
