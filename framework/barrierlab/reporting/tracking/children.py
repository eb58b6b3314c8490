"""Starts and ends the processes that import MLflow."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import IO

from barrierlab.core.passwords import child_variables

_QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


def start_child(
    module: str,
    scratch: str,
    cleanup: contextlib.ExitStack,
    errors: IO[bytes] | int = subprocess.DEVNULL,
) -> "subprocess.Popen[bytes]":
    """Run a module of this package, which reads requests and prints answers, until `cleanup` ends.

    Its arguments are our process id and `scratch`, the folder for all its temporary files.
    """
    with _signals_deferred():
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.{module}", str(os.getpid()), scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            bufsize=0,
            env=_QUIET_MLFLOW | dict(os.environ) | child_variables() | {"TMPDIR": scratch},
            start_new_session=True,  # Ctrl-C reaches only the parent, which then ends the child.
        )
        cleanup.callback(_kill, child)
    return child


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """An interrupt inside `Popen` would lose the id of a process that has already started."""
    caught: list[int] = []
    try:
        with contextlib.ExitStack() as handlers:
            for number in (signal.SIGINT, signal.SIGTERM):
                usual = signal.getsignal(number)
                if callable(usual) and threading.current_thread() is threading.main_thread():
                    handlers.callback(signal.signal, number, usual)
                    signal.signal(number, lambda received, _: caught.append(received))
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


def _kill(child: "subprocess.Popen[bytes]") -> None:
    """End a child, and the processes that it has started."""
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()
    if child.stdin:
        child.stdin.close()


def become_child(when_orphaned: Callable[[], None]) -> IO[str]:
    """Set a child up. Returns the stream for its answers, on which MLflow cannot print."""

    def watch() -> None:
        # The end of input would not do: the parent's forked workers keep the pipe open.
        while os.getppid() == int(sys.argv[1]):
            time.sleep(0.1)
        when_orphaned()

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    warnings.simplefilter("ignore")
    logging.disable()
    answers = os.fdopen(os.dup(1), "w", buffering=1, encoding="utf-8", errors="replace")
    os.dup2(2, 1)
    return answers
