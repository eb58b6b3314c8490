"""The process behind `serve_tracking`. It checks the store, makes the link, and then serves."""

import json
import os
import pickle
import shutil
import signal
import sys

from barrierlab.reporting.tracking.children import become_child
from barrierlab.reporting.tracking.database import ARTIFACTS
from barrierlab.reporting.tracking.links import route_to
from barrierlab.reporting.tracking.pages import HOST
from barrierlab.reporting.tracking.store import Store, cause_of


def _main(scratch: str) -> None:
    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)  # MLflow's worker is in our process group.

    answers = become_child(leave)
    tracking, out, port = pickle.load(sys.stdin.buffer)
    environment = dict(os.environ)
    try:
        route, notes = route_to(Store(tracking), out)
    except Exception as error:
        print(json.dumps({"error": cause_of(error)}), file=answers)
        return
    print(json.dumps({"route": route, "notes": notes}), file=answers)
    if port is None:
        return
    from mlflow.cli import cli

    os.environ.clear()
    # In a variable, an address with a password stays out of the list of processes.
    os.environ.update(environment, MLFLOW_BACKEND_STORE_URI=tracking.address)
    arguments = ["server", "--workers", "1", "--host", HOST, "--port", str(port)]
    if tracking.database:
        arguments += ["--artifacts-destination", (tracking.database.parent / ARTIFACTS).as_uri()]
    cli(arguments)


if __name__ == "__main__":
    _main(sys.argv[2])
