"""Draws a cell's levels with the thresholds that it is read at."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np


def draw_levels(
    laws: Sequence[Any], own: Sequence[float], best: Sequence[float], stem: Path
) -> list[Path]:
    """Write `stem`.png and `stem`.pdf: each level's density, and two sets of thresholds."""
    from barrierlab.reporting.figures.styles import StyledFigure

    figure = StyledFigure(figsize=(7.5, 4.0), layout="constrained")
    axes = figure.add_subplot()
    for symbol, law in enumerate(laws):
        values = np.linspace(law.ppf(1e-5), law.isf(1e-5), 301)
        density, colour = law.pdf(values), f"C{symbol % 10}"
        axes.fill_between(values, density, color=colour, alpha=0.2, linewidth=0)
        axes.plot(values, density, color=colour)
        top = values[density.argmax()], density.max()
        axes.annotate(str(symbol), top, (0, 3), textcoords="offset points", ha="center")
    height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 1}
    axes.vlines(best, 0, 1, color="black", label=f"the best {len(best)}", **height)
    if own:
        label = f"the channel's {len(own)}"
        axes.vlines(own, 0, 1, color="grey", linestyle="--", label=label, **height)
    axes.margins(y=0.1)
    axes.set(xlabel="value read", ylabel="probability density", ylim=(0, None))
    axes.set_title("The level of each symbol", fontsize=10)
    figure.legend(title="Thresholds", loc="outside right upper", fontsize=8.5)
    return figure.save(stem)
