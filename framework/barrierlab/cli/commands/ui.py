"""Serve the MLflow pages on 127.0.0.1, and print a link that opens on the curves.

If tracking.uri is a server, only the link is printed. Ctrl-C stops serving.

    barrierlab ui
    barrierlab ui tracking.uri=sqlite:///elsewhere/mlflow.db port=5050
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.parse
import urllib.request
from dataclasses import dataclass, field

from barrierlab.cli.campaign import interruptible
from barrierlab.cli.config.request import load
from barrierlab.core.plugin import Plugin
from barrierlab.errors import BarrierlabError, InputError, OptionError
from barrierlab.reporting.tracking import CHART, QUIET_MLFLOW, Tracking

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_START_SECONDS = 180


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to serve.

    Attributes:
        port: By default 5000, or a free port if that one is taken.
    """

    port: int | None = None
    tracking: Tracking = field(default_factory=Tracking)

    def validate(self) -> None:
        self.require_range("port", 1, 65535)


def main(arguments: list[str]) -> None:
    """Serve until interrupted."""
    keys = load(arguments, Keys).keys
    tracking = keys.tracking
    if tracking.is_server:
        try:
            print(_link(tracking.address.rstrip("/"), tracking.experiment))
        except (OSError, ValueError) as error:
            raise InputError(f"the MLflow server does not answer: {error}") from None
        return
    if tracking.database and not tracking.database.is_file():
        raise InputError(
            f"there are no runs in {tracking.database}; run first, or set tracking.uri"
        )
    with contextlib.suppress(KeyboardInterrupt), interruptible():
        _serve(tracking, _free_port(keys.port))


def _serve(tracking: Tracking, port: int) -> None:
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", _HOST, "--port", str(port), "--backend-store-uri", tracking.address]
    environment = QUIET_MLFLOW | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | dict(os.environ)
    print("Starting MLflow ...", file=sys.stderr, flush=True)
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            deadline, link = time.monotonic() + _START_SECONDS, None
            while link is None and server.poll() is None and time.monotonic() < deadline:
                time.sleep(0.2)
                with contextlib.suppress(OSError):
                    link = _link(f"http://{_HOST}:{port}", tracking.experiment)
            if link:
                print(f"Open {link}\nCtrl-C stops the server.", flush=True)
                server.wait()
            log.seek(0)
            last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise BarrierlabError(f"the MLflow server stopped or did not start: {last}")
        finally:
            server.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                server.wait(10)
            server.kill()


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        with contextlib.suppress(OSError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise OptionError("port", wanted, "is taken; use another")


def _link(server: str, experiment: str) -> str:
    """The experiment's chart page. Without `workflowType`, MLflow opens a page with no runs."""
    query = urllib.parse.urlencode({"experiment_name": experiment})
    local = urllib.parse.urlsplit(server).hostname in (_HOST, "localhost")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({} if local else None))
    try:
        with opener.open(
            f"{server}/api/2.0/mlflow/experiments/get-by-name?{query}", timeout=10
        ) as f:
            number = json.load(f)["experiment"]["experiment_id"]
    except urllib.error.HTTPError as error:
        print(f"note: experiment {experiment}: {error.reason}; showing all", file=sys.stderr)
        return f"{server}/#/experiments?workflowType=machine_learning"
    view = f"workflowType=machine_learning&compareRunsMode=CHART&viewStateShareKey={CHART}"
    return f"{server}/#/experiments/{number}/runs?{view}"
