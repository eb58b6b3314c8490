"""Shows progress: a live bar on a terminal or in Jupyter, and else lines on standard error."""

import sys
import threading
import time
from collections.abc import Callable

from tqdm import tqdm

from barrierlab.simulation.result import Result

_LINE_SECONDS = 10


class Display(tqdm):
    """A context manager that shows the progress of so many points.

    The bar is text, which needs no widget extension in Jupyter.

    Args:
        shown: False shows nothing.
        live: False draws no bar, for a job that runs beside others.
        watch: Called with the result so far, a few times a second.
    """

    monitor_interval = 0  # No thread, as the process forks.

    def __init__(
        self,
        points: int,
        *,
        shown: bool = True,
        live: bool = True,
        watch: Callable[[Result], object] | None = None,
    ) -> None:
        self._watch = watch
        self._done, self._label, self._next_line = 0, "", 0.0
        ipython = sys.modules.get("IPython")
        in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
        has_bar = shown and live and (in_notebook or sys.stderr.isatty())
        self._has_lines = shown and not has_bar
        super().__init__(
            total=points,
            disable=not has_bar,
            file=sys.stdout if in_notebook else sys.stderr,
            bar_format="{bar:10} {n}/{total} {desc}",
            dynamic_ncols=not in_notebook,
            miniters=0,
            mininterval=0.1 if in_notebook else 0,  # Jupyter drops output that comes too fast.
            leave=in_notebook,
        )

    def start(self, label: str) -> None:
        self._label, self._next_line = label, time.monotonic() + _LINE_SECONDS
        self._draw(label)

    def show(self, result: Result) -> None:
        if self._watch:
            self._watch(result)
        text = f"{self._label}: {result}"
        self._draw(text)
        if self._has_lines and time.monotonic() > self._next_line:
            self._next_line = time.monotonic() + _LINE_SECONDS
            print(f"{text} so far", file=sys.stderr, flush=True)

    def finish(self, outcome: str) -> None:
        self._done += 1
        text = f"{self._label}: {outcome}"
        self._draw(text)
        if self._has_lines:
            print(f"[{self._done}/{self.total}] {text}", file=sys.stderr, flush=True)

    def _draw(self, text: str) -> None:
        self.set_description_str(text, refresh=False)
        self.update(self._done - self.n)


Display.set_lock(threading.RLock())
