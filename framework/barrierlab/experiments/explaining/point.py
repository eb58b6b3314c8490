"""Why the frames of one point failed."""

import os
import time
from typing import Any, NamedTuple

import numpy as np

from barrierlab.analysis.failures.causes import CAUSES, LARGEST_SET
from barrierlab.analysis.failures.ranking import FailureSet, Ranking, Shape, Share
from barrierlab.core.as_sent import hides_bits
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.explaining.examining import Examiner
from barrierlab.experiments.explaining.sample import sample_failures
from barrierlab.experiments.explaining.tracing import FrameTrace, listed
from barrierlab.reporting import tanner
from barrierlab.reporting.table import Report, aligned
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task


class ExplainedFrame(NamedTuple):
    """A failure that was examined. Words have shape (n,).

    Attributes:
        layer: The one that failed first, or None if the decoder's answer does not show it.
        positions: The set behind it. Empty if there is no small one.
        share: The part of the BLER that it stands for.
        outputs: The channel's raw outputs.
        word: The decoder's answer.
    """

    cause: str
    layer: str | None
    positions: tuple[int, ...]
    share: float
    sent: np.ndarray
    outputs: np.ndarray
    word: np.ndarray


class ExplainedPoint(Report):
    """The failures of one point, by cause and by set. Each table has its largest share first.

    A share is a tuple of `share`, the ends `low` and `high` of its 95% interval, and `frames`.

    Attributes:
        number: The point's row in the table of results, counting from 0.
        label: What tells it from the other points.
        result: Its counts and rates.
        causes: The share of the BLER of each cause that occurred.
        layers: The share in which each layer failed first.
        shapes: The share of each class of sets, such as the (4, 2) trapping sets.
        sets: Each with `shape`, `positions`, unsatisfied `checks`, `share` and main `cause`.
        equal_columns: For a layer and a group of its equal columns, the share of the sets that lie
            at least half in that group.
        frames: The failures that were examined, each with `cause`, `layer`, `positions`, `share`,
            `sent`, `outputs` and `word`. The heaviest of each set come first, in the sets' order.
        effective_failures: How many failures of equal weight the sample is worth.
        notes: What a reader must know, and what more the decoder could tell.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.01)
        >>> point = bl.explain(bl.simulate(code, channel, workers=1)).points[0]
        >>> str(point.sets[0].shape), point.causes["map_error"].share
        ('codeword of weight 3', 1.0)
    """

    def __init__(self, number: int, label: str, result: Result) -> None:
        self.number, self.label, self.result = number, label, result
        self.causes: dict[str, Share] = {}
        self.layers: dict[str, Share] = {}
        self.shapes: dict[Shape, Share] = {}
        self.sets: list[FailureSet] = []
        self.equal_columns: dict[tuple[str, tuple[int, ...]], Share] = {}
        self.frames: list[ExplainedFrame] = []
        self.effective_failures = 0.0
        self.notes: list[str] = []

    def _examine(self, task: Task, examiner: Examiner, wanted: int, seconds: float) -> None:
        """Fill the tables from so many failures. Half of the time is for drawing them again."""
        self._task, self._examiner, began = task, examiner, time.monotonic()
        sample, notes = sample_failures(task, self.result, examiner.decode, wanted, seconds / 2)
        left = max(seconds - (time.monotonic() - began), seconds / 2)
        frames = sample.sent[:wanted], sample.outputs[:wanted]
        examined = list(examiner.examine(task, *frames, left))
        if not examined:
            self.notes += notes or ["no failure was drawn again in the time; raise seconds"]
            return
        weights = sample.shares(len(examined))
        ranking = Ranking(examiner.layers, [diagnosis for _, diagnosis in examined], weights)
        leaders = [each.members[0] for each in ranking.sets]
        order = list(dict.fromkeys([*leaders, *np.argsort(-weights, kind="stable").tolist()]))
        for at in order:
            word, (cause, layer, positions, *_) = examined[at]
            words = sample.sent[at], sample.outputs[at], word
            self.frames.append(ExplainedFrame(cause, layer, positions, float(weights[at]), *words))
        place = {at: number for number, at in enumerate(order)}
        self.sets = [s._replace(members=tuple(place[at] for at in s.members)) for s in ranking.sets]
        self.causes, self.layers, self.shapes = ranking.causes, ranking.layers, ranking.shapes
        self.equal_columns = ranking.equal_columns
        self.effective_failures = ranking.effective_failures
        self.notes += [*notes, *examiner.advice(set(self.causes))]
        if hides_bits(task.code):
            self.notes.append(
                "a set counts cells alone, and its checks have the punctured bits eliminated"
            )

    @property
    def has_trace(self) -> bool:
        """Whether `trace` can work."""
        return bool(self.frames) and not self._examiner.no_trace

    def trace(self, frame: int = 0) -> FrameTrace:
        """Decode one of `frames` again, iteration by iteration.

        Args:
            frame: Its place in `frames`. Frame k fails on set k, so 0 shows the dominant set.

        Returns:
            The trace, which prints as a table and has `draw()`.
        """
        if not self.frames:
            raise InputError(f"point {self.number} has no failure to trace")
        if not (isinstance(frame, int | np.integer) and 0 <= frame < len(self.frames)):
            raise OptionError("frame", frame, f"is no failure; use 0 to {len(self.frames) - 1}")
        chosen, examiner, task = self.frames[frame], self._examiner, self._task
        if examiner.no_trace:
            raise InputError(f"{examiner.no_trace}; a trace needs the decoder's build_trace")
        received = task.believed.prepare(task.code).receive(chosen.outputs[None])
        (steps,) = examiner.steps(received, examiner.decode(received))
        assert steps is not None
        words, title = np.vstack([received.symbols, steps]), f"Frame {frame}: {chosen.cause}"
        title += f", set {listed(chosen.positions)}" if chosen.positions else ""
        return FrameTrace(title, examiner.layers, chosen.sent, words)

    def _subgraphs(self, show: int) -> list[tanner.Subgraph]:
        drawn: list[tanner.Subgraph] = []
        for rank, each in enumerate(self.sets):
            layer = next(one for one in self._examiner.layers if one.role == each.shape.layer)
            if len(drawn) >= show or not layer.part or each.shape.a > LARGEST_SET:
                continue
            if layer.checks.column_weights[list(each.positions)].sum() <= tanner.MAX_SET_EDGES:
                share = "{share} of the BLER ({95%_interval})".format_map(_cells(each.share))
                title = f"Set {rank}: {each.shape}, {layer.role}\n{share}"
                drawn.append(tanner.Subgraph(title, layer.checks, each.positions, each.checks))
        return drawn

    def draw_sets(
        self, path: str | os.PathLike[str] | None = None, show: int = 6, *, overwrite: bool = False
    ) -> Any:
        """Draw the leading sets on the Tanner graph, each with all its checks.

        Args:
            path: A file to write, ending in .png, .pdf or .svg. By default pyplot shows it.
            show: How many sets, up to 24. Those of over 32 positions or 400 edges are passed over.
            overwrite: Replace the file if it exists.

        Returns:
            The matplotlib figure.
        """
        if not 1 <= show <= 24:
            raise OptionError("show", show, "is out of range; use 1 to 24")
        subgraphs = self._subgraphs(show)
        if not subgraphs:
            raise InputError(f"point {self.number} has no set that is small enough to draw")
        figure = tanner.new_figure(path)
        caption = "Circles are positions and squares are checks. A black check is unsatisfied."
        tanner.draw_subgraphs(figure, subgraphs, caption)
        if path is not None:
            tanner.save_figure(figure, path, inputs=self.result.parameters, overwrite=overwrite)
        return figure

    def report(self, show: int = 6) -> str:
        """The causes, the layers, and the classes and sets with the largest shares.

        Args:
            show: How many classes, and how many sets, to list.

        Returns:
            The text that the command prints for this point.
        """
        parts = [f"Point {self.number}: {self.label}\n{self.result}"]
        if self.frames:
            worth = f"whose effective number is {self.effective_failures:.0f}"
            parts[0] += f"\nShares of the BLER, from {len(self.frames):,} failures, {worth}"
            parts += self._tables(show)
        parts += [f"Note: {note}." for note in self.notes]
        return "\n\n".join(parts)

    def _tables(self, show: int) -> list[str]:
        causes = [{"cause": c, **_cells(s), "meaning": CAUSES[c]} for c, s in self.causes.items()]
        layers = [{"failed_first": role, **_cells(s)} for role, s in self.layers.items()]
        shapes = [{"class": str(k), "layer": k.layer, **_cells(s)} for k, s in self.shapes.items()]
        sets = [
            {"set": rank, "class": str(each.shape), "layer": each.shape.layer, **_cells(each.share)}
            | {"main_cause": each.cause, "positions": listed(each.positions)}
            for rank, each in enumerate(self.sets)
            if each.share.frames > 1
        ]
        columns = [
            {"equal_columns": listed(group), "layer": role, **_cells(share)}
            for (role, group), share in self.equal_columns.items()
        ]
        if len(self._examiner.layers) == 1:
            layers = []
        tables = (causes, layers, shapes[:show], sets[:show], columns[:show])
        return [aligned(rows) for rows in tables if rows]


def _cells(share: Share) -> dict[str, Any]:
    interval = f"{share.low:.1%} to {share.high:.1%}"
    return {"share": f"{share.share:6.1%}", "95%_interval": interval, "frames": share.frames}
