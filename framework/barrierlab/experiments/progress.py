"""Shows a job's progress on standard error: a live bar on a terminal, else lines."""

import sys
import time
from collections.abc import Callable
from typing import Any

from barrierlab.simulation.result import Result

_LINE_SECONDS = 10


class Display:
    """A context manager for the points of one job. It starts no thread: the process forks."""

    def __init__(self, points: int, watch: Callable[[], None] | None) -> None:
        """A job with a `watch` runs beside others, and so never draws a bar."""
        self._points, self._watch, self._done = points, watch, 0
        self._label, self._next_line = "", 0.0
        self._bar: Any = None

    def __enter__(self) -> "Display":
        if self._watch is None and sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

            self._bar = Progress(
                BarColumn(bar_width=10),
                MofNCompleteColumn(),
                TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._task = self._bar.add_task("", total=self._points)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    @staticmethod
    def describe(result: Result) -> str:
        """A result in a few words."""
        bler = f"{result.bler:.3g}" if result.block_errors else f"< {result.bler_high:.3g}"
        return f"BLER {bler}, {result.block_errors:,} errors in {result.frames:,} frames"

    def start(self, label: str) -> None:
        """Begin the next point."""
        self._label, self._next_line = label, time.monotonic() + _LINE_SECONDS
        self._draw(label)

    def update(self, result: Result) -> None:
        """Show the result so far."""
        text = f"{self._label}: {self.describe(result)}"
        self._draw(text)
        if self._bar is None and time.monotonic() > self._next_line:
            self._next_line = time.monotonic() + _LINE_SECONDS
            print(f"{text} so far", file=sys.stderr, flush=True)

    def finish(self, outcome: str) -> None:
        """End the point."""
        self._done += 1
        if self._bar is None:
            line = f"[{self._done}/{self._points}] {self._label}: {outcome}"
            print(line, file=sys.stderr, flush=True)

    def _draw(self, text: str) -> None:
        if self._watch:
            self._watch()
        if self._bar is not None:
            self._bar.update(self._task, description=text, completed=self._done, refresh=True)
