"""What MLflow's client cannot do for a database: check its version, and follow its moves."""

import contextlib
import re
import shutil
import sqlite3
import tempfile
import zlib
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import mlflow
import sqlalchemy
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from filelock import FileLock
from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

from barrierlab.errors import InputError
from barrierlab.reporting.tracking.settings import sqlite_address
from barrierlab.startup import cache_folder
from barrierlab.writing import replacing

ARTIFACTS = "mlartifacts"
"""The folder beside a SQLite store that holds its runs' files."""

_LOCATION = re.compile(r"(?P<home>(?:file:)?/.*)/(?P<tail>(?:mlartifacts|mlruns)(?:/\d+)?)")


def create_store(database: Path) -> None:
    """Set the tables up elsewhere first: a store that is killed half-way is broken for good."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{database}.lock", timeout=100), tempfile.TemporaryDirectory() as folder:
        if database.exists() and database.stat().st_size:
            return  # Another command was quicker.
        new, artifacts = Path(folder, "mlflow.db"), (database.parent / ARTIFACTS).as_uri()
        write_tables(new)
        SqlAlchemyStore(sqlite_address(new), artifacts).engine.dispose()  # It adds an experiment.
        with replacing(database, overwrite=True) as partial:
            shutil.copyfile(new, partial)


def write_tables(new: Path) -> None:
    """A database with no experiment. MLflow's migrations take a second, so it is cached."""
    folder, name = cache_folder(), f"mlflow-{mlflow.__version__}-{sqlalchemy.__version__}"
    for file in folder.glob(f"{name}.*.store") if folder else ():
        with contextlib.suppress(OSError):
            content = file.read_bytes()
            if file.suffixes[-2] == f".{zlib.crc32(content):08x}":
                new.write_bytes(content)
                return
    # On a disk, each migration would wait for its writes.
    engine = SqlAlchemyStore("sqlite:///:memory:", new.parent.as_uri()).engine
    memory: Any = engine.raw_connection().driver_connection
    memory.executescript("delete from experiments; vacuum")
    with contextlib.closing(sqlite3.connect(new)) as copy:
        memory.backup(copy)
    if folder:
        with contextlib.suppress(OSError):
            shutil.copyfile(new, folder / f"{name}.{zlib.crc32(new.read_bytes()):08x}.store")


def require_current_schema(address: str) -> None:
    """Refuse a database of another MLflow. Merely opening an older one would migrate it."""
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
    """Point a moved or copied store at the artifacts beside it, and leave those that a user chose.

    MLflow records absolute paths and has no call that changes them. Hence the SQL.
    """
    with contextlib.closing(sqlite3.connect(database, timeout=20)) as store, store:
        query = "select experiment_id, artifact_location from experiments"
        places = {n: _LOCATION.fullmatch(place or "") for n, place in store.execute(query)}
        # In a store that we created, the Default experiment shows where the store then was.
        default = places.get(0)
        first_home = default["home"] if default and default["tail"] == f"{ARTIFACTS}/0" else None
        for number, place in places.items():
            if place is None or _local(place[0]) == database.parent / place["tail"]:
                continue
            beside = database.parent / place["tail"]
            query = "select run_uuid, artifact_uri from runs where experiment_id = ?"
            runs = store.execute(query, [number]).fetchall()
            brought = {run for run, _ in runs if (beside / run).is_dir()}
            if not brought and place["home"] != first_home:
                continue
            update = "update experiments set artifact_location = ? where experiment_id = ?"
            store.execute(update, [beside.as_uri(), number])
            for run, old in runs:
                if run in brought or not _local(old).exists():
                    update = "update runs set artifact_uri = ? where run_uuid = ?"
                    store.execute(update, [(beside / run / "artifacts").as_uri(), run])


def _local(location: str) -> Path:
    is_uri = location.startswith("file:")
    return Path(unquote(re.sub("^file:(//)?", "", location)) if is_uri else location)
