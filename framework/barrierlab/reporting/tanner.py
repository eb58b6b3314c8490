"""Pictures of Tanner graphs: of a code, which is its matrix if it is long, and of sets in it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.core.code import Code
from barrierlab.errors import InputError
from barrierlab.writing import replacing

MAX_GRAPH_NODES = 48
MAX_SET_EDGES = 400
_PIXELS = 800
_FORMATS = (".png", ".pdf", ".svg")


def draw_code(code: Code, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Draw a code's Tanner graph, with punctured symbols in grey.

    With more than 48 symbols or checks, the non-zero entries of the matrices are drawn instead.

    Args:
        code: A linear code, or a barrier code, which shows both layers.
        path: The file to write, ending in .png, .pdf or .svg.
        overwrite: Replace it if it exists.

    Returns:
        The file.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     draw_code(bl.make_code("hamming", m=3), f"{folder}/graph.svg").name
        'graph.svg'
    """
    figure, layers = new_figure(path), code.matrices
    if len(layers) <= 2 and all(max(each.shape) <= MAX_GRAPH_NODES for each in layers.values()):
        figure.set_size_inches(max(5, 0.3 * code.n + 1), 1.2 + 1.7 * len(layers))
        _draw_graph(figure.add_subplot(), layers, code.punctured)
    else:
        heights = [np.clip(8 * each.shape[0] / code.n, 0.3, 6) for each in layers.values()]
        figure.set_size_inches(9, sum(heights) + 0.8 * len(layers))
        panels = figure.subplots(len(layers), squeeze=False, height_ratios=heights)[:, 0]
        for index, (role, checks) in enumerate(layers.items()):
            _draw_matrix(panels[index], role, checks, f"C{index}")
    return save_figure(figure, path, inputs=code, overwrite=overwrite)


def new_figure(path: str | os.PathLike[str] | None) -> Any:
    """A figure that is to be saved under this name; or, with None, one that pyplot shows."""
    from barrierlab.reporting.figures.styles import StyledFigure

    if path is None:
        from matplotlib import pyplot

        return pyplot.figure(FigureClass=StyledFigure, layout="constrained")
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path} is not a picture's name; end it in {', '.join(_FORMATS)}")
    return StyledFigure(layout="constrained")


def save_figure(
    figure: Any, path: str | os.PathLike[str], *, inputs: object, overwrite: bool
) -> Path:
    """Write a figure of `new_figure`."""
    file = Path(path)
    with replacing(file, inputs=inputs, overwrite=overwrite) as partial:
        figure.savefig(partial, format=file.suffix[1:].lower())
    return file


def _caption(role: str, checks: ParityChecks) -> str:
    count, n = checks.shape
    checks_text = "1 check" if count == 1 else f"{count:,} checks"
    return f"{role}: {checks_text} on {n:,} symbols of GF({checks.field})"


def _draw_graph(axes: Any, layers: dict[str, ParityChecks], punctured: np.ndarray) -> None:
    """Symbols along the middle, the first layer's checks above and the second's below."""
    n = next(iter(layers.values())).n
    for index, (role, checks) in enumerate(layers.items()):
        colour, side, count = f"C{index}", 1 - 2 * index, checks.shape[0]
        places = (np.arange(count) + 0.5) * n / max(count, 1) - 0.5
        if len(checks.columns):
            ends = [checks.columns, places[checks.rows]]
            axes.plot(ends, [0, side], color=colour, linewidth=0.8, alpha=0.7, zorder=1)
        axes.scatter(places, np.full(count, side), s=150, marker="s", color=colour)
        for row, place in enumerate(places):
            axes.text(place, side, row, color="white", ha="center", va="center", fontsize=7)
        caption = _caption(role, checks)
        axes.text((n - 1) / 2, 1.25 * side, caption, color=colour, ha="center", va="center")
    fills = np.where(np.isin(np.arange(n), punctured), "lightgrey", "white")
    axes.scatter(np.arange(n), np.zeros(n), s=200, color=fills, edgecolors="black", zorder=2)
    for position in range(n):
        axes.text(position, 0, position, ha="center", va="center", fontsize=7)
    axes.set(xlim=(-1, n), ylim=(-1.4 if len(layers) > 1 else -0.2, 1.4))
    axes.set_axis_off()


