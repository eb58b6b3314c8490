"""What a run holds, and the tags by which it is found again."""

import contextlib
import hashlib
import json
import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from barrierlab.writing import write_text

KEY_TAG = "barrierlab.key"
"""Tells a run from all others: a digest of its folder's identity and its key."""
FOLDER_TAG = "barrierlab.folder"
"""The identity of the run's `out` folder."""
CALL_TAG = "barrierlab.call"
"""The last command or call that logged the run: its start in UTC, and a random suffix."""
CHART_TAG = "barrierlab.chart"
"""The run's x and y metrics, as a JSON list."""
COLOUR_TAG = "mlflow.runColor"
PARENT_TAG = "mlflow.parentRunId"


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


def digest(*texts: str) -> str:
    """What stands for texts in a tag that is searched for: no user's text goes into a query."""
    return hashlib.sha256(" ".join(texts).encode(errors="replace")).hexdigest()[:32]


def having(tag: str, value: str) -> str:
    """MLflow's filter for the runs with this digest or identity."""
    return f"tags.`{tag}` = '{value}'"


def saved_identity(out: Path) -> str | None:
    """The identity of a folder that has been tracked. It stays with the folder when that moves."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        identity = str(json.loads((out / "tracking.json").read_bytes())["id"])
        return identity if re.fullmatch("[0-9a-f]{32}", identity) else digest(identity)
    return None


def folder_identity(out: Path) -> str:
    """The folder's identity, which is made if it has none. Call it with the folder locked."""
    if (identity := saved_identity(out)) is None:
        identity = uuid.uuid4().hex
        write_text(out / "tracking.json", json.dumps({"format": 1, "id": identity}))
    return identity
