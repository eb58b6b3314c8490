"""What the child processes do to a real SQLite store, here run in the tests' own process."""

import importlib
import itertools
import math
import os
import shutil
import types
from pathlib import Path
from unittest import mock

import pytest
import sqlalchemy
from hypothesis import given, settings
from hypothesis import strategies as st

from barrierlab.errors import InputError
from barrierlab.reporting.tracking import Run
from barrierlab.reporting.tracking.child import QUIET_MLFLOW
from barrierlab.reporting.tracking.runs import FOLDER_TAG
from barrierlab.reporting.tracking.tracker import Snapshot
from mlflow_stores import RELEASE, released_store, select, statuses, tags_of

NOTHING = Path("/nowhere/request")
NAMES = map(str, itertools.count())


@pytest.fixture(scope="module")
def child():
    """The modules that import MLflow."""
    with mock.patch.dict(os.environ, QUIET_MLFLOW, MLFLOW_CONFIGURE_LOGGING="false"):
        for name in ("TRACKING_URI", "EXPERIMENT_NAME", "EXPERIMENT_ID"):
            os.environ.pop(f"MLFLOW_{name}", None)
        names = ("database", "export", "server", "store", "view")
        modules = {n: importlib.import_module(f"barrierlab.reporting.tracking.{n}") for n in names}
        with mock.patch("sys.argv", ["pytest"]):
            yield types.SimpleNamespace(**modules)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return released_store(tmp_path_factory.mktemp("store"))


def snapshot(store, *runs, **more):
    tags, by_key = {FOLDER_TAG: "f" * 32}, {run.key: run for run in runs}
    return Snapshot(store, store.database.parent, tags, Path("/"), by_key, **more)


def command(child, store, *runs):
    """Export as a whole command does."""
    last = snapshot(store, *runs, is_last=True)
    assert child.export.Exporter(last).export(last, NOTHING)


def curve(name, points):
    return Run(key=name, name=name, points=points, axis="p", chart=("p", "bler"))


def history(store, name, metric):
    runs = "metrics join runs using (run_uuid) where name = ? and key = ? order by step, timestamp"
    rows = select(store, f"select step, value, is_nan from {runs}", name, metric)
    return [(step, None if is_nan else value) for step, value, is_nan in rows]


def summary(store, name):
    runs = "latest_metrics join runs using (run_uuid) where name = ? and key like 'curve.%'"
    return dict(select(store, f"select key, value from {runs}", name))


POINTS = [
    {"p": 0.001, "bler_high": 1e-6},
    {"p": 0.01, "bler": 1e-3, "bler_high": 2e-3},
    {"p": 0.1, "bler": 1.0, "bler_high": 1.0},
]


@settings(max_examples=4)
@given(st.permutations(POINTS), st.integers(0, 3), st.integers(0, 3))
def test_a_curve_has_each_point_once_and_one_summary_in_whatever_order_it_grew(
    child, store, points, first, second
):
    name = next(NAMES)
    command(child, store, curve(name, points[:first]))
    command(child, store, curve(name, points[min(first, second) :]))
    assert statuses(store).count((name, "FINISHED")) == 1
    assert sorted(value for _, value in history(store, name, "p")) == [0.001, 0.01, 0.1]
    expected = {"points": 3, "bler_min": 1e-6, "bler_max": 1, "bler_geomean": 1e-3}
    expected = {f"curve.{key}": value for key, value in expected.items()}
    assert summary(store, name) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_changed_point_keeps_its_step_and_a_rate_that_no_longer_holds_is_superseded(child, store):
    command(child, store, curve("changed", POINTS[1:]))
    later = [{"p": 0.1, "bler": 0.5, "bler_high": 0.6}, {"p": 0.01, "bler_high": 1e-5}]
    for _ in range(2):
        command(child, store, curve("changed", later))
    assert history(store, "changed", "bler") == [(0, 1e-3), (0, None), (1, 1.0), (1, 0.5)]
    assert summary(store, "changed")["curve.bler_min"] == 1e-5


