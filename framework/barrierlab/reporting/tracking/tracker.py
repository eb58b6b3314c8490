"""Hands runs to a process that exports them, so that tracking never costs a result.

That process pays for MLflow's slow start while this one simulates, keeps MLflow's threads out of a
process that forks, and can be given up on.
"""

import contextlib
import json
import logging
import math
import shlex
import sys
import tempfile
import time
import traceback
import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.core.passwords import concealed_argument
from barrierlab.errors import InputError
from barrierlab.reporting.tracking.child import STOP_SECONDS, Child
from barrierlab.reporting.tracking.runs import CALL_TAG, FOLDER_TAG, Run, saved_identity
from barrierlab.reporting.tracking.settings import Tracking, without_login
from barrierlab.writing import write_text

_PATIENCE_SECONDS = 120  # For the last export, and a second more for each run.


class Snapshot(NamedTuple):
    """All the runs of a command, as they stand. Each snapshot supersedes those before it.

    Attributes:
        tags: For every run.
        source: The script or folder whose git commit the runs record.
        deadline: After an interrupt, the time after which no run's export is begun.
    """

    tracking: Tracking
    out: Path
    tags: dict[str, str]
    source: Path
    runs: dict[str, Run]
    is_last: bool = False
    deadline: float = math.inf

    def interrupted(self) -> "Snapshot":
        """Half of the time that is left is for the run in hand, which would else stay RUNNING."""
        return self._replace(is_last=True, deadline=time.time() + STOP_SECONDS / 2)


class Tracker:
    """A context manager that exports one folder's runs in the background. It warns, never raises.

    Enter it early: the store is first touched by `log`. Leaving waits until all is exported, or for
    two seconds after an interrupt. A run that is still RUNNING then becomes KILLED.

    Attributes:
        scratch: A temporary folder that lasts until all is exported.
        succeeded: After leaving, whether every run was exported.
    """

    def __init__(self, tracking: Tracking) -> None:
        self.tracking, self.succeeded = tracking, False
        self._child: Child | None = None
        self._snapshot: Snapshot | None = None
        self._is_connected = self._is_quiet = False
        self._place = "tracking.uri"

    def __enter__(self) -> "Tracker":
        self._folder = tempfile.TemporaryDirectory(prefix="barrierlab-", ignore_cleanup_errors=True)
        self.scratch = Path(self._folder.name)
        if self.tracking.enabled:
            try:
                self._place = self.tracking.place
                self._child = Child("export", self.scratch, self._hear)
            except (OSError, RuntimeError) as error:
                self._hear("error", str(error))
        return self

    def log(self, out: Path, *runs: Run) -> None:
        """Have runs created or brought up to date. Call it while holding their folder `out`."""
        if self._child is None:
            return
        try:
            if self._snapshot is None:
                tags, source = _origin()
                tags[FOLDER_TAG] = _identity(out)
                self._snapshot = Snapshot(self.tracking, out.resolve(), tags, source, {})
            self._snapshot.runs.update({run.key: run for run in runs})
            self._child.send(self._snapshot)
        except (OSError, InputError) as error:
            self._hear("error", str(error))

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        child, snapshot = self._child, self._snapshot
        with self._folder:
            if child is None:
                return
            try:
                if snapshot and not isinstance(error, KeyboardInterrupt):
                    patience = _PATIENCE_SECONDS + len(snapshot.runs)
                    self._finish(child, snapshot._replace(is_last=True), patience)
            finally:
                self._is_quiet = True
                try:
                    if snapshot and self._is_connected:
                        self._finish(child, snapshot.interrupted(), STOP_SECONDS)
                finally:
                    child.kill()

    def _finish(self, child: Child, snapshot: Snapshot, seconds: float) -> None:
        with contextlib.suppress(OSError):
            child.send(snapshot)
            child.listener.join(seconds)
        if not self.succeeded:
            self._hear("error", f"no answer in {seconds} s")

    def _hear(self, kind: str, text: str) -> None:
        if kind == "connected":
            self._is_connected = True
        elif kind == "done":
            self.succeeded = self._is_quiet = True
        elif not self._is_quiet:
            self._is_quiet = True
            logging.getLogger("barrierlab").warning(
                f"warning: cannot reach or use the MLflow tracking store at {self._place} "
                f"({text}).\nThe results are saved all the same, and this command with the same "
                "out logs them later."
            )


def _identity(out: Path) -> str:
    identity = saved_identity(out)
    if identity is None:
        identity = uuid.uuid4().hex
        write_text(out / "tracking.json", json.dumps({"format": 1, "id": identity}))
    return identity


def _origin() -> tuple[dict[str, str], Path]:
    """The tags that say which command this is, and where to look for its git commit."""
    program = Path(sys.argv[0] if sys.argv else "")
    name, source = program.name or "python", Path.cwd()
    if "ipykernel" in sys.modules:
        name = "notebook"
    elif program.suffix == ".py" and program.stem != "__main__":
        source = program.absolute()
    if program.stem == "barrierlab" or program.parts[-3:-1] == ("barrierlab", "cli"):
        name = "barrierlab"
        command = shlex.join([name, *(without_login(concealed_argument(a)) for a in sys.argv[1:])])
    else:
        package, stack = Path(__file__).parents[2], traceback.extract_stack()
        call = next(frame.name for frame in stack if package in Path(frame.filename).parents)
        command = f"{call}() in {name}"
    now = datetime.now(UTC)
    tags = {
        "command": command,
        "started": now.astimezone().isoformat(" ", "seconds"),
        CALL_TAG: f"{now:%Y%m%dT%H%M%S.%f}-{uuid.uuid4().hex[:6]}",
        "mlflow.source.name": name,
        "mlflow.source.type": "NOTEBOOK" if name == "notebook" else "LOCAL",
    }
    return tags, source
