"""Shows progress: a live bar on a terminal or in Jupyter, and else lines on standard error."""

import html
import sys
import time
from collections.abc import Callable
from typing import Any

from barrierlab.simulation.result import Result

_LINE_SECONDS = 10


class Display:
    """A context manager for some points. It starts no thread, because the process forks."""

    def __init__(
        self,
        points: int,
        *,
        shown: bool = True,
        live: bool = True,
        watch: Callable[[Result], object] | None = None,
    ) -> None:
        """Prepare to show so many points.

        Args:
            shown: False shows nothing.
            live: False draws no bar, for a job that runs beside others.
            watch: Called with the result so far, a few times a second.
        """
        self._points, self._shown, self._live, self._watch = points, shown, live, watch
        self._done, self._label, self._next_line = 0, "", 0.0
        self._bar: _TerminalBar | _NotebookBar | None = None

    def __enter__(self) -> "Display":
        if self._shown and self._live and _in_notebook():
            self._bar = _NotebookBar(self._points)
        elif self._shown and self._live and sys.stderr.isatty():
            self._bar = _TerminalBar(self._points)
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.close(self._done)

    @staticmethod
    def describe(result: Result) -> str:
        """A result in a few words."""
        bler = f"{result.bler:.3g}" if result.bler > 0 else f"< {result.bler_high:.3g}"
        return f"BLER {bler}, {result.block_errors:,} errors in {result.frames:,} frames"

    def start(self, label: str) -> None:
        """Begin the next point."""
        self._label, self._next_line = label, time.monotonic() + _LINE_SECONDS
        if self._bar:
            self._bar.show(self._done, label)

    def update(self, result: Result) -> None:
        """Show the result so far."""
        if self._watch:
            self._watch(result)
        text = f"{self._label}: {self.describe(result)}"
        if self._bar:
            self._bar.show(self._done, text)
        elif self._shown and time.monotonic() > self._next_line:
            self._next_line = time.monotonic() + _LINE_SECONDS
            print(f"{text} so far", file=sys.stderr, flush=True)

    def finish(self, outcome: str) -> None:
        """End the point."""
        self._done += 1
        if self._shown and not self._bar:
            line = f"[{self._done}/{self._points}] {self._label}: {outcome}"
            print(line, file=sys.stderr, flush=True)


def _in_notebook() -> bool:
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _TerminalBar:
    def __init__(self, points: int) -> None:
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
        self._task = self._bar.add_task("", total=points)
        self._bar.start()

    def show(self, done: int, text: str) -> None:
        self._bar.update(self._task, description=text, completed=done, refresh=True)

    def close(self, done: int) -> None:
        self._bar.stop()


class _NotebookBar:
    """One output of the cell, updated in place. Plain HTML needs no widget extension."""

    def __init__(self, points: int) -> None:
        self._points, self._next_update = points, 0.0
        display = sys.modules["IPython"].display.display
        self._output = display(self._bundle(0, ""), raw=True, display_id=True)

    def _bundle(self, done: int, text: str) -> dict[str, str]:
        line = f"{done}/{self._points} points {text}".strip()
        bar = f'<progress value="{done}" max="{self._points}"></progress>'
        return {"text/plain": line, "text/html": f"{bar} {html.escape(line)}"}

    def show(self, done: int, text: str) -> None:
        # Jupyter stops forwarding a kernel's messages when they come too fast.
        if time.monotonic() > self._next_update:
            self._next_update = time.monotonic() + 0.1
            self._output.update(self._bundle(done, text), raw=True)

    def close(self, done: int) -> None:
        self._output.update(self._bundle(done, ""), raw=True)
