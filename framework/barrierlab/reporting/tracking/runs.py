"""What a run holds, and the tags by which it is found again."""

import contextlib
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

KEY_TAG = "barrierlab.key"  # A digest of the folder's identity and the run's key.
FOLDER_TAG = "barrierlab.folder"
CALL_TAG = "barrierlab.call"  # The last command that logged the run. It sorts by time.
CHART_TAG = "barrierlab.chart"


@dataclass(frozen=True, kw_only=True)
class Run:
    """All that should be known about one MLflow run. Exporting it again adds only what is new.

    Attributes:
        key: Tells the run from others of the same folder.
        status: RUNNING, FINISHED, FAILED or KILLED.
        parent: The key of a run that was logged before.
        parameters: What never changes for this key. All else belongs in `tags`.
        points: The metrics of each point of a curve, or of the one point.
        axis: The metric that tells the points of a curve apart. It alone may be text.
        chart: The x and y metrics that `barrierlab ui` opens on.
        artifacts: Files by their names in the run, as absolute paths.
    """

    key: str
    name: str
    status: str = "FINISHED"
    parent: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    tags: Mapping[str, Any] = field(default_factory=dict)
    points: Sequence[Mapping[str, Any]] = ()
    axis: str | None = None
    chart: tuple[str, str] | None = None
    artifacts: Mapping[str, Path] = field(default_factory=dict)


def digest(*texts: str) -> str:
    """What stands for texts in a tag that is searched for: no user's text goes into a query."""
    return hashlib.sha256(" ".join(texts).encode(errors="replace")).hexdigest()[:32]


def saved_identity(out: Path) -> str | None:
    """The identity of a folder that has been tracked. It stays with the folder when that moves."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        identity = str(json.loads((out / "tracking.json").read_bytes())["id"])
        return identity if re.fullmatch("[0-9a-f]{32}", identity) else digest(identity)
    return None
