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

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.experiments.folders import saved_folder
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


def main(arguments: list[str]) -> None:
    """Serve until interrupted."""
    request = Request(parse_arguments(arguments), sweeps=False)
    setup = request.build(request.configs[0], Keys)
    request.finish([setup])
    keys = setup.keys
    names = [*request.arguments.names, *([str(keys.out)] if keys.out else [])]
    if len(names) > 1:
        raise InputError(f"ui opens on one folder, not on {' and '.join(names)}; name one")
    out = saved_folder(names[0]) if names else None
    if sys.stderr.isatty():
        print("Starting MLflow ...", file=sys.stderr, flush=True)
    with serve_tracking(out, tracking=keys.tracking, port=keys.port) as pages:
        if not pages.is_serving:
            print(pages.link)
            return
        print(f"Open {pages.link}\nCtrl-C stops the server.", flush=True)
        pages.wait()
