"""Graphs as text: an edge a line."""

import os

import numpy as np

from barrierlab.algebra.files.number_lines import NumberLines
from barrierlab.algebra.files.text_files import read_bytes


def read_edges(path: str | os.PathLike[str]) -> np.ndarray:
    """The two vertex numbers on each line, with shape (edges, 2)."""
    text = NumberLines(read_bytes(path), path)
    edges = []
    for line in text.lines:
        # networkx ends each line with the edge's attributes.
        edges.append(text.integers(line, [cell for cell in line.cells if cell != "{}"]))
        if len(edges[-1]) != 2:
            raise text.error(line.number, f"an edge is 2 vertex numbers, not {len(edges[-1])}")
    return np.array(edges)