def test_a_scan_over_text_keeps_each_values_step_when_others_are_added(child, store):
    rates = {"min_sum": 0.1, "sum_product": 0.01, "offset": 0.5}
    for rules in (["min_sum", "sum_product"], ["sum_product"], ["offset", "min_sum"]):
        command(child, store, curve("text", [{"p": rule, "bler": rates[rule]} for rule in rules]))
    assert history(store, "text", "bler") == list(enumerate(rates.values()))
    assert [tags_of(store, "text")[f"step.{step}"] for step in range(3)] == list(rates)
    assert summary(store, "text")["curve.bler_min"] == 0.01


def test_the_next_command_ends_a_run_that_a_kill_or_a_failure_has_left(child, store):
    killed = Run(key="left", name="left", status="RUNNING", tags={"error": "it crashed"})
    child.export.Exporter(snapshot(store)).export(snapshot(store, killed), NOTHING)
    assert ("left", "RUNNING") in statuses(store)
    command(child, store, Run(key="left", name="left"))
    assert [status for name, status in statuses(store) if name == "left"] == ["FINISHED"]
    assert "error" not in tags_of(store, "left")


def test_after_an_interrupt_no_run_is_running_however_many_had_begun(child, tmp_path):
    store = released_store(tmp_path)
    begun = snapshot(store, *(Run(key=f"{i}", name=f"{i}", status="RUNNING") for i in range(5000)))
    exporter = child.export.Exporter(begun)
    with mock.patch.object(child.export, "_MAX_RUNNING", 3):
        exporter.export(begun, NOTHING)
    exporter.export(begun._replace(is_last=True, deadline=-math.inf), NOTHING)
    assert statuses(store) == [("0", "KILLED"), ("1", "KILLED"), ("2", "KILLED")]


def test_a_file_that_cannot_be_copied_spoils_no_status_and_no_other_run(child, store, capsys):
    runs = [Run(key="lacks", name="lacks", artifacts={"a": NOTHING}), Run(key="has", name="has")]
    last = snapshot(store, *runs, is_last=True)
    assert not child.export.Exporter(last).export(last, NOTHING)
    assert {("lacks", "FINISHED"), ("has", "FINISHED")} <= set(statuses(store))
    assert "No such file" in capsys.readouterr().out


def test_a_database_that_goes_away_at_any_kind_of_statement_is_waited_for(child, store):
    seen = set()

    def lose(connection, cursor, statement, *_):
        kind = " ".join(statement.split()[:3])
        if kind not in seen and not kind.startswith("PRAGMA"):
            seen.add(kind)
            raise sqlalchemy.exc.OperationalError(statement, None, OSError("server closed"))

    event = (sqlalchemy.Engine, "before_cursor_execute", lose)
    exporter = child.export.Exporter(snapshot(store))
    sqlalchemy.event.listen(*event)
    try:
        with mock.patch("time.sleep"):
            assert exporter.export(snapshot(store, curve("away", POINTS), is_last=True), NOTHING)
    finally:
        sqlalchemy.event.remove(*event)
    assert {"INSERT INTO runs", "INSERT INTO metrics", "UPDATE runs SET"} <= seen
    assert [status for name, status in statuses(store) if name == "away"] == ["FINISHED"]
    assert history(store, "away", "bler") == [(1, 1e-3), (2, 1.0)]


@pytest.mark.parametrize(
    ("revision", "message"), [("0584bdc529eb", "mlflow db upgrade"), ("f00", "an MLflow newer")]
)
def test_a_store_of_another_mlflow_is_left_byte_for_byte(child, tmp_path, revision, message):
    # The first is MLflow 2.22's. A missing table makes MLflow migrate a store as it opens it.
    changes = (f"update alembic_version set version_num = '{revision}'", "drop table logged_models")
    store = released_store(tmp_path, tmp_path / "moved", *changes)
    before = store.database.read_bytes()
    with pytest.raises(InputError, match=message):
        child.store.Store(store)
    assert store.database.read_bytes() == before