def _draw_matrix(axes: Any, role: str, checks: ParityChecks, colour: str) -> None:
    """Each pixel is shaded by the number of entries in it."""
    from matplotlib.colors import LinearSegmentedColormap

    count, n = max(checks.shape[0], 1), checks.n
    cell = -(-max(count, n) // _PIXELS)
    image = np.zeros((-(-count // cell), -(-n // cell)))
    np.add.at(image, (checks.rows // cell, checks.columns // cell), 1)
    shades = LinearSegmentedColormap.from_list("entries", ["white", colour])
    darkest = 1 + 4 * np.median(image)
    if cell > 1:
        darkest += 2 * image.mean()
    extent = -0.5, n - 0.5, count - 0.5, -0.5
    axes.imshow(image, cmap=shades, vmin=0, vmax=darkest, extent=extent, aspect="auto")
    axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.set_title(_caption(role, checks), fontsize=10)


class Subgraph(NamedTuple):
    """Some symbols of a Tanner graph, with all their checks, of which some are `marked`."""

    title: str
    checks: ParityChecks
    positions: Sequence[int]
    marked: Sequence[int]


def draw_subgraphs(figure: Any, subgraphs: Sequence[Subgraph], caption: str) -> None:
    """A panel for each: symbols are circles and checks squares, which are black if marked."""
    across = 2 if len(subgraphs) == 4 else min(len(subgraphs), 3)
    down = -(-len(subgraphs) // across)
    figure.set_size_inches(max(4.2 * across, 6.5), 4.2 * down + 0.4)
    for index, subgraph in enumerate(subgraphs, 1):
        _draw_subgraph(figure.add_subplot(down, across, index), subgraph)
    figure.supxlabel(caption, fontsize=9, parse_math=False)


def _draw_subgraph(axes: Any, subgraph: Subgraph) -> None:
    from matplotlib.collections import LineCollection

    title, checks, positions, marked = subgraph
    part, count = checks.submatrix(columns=np.array(positions)), len(positions)
    rows, row_of_edge = np.unique(part.rows, return_inverse=True)
    edges = np.stack([part.columns, count + row_of_edge], axis=1).astype(np.int64)
    places = _layout(count + len(rows), edges)
    axes.add_collection(LineCollection(list(places[edges]), colors="0.4", linewidths=0.9, zorder=1))
    scale, is_marked = min(1.0, (30 / len(places)) ** 0.35), np.isin(rows, marked)
    fills = np.where(is_marked, "black", "white")
    axes.scatter(*places[:count].T, s=420 * scale**2, color="#cfe3f5", edgecolors="black")
    axes.scatter(*places[count:].T, s=230 * scale**2, marker="s", color=fills, edgecolors="black")
    inks = ["black"] * count + ["white" if each else "0.3" for each in is_marked]
    for at, (name, ink) in enumerate(zip([*positions, *rows], inks, strict=True)):
        size = (8.5 if at < count else 6.5) * scale * min(1, 3.3 / len(str(name)))
        axes.text(*places[at], name, color=ink, ha="center", va="center", fontsize=size)
    axes.set_title(title, fontsize=10)
    axes.margins(0.09)
    axes.set_axis_off()


def _layout(nodes: int, edges: np.ndarray) -> np.ndarray:
    """Places (nodes, 2) whose distances are near those in the graph, by stress majorisation."""
    from scipy.sparse.csgraph import shortest_path

    adjacent = np.zeros((nodes, nodes))
    adjacent[*edges.T] = 1
    distances = shortest_path(adjacent, directed=False)
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    pulls = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(pulls.sum(axis=1)) - pulls)

    def lengths_of(places: np.ndarray) -> np.ndarray:
        return np.linalg.norm(places[:, None] - places, axis=2)

    def settled(places: np.ndarray) -> np.ndarray:
        for _ in range(80):
            pushes = pulls * distances / np.maximum(lengths_of(places), 1e-9)
            places = inverse @ (np.diag(pushes.sum(axis=1)) - pushes) @ places
        return places

    # It finds a local minimum, so it gets a few starts.
    tries = map(settled, np.random.default_rng(0).normal(size=(4, nodes, 2)))
    return min(tries, key=lambda places: (pulls * (lengths_of(places) - distances) ** 2).sum())
