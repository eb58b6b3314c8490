"""Serves MLflow's pages on this machine, with a link that opens on a folder's results."""

import atexit
import contextlib
import html
import logging
import os
import queue
import socket
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from barrierlab.errors import BarrierlabError, InputError, OptionError
from barrierlab.reporting.tracking.child import Child
from barrierlab.reporting.tracking.runs import saved_identity
from barrierlab.reporting.tracking.settings import Tracking, tracking_of

HOST = "127.0.0.1"
_USUAL_PORT = 5000
_logger = logging.getLogger("barrierlab")


class TrackingPages:
    """MLflow's pages, as `serve_tracking` returns them. A `with` block closes them at its end.

    Attributes:
        link: The address to open in a browser.
        is_serving: Whether a server was started for them, and has not been closed.
    """

    def __init__(self, tracking: Tracking, out: Path | None, port: int | None) -> None:
        self._answers: queue.SimpleQueue[tuple[str, str]] = queue.SimpleQueue()
        self._owner, self.is_serving = os.getpid(), port is not None
        self._cleanup = contextlib.ExitStack()
        with contextlib.ExitStack() as cleanup:
            scratch = tempfile.TemporaryDirectory(prefix="barrierlab-", ignore_cleanup_errors=True)
            cleanup.enter_context(scratch)
            child = Child("server", Path(scratch.name), lambda *each: self._answers.put(each))
            cleanup.callback(child.kill)
            child.send((tracking, out, port))
            kind, text = self._answers.get()
            while kind == "note":
                _logger.warning("note: %s", text)
                kind, text = self._answers.get()
            if kind != "route":
                raise InputError(f"cannot show the MLflow store at {tracking.place}: {text}")
            self.link = (f"http://{HOST}:{port}" if port else tracking.place.rstrip("/")) + text
            if port:
                while not _is_listening(port):
                    if not self._answers.empty():
                        self.wait()
                    time.sleep(0.1)
                self._cleanup = cleanup.pop_all()
                atexit.register(self.close)

    def wait(self) -> None:
        """Serve until interrupted. A server that stops by itself is an error."""
        if self.is_serving:
            _, text = self._answers.get()
            if self.is_serving:
                raise BarrierlabError(f"the MLflow server stopped or did not start: {text}")

    def close(self) -> None:
        """Stop the server. It also stops when Python does."""
        if os.getpid() == self._owner:  # A forked worker leaves it running.
            self.is_serving = False
            self._cleanup.close()
            atexit.unregister(self.close)

    def __enter__(self) -> "TrackingPages":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"TrackingPages({self.link})"

    def _repr_html_(self) -> str:
        return f'<a href="{html.escape(self.link)}" target="_blank">Open in MLflow</a>'


def serve_tracking(
    out: str | os.PathLike[str] | None = None,
    *,
    tracking: Tracking | str | os.PathLike[str] | Mapping[str, Any] | None = None,
    port: int | None = None,
) -> TrackingPages:
    """Serve MLflow's pages on 127.0.0.1, in the background, as `barrierlab ui` does.

    If the store is a server already, nothing is started, and the link leads there.

    Args:
        out: The folder whose results the link opens on, in whichever experiment they are. By
            default the folder of the experiment's latest command.
        tracking: The store, as `sweep` takes it: a URI, a path, or a dict of `uri` and
            `experiment`. By default the one that a run would use.
        port: By default 5000, or a free port if that one is taken.

    Returns:
        The pages, once they answer. Open their `link`, and `close()` them when done.

    Examples:
        >>> from barrierlab.reporting.tracking import serve_tracking
        >>> serve_tracking(tracking="nowhere.db")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        barrierlab.errors.InputError: there are no runs in ...; run first, or set tracking.uri
    """
    tracking = tracking_of(True if tracking is None else tracking)
    folder = None if out is None else Path(out).expanduser().resolve()
    if folder and saved_identity(folder) is None:
        problem = "has not been tracked" if folder.is_dir() else "is not a folder"
        raise InputError(f"{out} {problem}; name the out folder of a command that tracked its runs")
    database = tracking.database
    if database and not (database.is_file() and database.stat().st_size):
        raise InputError(f"there are no runs in {database}; run first, or set tracking.uri")
    if tracking.is_server and port is not None:
        _logger.warning("warning: port=%s has no effect, as tracking.uri is a server already", port)
    with contextlib.nullcontext() if tracking.is_server else _reserved(port) as free:
        return TrackingPages(tracking, folder, free)


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


@contextlib.contextmanager
def _reserved(wanted: int | None) -> Iterator[int]:
    """A free port. MLflow takes seconds to bind it, and a second `ui` must not choose it too.

    The UDP port of the same number is the lock: all users see it, and it ends with its process.
    """
    if wanted is not None and not 1 <= wanted <= 65535:
        raise OptionError("port", wanted, "is out of range; use 1 to 65,535")
    for candidate in [wanted] if wanted else [_USUAL_PORT, 0, 0, 0]:
        with socket.socket(type=socket.SOCK_DGRAM) as lock:
            try:
                with socket.create_server((HOST, candidate)) as probe:
                    port = probe.getsockname()[1]
                    lock.bind((HOST, port))
            except OSError:
                continue
            yield port
            return
    raise OptionError("port", wanted, "is taken; use another")
