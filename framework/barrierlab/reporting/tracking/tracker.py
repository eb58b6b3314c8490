"""Tracks runs in MLflow from a process of its own, so that tracking never costs a result.

That process pays for MLflow's slow start while this one simulates, keeps MLflow's threads out of a
process that forks, and can be given up on.
"""

import contextlib
import dataclasses
import logging
import pickle
import shlex
import subprocess
import sys
import tempfile
import threading
import traceback
import uuid
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType
from typing import IO, NamedTuple

from barrierlab.core.passwords import concealed_argument
from barrierlab.reporting.tracking.children import start_child
from barrierlab.reporting.tracking.database import end_running
from barrierlab.reporting.tracking.runs import CALL_TAG, Run
from barrierlab.reporting.tracking.settings import Tracking, without_login

STOP_SECONDS = 2.0
"""How long the writer may go on after an interrupt."""

_PATIENCE_SECONDS = 120


class Message(NamedTuple):
    """What the writer is sent for each call of `Tracker.log`.

    Attributes:
        tags: For every run.
        source: The script or folder whose git commit the runs record.
    """

    tracking: Tracking
    out: Path
    tags: dict[str, str]
    source: Path
    runs: tuple[Run, ...]


class Tracker:
    """A context manager that logs runs in the background. It warns, and never raises.

    Enter it early. A local store is first touched by `log`. Leaving waits until all is logged, or
    two seconds after an interrupt, and ends any run that is still RUNNING.

    Args:
        tracking: The store and the experiment.
        out: The folder of results. The same folder continues the same runs.

    Attributes:
        succeeded: After leaving, whether every run was logged.
    """

    def __init__(self, tracking: Tracking, out: Path = Path()) -> None:
        self.tracking, self.out, self.succeeded = tracking, out, False
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Tracker":
        self.succeeded, self._warned, self._messages, self._runs = False, False, 0, 0
        if not self.tracking.enabled:
            return self
        self._cleanup = contextlib.ExitStack()
        self._place = without_login(self.tracking.uri or "the default place")
        try:
            self._place, self._database = self.tracking.place, self.tracking.database
            self._tags, self._source = _origin()
            scratch = tempfile.TemporaryDirectory(prefix="barrierlab-", ignore_cleanup_errors=True)
            self._scratch = self._cleanup.enter_context(scratch)
            self.scratch = Path(self._scratch, "files")
            self.scratch.mkdir()
            self._process = process = start_child("writer", self._scratch, self._cleanup)
            self._listener = threading.Thread(
                target=self._listen, args=[process.stdout], daemon=True
            )
            self._listener.start()
            if self.tracking.is_server:
                self._post(())  # A dead server is reported at once, not after the compiling.
        except BaseException as error:
            self._cleanup.close()
            self._process = None
            if not isinstance(error, Exception):
                raise
            self._warn(str(error))
        return self

    def log(self, *runs: Run) -> None:
        """Create the runs, or bring them up to date. It returns at once."""
        if self._process is not None and runs:
            self._runs += len(runs)
            self._post(runs)

    def _post(self, runs: tuple[Run, ...]) -> None:
        # The pipe carries only a file's name, so that a slow writer cannot fill it and block us.
        self._messages += 1
        try:
            runs = tuple(map(_with_absolute_paths, runs))
            message = Message(self.tracking, self.out.resolve(), self._tags, self._source, runs)
            Path(self._scratch, str(self._messages)).write_bytes(pickle.dumps(message))
        except (OSError, pickle.PicklingError, TypeError, AttributeError) as error:
            self._warn(str(error))
        else:
            self._send(str(self._messages))

    def _send(self, line: str) -> None:
        if self._process and self._process.stdin and self._process.poll() is None:
            with contextlib.suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())

    def _listen(self, causes: IO[bytes]) -> None:
        with causes:
            for cause in causes:
                self._warn(cause.decode(errors="replace").strip())

    def _warn(self, cause: str) -> None:
        if not self._warned:
            self._warned = True
            logging.getLogger("barrierlab").warning(
                f"warning: cannot reach or use the MLflow tracking store at {self._place} "
                f"({cause}).\nThe results are saved all the same, and this command with the same "
                "out logs them later."
            )

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if (process := self._process) is None:
            return
        try:
            if self._runs and not isinstance(error, KeyboardInterrupt):
                self._finish(process, "KILLED" if error is None else "FAILED")
        finally:
            try:
                if self._runs and process.poll() is None:
                    self._send("stop")
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(STOP_SECONDS)
            finally:
                self._cleanup.close()
                self._process = None
                self._listener.join(1)
                if self._runs and self._database and not self.succeeded:
                    end_running(self._database, self._tags[CALL_TAG])

    def _finish(self, process: "subprocess.Popen[bytes]", unended: str) -> None:
        """Wait until all is logged. `unended` is the status for runs that are still RUNNING."""
        self._send(unended)
        patience = _PATIENCE_SECONDS + self._runs
        try:
            code = process.wait(patience)
        except subprocess.TimeoutExpired:
            self._warn(f"no answer in {patience} s")
            return
        self._listener.join(1)
        self.succeeded = code == 0
        if code:
            self._warn(f"the process that writes to it ended with code {code}")


def _with_absolute_paths(run: Run) -> Run:
    """The current folder may have changed since the writer started."""
    files = {name: Path(file).absolute() for name, file in run.artifacts.items()}
    return dataclasses.replace(run, artifacts=files)


def _origin() -> tuple[dict[str, str], Path]:
    """The tags that say which command this is, and where to look for its git commit."""
    program = Path(sys.argv[0] if sys.argv else "")
    ours = program.stem == "barrierlab" or program.parts[-3:-1] == ("barrierlab", "cli")
    notebook = "ipykernel" in sys.modules
    script = program.suffix == ".py" and program.stem != "__main__" and not notebook
    name = "barrierlab" if ours else "notebook" if notebook else program.name or "python"
    now = datetime.now(UTC)
    tags = {
        "command": command_line(sys.argv[1:]) if ours else f"{_library_call()} in {name}",
        "started": now.astimezone().isoformat(" ", "seconds"),
        CALL_TAG: f"{now:%Y%m%dT%H%M%S.%f}-{uuid.uuid4().hex[:6]}",
        "mlflow.source.name": name,
        "mlflow.source.type": "NOTEBOOK" if notebook else "LOCAL",
    }
    return tags, program.absolute() if script else Path.cwd()


def _library_call() -> str:
    """The function of ours that the user's code has called, such as `sweep()`."""
    ours = [
        frame.f_code.co_qualname
        for frame, _ in traceback.walk_stack(None)
        if frame.f_globals.get("__name__", "").startswith("barrierlab.")
    ]
    return f"{ours[-1] if ours else 'Tracker'}()"


def command_line(arguments: list[str]) -> str:
    """The command as it was typed, without logins and without the values of secret keys."""
    return shlex.join(["barrierlab", *(without_login(concealed_argument(a)) for a in arguments)])
