"""Cycle codes: the symbols are the edges of a graph, and the checks are its vertices."""

from collections.abc import Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab import ConstituentCode, Distance, OptionError
from barrierlab.algebra import ParityChecks, field_tables, girth, read_edges
from barrierlab_plugins.codes.constituent.matrix import require_file


@dataclass(frozen=True, kw_only=True)
class Cycle(ConstituentCode):
    """The cycle code of a graph, whose minimum distance is the graph's girth.

    Attributes:
        graph: A graph by name. With no other option, the Petersen graph: a (15, 6, 5) code.
        edges: The two vertex numbers of each edge in turn, as in [0,1, 1,2, 2,0]. Python may give
            pairs.
        path: A text file with the two vertex numbers of an edge on each line.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("cycle", edges=[(0, 1), (1, 2), (2, 0)])
        >>> code.n, code.k, code.d
        (3, 1, 3)
    """

    graph: Literal["petersen"] | None = None
    edges: tuple[int, ...] | None = None
    path: Path | None = None

    def __post_init__(self) -> None:
        if np.iterable(self.edges) and not isinstance(self.edges, str):
            items: list[Any] = list(self.edges)
            if all(isinstance(item, Sized) and len(item) == 2 for item in items):
                items = [vertex for item in items for vertex in item]
            object.__setattr__(self, "edges", items)
        super().__post_init__()

    def validate(self) -> None:
        self.require_without("edges", "graph")
        self.require_without("path", "graph", "edges")
        if self.path is not None:
            require_file(self.path)
        if self.edges is not None and (len(self.edges) % 2 or not self.edges):
            raise OptionError("edges", self.edges, "needs two vertex numbers for each edge")

    def build(self) -> ParityChecks:
        edges = read_edges(self.path) if self.path else np.array(self.edges or _petersen())
        vertices, ends = np.unique(edges.ravel(), return_inverse=True)
        ends = ends.reshape(-1, 2)
        # A flow leaves one end and enters the other. A loop is a codeword by itself.
        proper = np.flatnonzero(ends[:, 0] != ends[:, 1])
        values = np.tile([1, field_tables(self.alphabet).negative[1]], len(proper))
        places = ends[proper].ravel(), proper.repeat(2)
        return ParityChecks((len(vertices), len(ends)), *places, values, field=self.alphabet)

    def known_distance(self) -> Distance | None:
        if not self.checks.column_weights.all():
            return Distance(1, exact=True)
        length = girth(self.checks)
        return Distance(length // 2, exact=True) if length else None


def _petersen() -> list[tuple[int, int]]:
    """The pentagon, the spokes and the pentagram."""
    return [
        *((i, (i + 1) % 5) for i in range(5)),
        *((i, i + 5) for i in range(5)),
        *((i + 5, (i + 2) % 5 + 5) for i in range(5)),
    ]
