"""Both ends of a process that imports MLflow: requests go by file, and answers by line."""

import contextlib
import gc
import importlib
import logging
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

from barrierlab.core.passwords import child_variables, concealed

STOP_SECONDS = 2.0
"""How long a child may go on after an interrupt, or after its parent has gone."""
ORPHANED = threading.Event()

_UNUSED_BY_MLFLOW = ("pandas", "pyarrow", "scipy", "IPython")  # Its client works without them.
# A short command waits for the child's imports. So no garbage is collected during them, and the
# package's own module, which would import all of the public API, is left empty.
_START = """import gc, sys, importlib.util as util
gc.disable()
sys.modules["barrierlab"] = util.module_from_spec(util.find_spec("barrierlab"))
"""
_REQUEST = "request"
_ANSWER = "barrierlab answers: "
QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}


class Child:
    """Runs `main` of a module of this package, with its temporary files in `scratch`.

    A thread calls `listen(kind, text)` for each answer, and last with the kind `ended` and the
    child's last line of output, which after a crash is its error.
    """

    def __init__(self, module: str, scratch: Path, listen: Callable[[str, str], object]) -> None:
        self._scratch = scratch
        call = f"run_child({module!r}, {os.getpid()}, {str(scratch)!a})"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"{_START}from {__name__} import run_child; {call}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            env=QUIET_MLFLOW | dict(os.environ) | child_variables() | {"TMPDIR": str(scratch)},
            start_new_session=True,  # Ctrl-C reaches only the parent, which then ends the child.
        )
        self.listener = threading.Thread(target=self._read, args=[listen], daemon=True)
        self.listener.start()

    def _read(self, listen: Callable[[str, str], object]) -> None:
        assert self.process.stdout
        last = ""
        with self.process.stdout as lines:
            for line in map(str.strip, lines):
                if line.startswith(_ANSWER):
                    kind, _, text = line.removeprefix(_ANSWER).partition(" ")
                    listen(kind, concealed(text))
                elif line:
                    last = line
        listen("ended", concealed(last) or f"its process ended with code {self.process.wait()}")

    def send(self, request: object) -> None:
        """Leave a request in place of any that is unread. A slow child cannot block this."""
        partial = self._scratch / "partial"
        partial.write_bytes(pickle.dumps(request))
        partial.replace(self._scratch / _REQUEST)

    def kill(self) -> None:
        """End the child, and the processes that it has started."""
        with contextlib.suppress(OSError, AttributeError):  # Windows has no process groups.
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()


def answer(kind: str, text: str = "") -> None:
    """In a child, tell the parent something, if it is still there."""
    with contextlib.suppress(OSError):
        print(f"\n{_ANSWER}{kind}", *text.split(), flush=True)


def run_child(module: str, parent: int, folder: str) -> None:
    """The life of a child. It ends with its parent, or with its scratch folder."""
    scratch = Path(folder)

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent and scratch.exists():
            time.sleep(0.1)
        ORPHANED.set()
        time.sleep(STOP_SECONDS)
        leave()

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
    logging.disable()
    sys.modules.update(dict.fromkeys(_UNUSED_BY_MLFLOW))  # type: ignore[arg-type]
    try:
        from pydantic import BaseModel

        BaseModel.model_config["defer_build"] = True  # MLflow defines hundreds, and uses few.
        main = importlib.import_module(f"{__package__}.{module}").main
        gc.freeze()
        gc.enable()
        main(scratch / _REQUEST)
    except Exception as error:
        answer("error", f"{type(error).__name__}: {error}")
    if ORPHANED.is_set():
        leave()