def locations(folder):
    query = "select artifact_uri from runs union select artifact_location from experiments"
    return [each for (each,) in select(types.SimpleNamespace(database=folder / "mlflow.db"), query)]


@pytest.fixture
def project(tmp_path):
    """The release's folders with their store. Its user has chosen a place for one experiment."""
    folder = shutil.copytree(RELEASE / "out", tmp_path / "old")
    shutil.copytree(RELEASE / "artifacts", folder / "mlartifacts")
    chosen = "2, 'x', 'file:///shared/mlartifacts', 'active', 0, 0, 'default'"
    released_store(folder, folder, f"insert into experiments values ({chosen})")
    return folder


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_store_that_is_moved_or_copied_points_beside_itself(child, project, tmp_path, carry):
    before, new = locations(project), tmp_path / "q?x é"
    carry(project, new)
    child.database.follow_move(new / "mlflow.db")
    expected = {each.replace(project.as_uri(), new.as_uri()) for each in before}
    assert set(locations(new)) == expected and "file:///shared/mlartifacts" in expected


def test_files_that_stayed_behind_are_kept(child, project, tmp_path):
    shutil.move(project / "mlflow.db", tmp_path)
    child.database.follow_move(tmp_path / "mlflow.db")
    stayed = {each.as_uri() for each in project.glob("mlartifacts/*/artifacts")}
    assert stayed and {(tmp_path / "mlartifacts").as_uri(), *stayed} <= set(locations(tmp_path))


def test_a_store_that_has_not_moved_is_not_written_to(child, project):
    before = (project / "mlflow.db").read_bytes()
    child.database.follow_move(project / "mlflow.db")
    assert (project / "mlflow.db").read_bytes() == before


@pytest.mark.parametrize(("name", "curves"), [("run", 2), ("threshold", 1), ("design", 7)])
def test_a_link_shows_a_released_folders_curves_in_their_own_colours(child, project, name, curves):
    out = (project / name).rename(project / "moved")
    store = child.store.Store(child.store.Tracking(uri=str(project)))
    route = child.server.route_to(store, out)
    tags = [run.data.tags for run in store.runs(["1"], FOLDER_TAG, route[-32:])]
    assert len({each["mlflow.runColor"] for each in tags if "barrierlab.chart" in each}) == curves
    assert f"mlflow.sharedViewState.{route[-32:]}" in store.get_experiment("1").tags


def test_colours_are_not_repeated(child):
    assert len(set(itertools.islice(child.view.colours(), 500))) == 500


@pytest.mark.slow
def test_a_new_store_is_as_mlflow_makes_it_also_from_a_cached_or_a_torn_copy(
    child, tmp_path, monkeypatch
):
    def contents(name):
        store = types.SimpleNamespace(database=tmp_path / name / "mlflow.db")
        # SQLAlchemy writes a table's constraints in any order.
        tables = select(store, "select name, coalesce(sql, '') from sqlite_master")
        schema = {table: sorted(sql.replace(",", " ").split()) for table, sql in tables}
        ((number, place),) = select(
            store, "select experiment_id, artifact_location from experiments"
        )
        assert place == (tmp_path / name / "mlartifacts/0").as_uri()
        return schema, number, select(store, "select * from alembic_version")

    own = tmp_path / "own"
    own.mkdir()
    child.database.SqlAlchemyStore(f"sqlite:///{own}/mlflow.db", (own / "mlartifacts").as_uri())
    monkeypatch.setattr(child.database, "cache_folder", lambda: tmp_path)
    for name in ("first", "cached", "torn"):
        child.database.create_store(tmp_path / name / "mlflow.db")
        assert contents(name) == contents("own")
        (cached,) = tmp_path.glob("*.store")
        if name == "cached":
            cached.write_bytes(cached.read_bytes()[:5000])
