"""Graphs as text: an edge a line."""

import os

import numpy as np

from barrierlab.io.text.number_lines import NumberLines
from barrierlab.io.text_files import read_lines


def read_edges(path: str | os.PathLike[str]) -> np.ndarray:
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
    text = NumberLines(read_lines(path), path)
    edges = []
    for line in text.lines:
        # networkx ends each line with the edge's attributes.
        edges.append(text.integers(line, [cell for cell in line.cells if cell != "{}"]))
        if len(edges[-1]) != 2:
            raise text.error(line.number, f"an edge is 2 vertex numbers, not {len(edges[-1])}")
    return np.array(edges)
