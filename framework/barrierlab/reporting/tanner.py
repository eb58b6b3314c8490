"""A picture of a code: its Tanner graph or, if it is long, its matrix."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.core.code import Code
from barrierlab.errors import InputError
from barrierlab.reporting.files import replacing

MAX_GRAPH_NODES = 48
_PIXELS = 800
_FORMATS = (".png", ".pdf", ".svg")


def draw_code(code: Code, path: str | os.PathLike[str]) -> Path:
    """Draw a code's Tanner graph, with punctured symbols in grey.

    With more than 48 symbols or checks, the non-zero entries of the matrices are drawn instead.

    Args:
        code: A linear code, or a barrier code, which shows both layers.
        path: The file to write, ending in .png, .pdf or .svg.

    Returns:
        The file.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     draw_code(bl.make_code("hamming", m=3), f"{folder}/graph.svg").name
        'graph.svg'
    """
    from matplotlib.figure import Figure

    file, layers = Path(path), code.matrices
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"{file} is not a picture's name; end it in {', '.join(_FORMATS)}")
    figure = Figure(layout="constrained")
    if len(layers) <= 2 and all(max(each.shape) <= MAX_GRAPH_NODES for each in layers.values()):
        figure.set_size_inches(max(5, 0.3 * code.n + 1), 1.2 + 1.7 * len(layers))
        _draw_graph(figure.add_subplot(), layers, code.punctured)
    else:
        heights = [np.clip(8 * each.shape[0] / code.n, 0.3, 6) for each in layers.values()]
        figure.set_size_inches(9, sum(heights) + 0.8 * len(layers))
        panels = figure.subplots(len(layers), squeeze=False, height_ratios=heights)[:, 0]
        for index, (role, checks) in enumerate(layers.items()):
            _draw_matrix(panels[index], role, checks, f"C{index}")
    try:
        with replacing(file) as partial:
            figure.savefig(partial, format=file.suffix[1:].lower(), dpi=130)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}") from None
    return file


def _caption(role: str, checks: ParityChecks) -> str:
    count, n = checks.shape
    return f"{role}: {count:,} check{'s' * (count != 1)} on {n:,} symbols of GF({checks.field})"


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
    darkest = 1 + 4 * np.median(image) + 2 * (cell > 1) * image.mean()
    extent = -0.5, n - 0.5, count - 0.5, -0.5
    axes.imshow(image, cmap=shades, vmin=0, vmax=darkest, extent=extent, aspect="auto")
    axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.set_title(_caption(role, checks), fontsize=10)
