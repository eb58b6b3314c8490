"""MLflow stores for tests. That of the first release is quicker to load than a new one to make."""

import contextlib
import sqlite3

from barrierlab.reporting.tracking import Tracking
from installing import ROOT

RELEASE = ROOT / "tests/stored/release-1"


def released_store(folder, home=None, *statements):
    """The release's store in `folder`, as it was written in the folder `home`."""
    script = (RELEASE / "mlflow.sql").read_text().replace("@FOLDER@", (home or folder).as_posix())
    with contextlib.closing(sqlite3.connect(folder / "mlflow.db")) as store:
        store.executescript(";".join([script, *statements]))
    return Tracking(uri=str(folder), experiment="tests")


def select(tracking, query, *values):
    with contextlib.closing(sqlite3.connect(tracking.database)) as store:
        return store.execute(query, values).fetchall()


def statuses(tracking):
    """The name and the status of each run of the experiment."""
    runs = "runs r join experiments e using (experiment_id) where r.lifecycle_stage = 'active'"
    query = f"select r.name, status from {runs} and e.name = ? order by 1"
    return select(tracking, query, tracking.experiment)


def tags_of(tracking, name):
    query = "select key, value from tags join runs using (run_uuid) where name = ?"
    return dict(select(tracking, query, name))
