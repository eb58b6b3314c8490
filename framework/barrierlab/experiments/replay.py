"""Decodes the failed frames that a folder holds again, and shows where their errors lie."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.assumption import Assume
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoder
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError
from barrierlab.experiments.building import Setup, assume_keys
from barrierlab.experiments.rebuilding import defined_classes, saved_task
from barrierlab.experiments.results import saved_counts
from barrierlab.reporting.labels import labels_of
from barrierlab.reporting.table import Report, aligned
from barrierlab.simulation.judging import is_block_error
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task


class ReplayedFrame(NamedTuple):
    """A saved frame that was decoded again.

    Attributes:
        point: The label of the first point that saved it.
        code: The code that it was sent in.
        sent: The codeword, of shape (n,).
        outputs: The channel's raw outputs, of shape (n,).
        positions: Where the channel erred, counting from 0.
        downward: How many of those errors fell to 0.
        fails: Whether decoding failed again, at any point that saved it.
    """

    point: str
    code: Code
    sent: np.ndarray
    outputs: np.ndarray
    positions: tuple[int, ...]
    downward: int
    fails: bool


@dataclass(frozen=True, repr=False)
class Replay(Report):
    """What `replay` found. It prints as the command's report.

    Attributes:
        points: For each point with failed frames: its label as `point`, `replayed_with`, and how
            many frames were `saved`, are now `corrected`, and are still `failing`.
        frames: The frames. One on which several decoders failed is there once.
        unsaved: The labels of the points at which frames failed, but none was saved. `sampler=rare`
            saves none until it has learnt which failures are typical of the true channel.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = bl.simulate(code, channel, workers=1, out=out)
        ...     min(len(frame.positions) for frame in bl.replay(out).frames)
        2
    """

    points: list[dict[str, Any]]
    frames: list[ReplayedFrame]
    unsaved: tuple[str, ...] = ()

    def report(self, show: int = 5) -> str:
        """The points, and for each code its frames by their numbers and positions of errors.

        Args:
            show: How many frames to list for each code, those with the fewest errors first.

        Returns:
            The text that the command prints.
        """
        by_code: dict[int, list[ReplayedFrame]] = {}
        for frame in self.frames:
            by_code.setdefault(id(frame.code), []).append(frame)
        patterns = (_error_patterns(frames, show) for frames in by_code.values())
        tables = [aligned(self.points), *patterns] if self.points else []
        if self.unsaved:
            labels = "; ".join(self.unsaved)
            tables.append(
                f"Frames failed, but none was saved, at: {labels}. Raise the stop limits."
            )
        return "\n\n".join(tables) or "No frame failed."


def replay(
    out: str | os.PathLike[str],
    decoder: Decoder | None = None,
    *,
    assume: Assume = None,
    options: Mapping[str, Any] | None = None,
) -> Replay:
    """Decode the failed frames that a folder holds again, as the command `replay` does.

    Each point keeps up to 100. The code and the channel are the run's own, and files are read from
    the folder's copies. A class that is in no installed package, such as one from a notebook, is
    found by its name if it is defined.

    Args:
        out: The folder of `simulate`, `sweep` or `find_threshold`, or of their commands.
        decoder: By default, the decoder that failed on each frame.
        assume: The channel as the decoder believes it. By default as in the run.
        options: Config keys that adjust the decoder, such as `{"decoder.iterations": 200}`.

    Returns:
        How many frames of each point are corrected now, and the frames themselves.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = bl.simulate(code, channel, workers=1, out=out)
        ...     again = bl.replay(out, bl.make_decoder("map"))
        >>> again.points[0]["corrected"], min(len(frame.positions) for frame in again.frames)
        (0, 2)
    """
    changes = {} if assume is None else {"assume": None} | assume_keys(assume)
    changes = {**(options or {}), **changes}
    if decoder is not None:
        changes["decoder"] = decoder
    for key in changes:
        if not key.partition(".")[0].endswith(("decoder", "assume")):
            raise InputError(f"{key} would have no effect on saved frames; give decoder or assume")
    saved, shared = saved_counts(out), Setup[Any](unlisted=defined_classes())
    tasks = [saved_task(shared, point, changes) for point in saved]
    for key in changes.keys() - shared.known:
        raise shared.unused(key)
    return _replayed(saved, tasks)


def _replayed(saved: Sequence[Result], tasks: Sequence[Task]) -> Replay:
    labels = labels_of([point.parameters for point in saved])
    rows, unsaved = [], []
    prepared: dict[object, Decode] = {}
    distinct: dict[object, ReplayedFrame] = {}
    for label, point, task in zip(labels, saved, tasks, strict=True):
        system = id(task.code), id(task.decoder)
        if system not in prepared:
            prepared[system] = task.chosen_decoder.prepare(task.code)
        if not point.tally.failures:
            if point.block_errors:
                unsaved.append(label)
            continue
        frames = _decoded_again(label, point, task, prepared[system])
        failing = sum(frame.fails for frame in frames)
        counts = {"saved": len(frames), "corrected": len(frames) - failing, "failing": failing}
        rows.append({"point": label, "replayed_with": name_of(task.decoder), **counts})
        # Points that differ only in their decoder share their frames. Within one point a short
        # code may be sent the same word with the same noise twice, and those are two frames.
        sending = id(task.code), id(task.channel), task.seed
        repeats: Counter[object] = Counter()
        for frame in frames:
            content = (sending, frame.sent.tobytes(), frame.outputs.tobytes())
            repeats[content] += 1
            first = distinct.setdefault((content, repeats[content]), frame)
            distinct[content, repeats[content]] = first._replace(fails=first.fails or frame.fails)
    return Replay(rows, list(distinct.values()), tuple(unsaved))


def _decoded_again(label: str, point: Result, task: Task, decode: Decode) -> list[ReplayedFrame]:
    sent, outputs = map(np.stack, zip(*point.tally.failures, strict=True))
    received = task.believed.prepare(task.code).receive(outputs)
    fails = is_block_error(sent, decode(received))
    wrong = received.symbols != sent
    wrong[:, task.code.punctured] = False
    downward = (wrong & (received.symbols == 0)).sum(axis=1).tolist()
    positions = [tuple(np.flatnonzero(row).tolist()) for row in wrong]
    columns = zip(sent, outputs, positions, downward, fails.tolist(), strict=True)
    return [ReplayedFrame(label, task.code, *frame) for frame in columns]


def _error_patterns(frames: list[ReplayedFrame], show: int) -> str:
    code = frames[0].code
    directed = isinstance(code, BarrierCode)

    def kind(frame: ReplayedFrame) -> tuple[int, int]:
        return len(frame.positions), frame.downward if directed else 0

    failing = [frame for frame in frames if frame.fails]
    saved, still = Counter(map(kind, frames)), Counter(map(kind, failing))
    rows = [
        {"channel_errors": errors}
        | ({"down": down, "up": errors - down} if directed else {})
        | {"saved": saved[errors, down], "failing": still[errors, down]}
        for errors, down in sorted(saved)
    ]
    blamed, adjective = (failing, "failing") if failing else (frames, "saved")
    common = Counter(position for frame in blamed for position in frame.positions).most_common(12)
    listed = ", ".join(f"{position} ({count})" for position, count in common)
    lines = [
        f"{name_of(code)} code of length {code.n}, {code.bits_per_word:.1f} bits per word",
        aligned(rows),
        f"Positions most often in error among the {len(blamed)} {adjective} frames: {listed}",
    ]
    for frame in sorted(blamed, key=kind)[:show]:
        lines.append(f"  errors at positions {' '.join(map(str, frame.positions))} ({frame.point})")
    return "\n".join(lines)
