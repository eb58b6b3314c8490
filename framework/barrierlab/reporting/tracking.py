"""Tracks runs in MLflow from a process of its own, so that tracking never costs a result.

That process pays for MLflow's slow start while this one simulates, keeps MLflow's threads out of a
process that forks, and can be given up on.
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Any, Literal

from barrierlab.core.plugin import Plugin
from barrierlab.errors import OptionError

QUIET_MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
"""Defaults for the environment of every process that imports MLflow."""

CHART = "bler"
"""The name under which an experiment keeps the view that `barrierlab ui` opens."""

_PATIENCE_SECONDS = 120
_HURRIED_SECONDS = 3


@dataclass(frozen=True, kw_only=True)
class Tracking(Plugin):
    """Where runs are tracked.

    Attributes:
        uri: The MLflow store. By default MLFLOW_TRACKING_URI, else mlflow.db in this folder.
        experiment: The MLflow experiment.
        enabled: false turns tracking off.
    """

    uri: str | None = None
    experiment: str = "barrierlab"
    enabled: bool = True

    def validate(self) -> None:
        if not 0 < len(self.experiment.strip()) <= 250:
            raise OptionError("experiment", self.experiment, "must have 1 to 250 characters")

    @property
    def database(self) -> Path | None:
        """The SQLite file, if the store is one. A plain path means that file, or one inside it."""
        uri = self._given or "mlflow.db"
        if uri.startswith("sqlite:///"):
            return Path(uri.removeprefix("sqlite:///")).resolve()
        if "://" in uri or uri.startswith(("databricks", "file:")):
            return None
        path = Path(uri).expanduser().resolve()
        return path if path.suffix in (".db", ".sqlite") else path / "mlflow.db"

    @property
    def address(self) -> str:
        """The URI to give to MLflow."""
        return f"sqlite:///{self.database}" if self.database else self._given

    @property
    def is_server(self) -> bool:
        """Whether the store is reached over HTTP."""
        return self.address.startswith(("http://", "https://"))

    @property
    def _given(self) -> str:
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI", "")


@dataclass(frozen=True, kw_only=True)
class Run:
    """All that should be known about one MLflow run. Logging it again adds only what is new.

    Attributes:
        key: Tells the run from others of the same `out`.
        parent: The key of a run that was logged before.
        parameters: What never changes for this key. All else belongs in `tags`.
        points: The metrics of each point of a curve, or of the one point.
        axis: The metric that tells the points apart.
        chart: The x and y metrics that `barrierlab ui` opens on.
        artifacts: Files, by their names in the run.
    """

    key: str
    name: str
    status: Literal["RUNNING", "FINISHED", "FAILED", "KILLED"] = "FINISHED"
    parent: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    points: Sequence[Mapping[str, float]] = ()
    axis: str | None = None
    chart: tuple[str, str] | None = None
    artifacts: Mapping[str, Path] = field(default_factory=dict)


class Tracker:
    """A context manager that logs runs in the background. It warns, and never raises.

    Enter it early. A local store is first touched by `log`, and leaving waits until all is logged.

    Attributes:
        succeeded: After leaving, whether every run was logged.
    """

    def __init__(self, tracking: Tracking, out: Path) -> None:
        self.tracking, self.out, self.succeeded = tracking, out, False
        self._process: subprocess.Popen[bytes] | None = None
        self._sent, self._has_runs = 0, False

    def __enter__(self) -> "Tracker":
        if self.tracking.enabled:
            self._mail = tempfile.TemporaryDirectory(prefix="barrierlab-")
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "barrierlab.reporting.mlflow_writer", self._mail.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                env=QUIET_MLFLOW | dict(os.environ),
                start_new_session=True,  # Ctrl-C is for the simulation.
            )
            if self.tracking.is_server:
                self._post(())  # A dead server is reported at once, not after the compiling.
        return self

    def log(self, *runs: Run) -> None:
        """Create the runs, or bring them up to date. It returns at once."""
        self._has_runs = True
        self._post(runs)

    def _post(self, runs: tuple[Run, ...]) -> None:
        if self._process is None or self._process.poll() is not None:
            return
        # The pipe carries only a number, so that a slow store cannot fill it and block us.
        self._sent += 1
        with contextlib.suppress(OSError):
            letter = pickle.dumps((self.tracking, self.out.resolve(), runs))
            Path(self._mail.name, str(self._sent)).write_bytes(letter)
        self._send(str(self._sent))

    def _send(self, line: str) -> None:
        if self._process and self._process.stdin:
            with contextlib.suppress(OSError):
                self._process.stdin.write(f"{line}\n".encode())

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._process is None:
            return
        hurried = isinstance(error, KeyboardInterrupt)
        patience = _HURRIED_SECONDS if hurried else _PATIENCE_SECONDS + self._sent
        self._send("")
        try:
            self.succeeded = self._process.wait(patience if self._has_runs else 0) == 0
        except subprocess.TimeoutExpired:
            if self._has_runs and not hurried:
                warn(self.tracking, f"no answer in {patience} s")
        finally:
            self._process.kill()
            self._process.communicate()
            self._mail.cleanup()


def warn(tracking: Tracking, cause: str) -> None:
    """Say that tracking has failed, without the password that an address may hold."""
    scheme, _, rest = tracking.address.partition("://")
    place = tracking.database or f"{scheme}://{rest.rpartition('@')[2]}"
    print(
        f"warning: cannot reach or use the MLflow tracking store at {place} ({cause}).\n"
        "The results are saved all the same, and this command with the same out logs them later.",
        file=sys.stderr,
        flush=True,
    )


def folder_identity(out: Path) -> str:
    """A name for `out` that stays with it when it is moved. Call it with the folder locked."""
    file = out / "tracking.json"
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        return str(json.loads(file.read_text())["id"])
    identity = uuid.uuid4().hex
    file.write_text(json.dumps({"format": 1, "id": identity}))
    return identity
