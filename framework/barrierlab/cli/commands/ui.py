"""Serve the MLflow pages on 127.0.0.1, and print a link that opens on a folder's curves.

With no folder, it opens on the latest command's. If tracking.uri is a server, only the link is
printed. Ctrl-C stops serving.

    barrierlab ui
    barrierlab ui outputs/NAME
    barrierlab ui tracking.uri=sqlite:///elsewhere/mlflow.db port=5050
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.main import one_folder
from barrierlab.core.plugin import Plugin
from barrierlab.reporting.tracking import Tracking, serve_tracking


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to serve.

    Attributes:
        out: The folder whose curves the link opens on. It may be named without out=.
        port: By default 5000, or a free port if that one is taken.
    """

    out: Path | None = None
    port: int | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        self.require_range("port", 1, 65535)


def main(keys: Keys, folders: list[str]) -> None:
    """Serve until interrupted."""
    names = [*folders, str(keys.out)] if keys.out else folders
    out = one_folder(names) if names else None
    if sys.stderr.isatty():
        print("Starting MLflow ...", file=sys.stderr, flush=True)
    with serve_tracking(out, tracking=keys.tracking, port=keys.port) as pages:
        if not pages.is_serving:
            print(pages.link)
            return
        print(f"Open {pages.link}\nCtrl-C stops the server.", flush=True)
        pages.wait()
