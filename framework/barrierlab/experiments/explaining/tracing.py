"""One frame, iteration by iteration: as a table, and as a picture."""

import itertools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from barrierlab.analysis.failures.layers import Layer
from barrierlab.reporting.table import Report, aligned
from barrierlab.reporting.tanner import new_figure, save_figure

_POSITIONS_DRAWN = 40
_POSITIONS_LISTED = 14


class FrameTrace(Report):
    """A decoder's decisions on one frame. Iteration 0 is the received word. It prints as a table.

    Attributes:
        title: Which frame it is, and its cause.
        sent: The codeword, of shape (n,).
        words: The decisions, of shape (iterations + 1, n), with -1 for an erasure.
        wrong: For each layer, the number of wrong symbols after each iteration.
        unsatisfied: For each layer that has one graph, the number of checks that fail.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("ldpc", n=48), bl.make_channel("bsc", p=0.1)
        >>> result = bl.simulate(code, channel, stop=bl.Stop(frames=20), workers=1)
        >>> bl.explain(result).points[0].trace(0).words.shape[1]
        48
    """

    def __init__(
        self, title: str, layers: Sequence[Layer], sent: np.ndarray, words: np.ndarray
    ) -> None:
        self.title, self.sent, self.words = title, sent, words
        self.wrong = {layer.role: layer.wrong(words, sent).sum(axis=1) for layer in layers}
        self.unsatisfied = {
            layer.role: np.array([layer.unsatisfied(word[None]).sum() for word in words])
            for layer in layers
            if layer.part
        }

    def _counts(self) -> dict[str, np.ndarray]:
        named = len(self.wrong) > 1
        return {
            f"{role}_{name}" if named else name: counts[role]
            for role in self.wrong
            for name, counts in (("wrong", self.wrong), ("unsatisfied", self.unsatisfied))
            if role in counts
        }

    def report(self, rows: int | None = None) -> str:
        """The trace as text. Iterations that change no decision share a row.

        Args:
            rows: The most rows, of which half are the first and half the last. By default all.

        Returns:
            A title and a table.
        """
        table: list[dict[str, Any]] = []
        for _, run in itertools.groupby(range(len(self.words)), lambda i: self.words[i].tobytes()):
            first, *more = run
            wrong = np.flatnonzero(self.words[first] != self.sent)
            table.append(
                {"iteration": f"{first}-{more[-1]}" if more else str(first)}
                | {name: int(counts[first]) for name, counts in self._counts().items()}
                | {"wrong_positions": listed(wrong.tolist())}
            )
        if rows is not None and len(table) > rows + 1:
            table[rows // 2 : len(table) - (rows + 1) // 2] = [{"iteration": "..."}]
        return f"{self.title}\n{aligned(table)}"

    def draw(self, path: str | os.PathLike[str] | None = None, *, overwrite: bool = False) -> Any:
        """Draw the counts, and beneath them the positions that are wrong after each iteration.

        Args:
            path: A file to write, ending in .png, .pdf or .svg. By default pyplot shows it.
            overwrite: Replace it if it exists.

        Returns:
            The matplotlib figure.
        """
        from matplotlib.colors import ListedColormap

        wrong = self.words != self.sent
        ever = np.flatnonzero(wrong.any(axis=0))
        often = np.argsort(-wrong[:, ever].sum(axis=0), kind="stable")
        shown, figure = np.sort(ever[often[:_POSITIONS_DRAWN]]), new_figure(path)
        heights = 2.2, 0.5 + 0.12 * len(shown)
        figure.set_size_inches(8, sum(heights) + 1)
        top, bottom = figure.subplots(2, sharex=True, height_ratios=heights)
        for (name, counts), mark in zip(self._counts().items(), "os^D", strict=False):
            line = "-" if name.endswith("wrong") else "--"
            top.plot(counts, line, marker=mark, markersize=3, label=name.replace("_", " "))
        top.set_title(self.title, fontsize=10, parse_math=False, wrap=True)
        top.set_ylabel("symbols or checks")
        top.set_ylim(bottom=0)
        top.legend(fontsize=8)
        cells = np.select([~wrong, self.words < 0], [0, 1], 2)[:, shown].T  # right, erased, wrong
        shades = ListedColormap(["white", "0.7", "0.15"])
        if len(shown):
            bottom.imshow(cells, cmap=shades, vmin=0, vmax=2, aspect="auto", interpolation="none")
        bottom.set_yticks(range(len(shown)), shown, fontsize=7)
        some = f" ({len(shown)} of {len(ever)})" if len(ever) > len(shown) else ""
        erased = "; grey is erased" if (cells == 1).any() else ""
        bottom.set(xlabel=f"iteration (0 is the received word){erased}")
        bottom.set(ylabel=f"wrong positions{some}")
        for axis in (top.yaxis, bottom.xaxis):
            axis.get_major_locator().set_params(integer=True)
        if path is not None:
            save_figure(figure, path, inputs=(), overwrite=overwrite)
        return figure


def listed(positions: Sequence[int]) -> str:
    """Positions as text, cut short if they are many."""
    more = len(positions) - _POSITIONS_LISTED
    if more <= 2:
        return " ".join(map(str, positions))
    return f"{' '.join(map(str, positions[:_POSITIONS_LISTED]))} and {more} more"
