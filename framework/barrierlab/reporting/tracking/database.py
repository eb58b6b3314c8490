"""What MLflow's client cannot do for a SQLite store: check its version, and follow its moves."""

import contextlib
import re
import shutil
import sqlite3
import tempfile
import time
from pathlib import Path
from urllib.parse import unquote

from barrierlab.errors import InputError
from barrierlab.reporting.tracking.runs import CALL_TAG
from barrierlab.reporting.tracking.settings import sqlite_address
from barrierlab.writing import replacing

ARTIFACTS = "mlartifacts"
"""The folder beside a store that holds its runs' files."""
BESIDE_TAG = "barrierlab.artifactsBesideStore"
"""Marks an experiment whose files belong beside the store, wherever that is."""

_LOCATION = re.compile(r"(?P<home>(?:file:)?/.*)/(?P<tail>(?:mlartifacts|mlruns)(?:/\d+)?)")


def _opened(
    database: Path, mode: str, seconds: float = 20
) -> "contextlib.closing[sqlite3.Connection]":
    address = f"{database.as_uri()}?mode={mode}"
    return contextlib.closing(sqlite3.connect(address, timeout=seconds, uri=True))


def create_store(database: Path) -> None:
    """Set the tables up elsewhere first: a store that is killed half-way is broken for good."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as folder:
        new = Path(folder, "mlflow.db")
        SqlAlchemyStore(
            sqlite_address(new), (database.parent / ARTIFACTS).as_uri()
        ).engine.dispose()
        with replacing(database, overwrite=True) as partial:
            shutil.copyfile(new, partial)


def require_current_schema(address: str) -> None:
    """Refuse a database of another MLflow. Merely opening an older one would migrate it."""
    import mlflow
    import sqlalchemy
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory

    engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        tables = sqlalchemy.inspect(connection).get_table_names()
        revision = MigrationContext.configure(connection).get_current_revision()
    migrations = ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations"))
    if not tables or revision == migrations.get_current_head():
        return
    elsewhere = "set tracking.uri to another store"
    if revision is None or "experiments" not in tables:
        raise InputError(f"it is a database, but not one of MLflow's; {elsewhere}")
    if revision not in {each.revision for each in migrations.walk_revisions()}:
        raise InputError(
            f"an MLflow newer than {mlflow.__version__} wrote it; upgrade MLflow, or {elsewhere}"
        )
    raise InputError(
        f"an MLflow older than {mlflow.__version__} wrote it, so it is left as it is; {elsewhere} "
        "or to a server of that MLflow, or keep a copy and migrate it for good with "
        "`mlflow db upgrade URI`"
    )


def follow_move(database: Path) -> None:
    """Point a moved or copied store at the artifacts beside it. MLflow records absolute paths.

    A folder that the user chose for an experiment's artifacts stays as it is.
    """
    with _opened(database, "rw") as store, store:
        query = "select experiment_id, artifact_location from experiments"
        places = {n: _LOCATION.fullmatch(place or "") for n, place in store.execute(query)}
        query = "select experiment_id from experiment_tags where key = ?"
        marked = {number for (number,) in store.execute(query, [BESIDE_TAG])}
        # In a store that we created, the Default experiment shows where the store then was.
        default = places.get(0)
        first_home = default["home"] if default and default["tail"] == f"{ARTIFACTS}/0" else None
        for number, place in places.items():
            if place is None or _local(place[0]) == (beside := database.parent / place["tail"]):
                continue
            query = "select run_uuid, artifact_uri from runs where experiment_id = ?"
            runs = store.execute(query, [number]).fetchall()
            brought = {run for run, _ in runs if (beside / run).is_dir()}
            if not (brought or number in marked or place["home"] == first_home):
                continue
            update = "update experiments set artifact_location = ? where experiment_id = ?"
            store.execute(update, [beside.as_uri(), number])
            store.executemany(
                "update runs set artifact_uri = ? where run_uuid = ?",
                [
                    ((beside / run / "artifacts").as_uri(), run)
                    for run, old in runs
                    if run in brought or not _local(old).exists()
                ],
            )


def _local(location: str) -> Path:
    is_uri = location.startswith("file:")
    return Path(unquote(re.sub("^file:(//)?", "", location)) if is_uri else location)


def end_running(database: Path, call: str) -> None:
    """Mark a call's RUNNING runs as KILLED, however many, once its writer is gone."""
    with contextlib.suppress(sqlite3.Error), _opened(database, "rw", 0.5) as store, store:
        store.execute(
            "update runs set status = 'KILLED', end_time = ? where status = 'RUNNING' and "
            "run_uuid in (select run_uuid from tags where key = ? and value = ?)",
            [int(time.time() * 1000), CALL_TAG, call],
        )
