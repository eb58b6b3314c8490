"""Addresses, experiments and moved stores: all that needs no MLflow process."""

import contextlib
import pickle
import shutil
import sqlite3
from pathlib import Path

import pytest
import sqlalchemy
from hypothesis import given
from hypothesis import strategies as st

from barrierlab.errors import InputError
from barrierlab.reporting.tracking import Tracking, serve_tracking
from barrierlab.reporting.tracking.database import follow_move
from barrierlab.reporting.tracking.pages import _reserved
from barrierlab.reporting.tracking.tracker import command_line
from barrierlab.reporting.tracking.views import Colours
from installing import ROOT

RELEASE = ROOT / "tests/stored/release-1"


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("TRACKING_URI", "EXPERIMENT_NAME", "EXPERIMENT_ID"):
        monkeypatch.delenv(f"MLFLOW_{name}", raising=False)


@given(st.text("ab?#%41 é&=@:'", min_size=1, max_size=8))
def test_sqlalchemy_opens_the_very_file_that_a_path_names(name):
    file = Path("/nowhere", name, "mlflow.db")
    address = sqlalchemy.make_url(Tracking(uri=str(file.parent)).address)
    assert (address.database, dict(address.query)) == (str(file), {})


@pytest.mark.parametrize("name", ["q?x", "p%41#h", "a b", "ñandú", "a?b=c"])
@pytest.mark.parametrize("query", [{}, {"timeout": "30"}])
def test_a_uri_may_name_any_folder_and_have_a_query(tmp_path, monkeypatch, name, query):
    (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / name)
    for path in (f"{tmp_path}/{name}/mlflow.db", "mlflow.db"):
        tracking = Tracking(uri=f"sqlite:///{path}{'?timeout=30' * bool(query)}")
        address = sqlalchemy.make_url(tracking.address)
        assert Path(address.database) == tracking.database == tmp_path / name / "mlflow.db"
        assert address.query == query


def test_an_escape_in_a_uri_is_decoded_where_no_folder_has_that_name(tmp_path):
    assert Tracking(uri=f"sqlite:///{tmp_path}/a%20b/x.db").database == tmp_path / "a b/x.db"


def test_a_named_experiment_wins_over_the_variables_even_with_the_default_name(monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "7")
    assert pickle.loads(pickle.dumps(Tracking())).experiment_id == "7"
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")
    assert (Tracking().experiment, Tracking().experiment_id) == ("theirs", None)
    typed = Tracking(experiment="barrierlab")
    assert (typed.experiment, typed.experiment_id) == ("barrierlab", None)


def test_a_command_line_is_recorded_without_its_secrets():
    typed = ["run", "tracking.uri=https://me:p@ss/w?rd@host/ml?key=k", "a.token=t", "out=a b"]
    shown = "barrierlab run tracking.uri=https://host/ml 'a.token=***' 'out=a b'"
    assert command_line(typed) == shown


def test_colours_are_never_repeated():
    colours = Colours(["#1f77b4", None])
    assert len({colours.take() for _ in range(500)} - {"#1f77b4"}) == 500


def locations(folder, *statements):
    with contextlib.closing(sqlite3.connect(folder / "mlflow.db")) as store:
        store.executescript(";".join(statements))
        query = "select artifact_uri from runs union select artifact_location from experiments"
        return [location for (location,) in store.execute(query)]


@pytest.fixture
def project(tmp_path):
    folder = shutil.copytree(RELEASE / "artifacts", tmp_path / "old/mlartifacts").parent
    script = (RELEASE / "mlflow.sql").read_text().replace("@FOLDER@", folder.as_posix())
    locations(folder, script)
    return folder


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_store_that_is_moved_or_copied_points_beside_itself(project, tmp_path, carry):
    before, new = locations(project), tmp_path / "q?x é"
    carry(project, new)
    follow_move(new / "mlflow.db")
    assert locations(new) == [each.replace(project.as_uri(), new.as_uri()) for each in before]


def test_files_that_stayed_behind_and_folders_that_a_user_chose_are_kept(project, tmp_path):
    chosen, new = "file:///shared/disk/mlartifacts", tmp_path / "new"
    locations(project, f"insert into experiments values (2, 'x', '{chosen}', 'active', 0, 0, 'w')")
    new.mkdir()
    shutil.move(project / "mlflow.db", new)
    follow_move(new / "mlflow.db")
    stayed = {each.as_uri() for each in project.glob("mlartifacts/*/artifacts")}
    assert stayed and {chosen, (new / "mlartifacts").as_uri(), *stayed} <= set(locations(new))


def test_a_store_that_has_not_moved_is_not_written_to(project):
    before = (project / "mlflow.db").read_bytes()
    follow_move(project / "mlflow.db")
    assert (project / "mlflow.db").read_bytes() == before


def test_a_folder_that_was_never_tracked_is_refused(project):
    with pytest.raises(InputError, match="has not been tracked"):
        serve_tracking(project, tracking={"uri": project})


def test_servers_that_start_together_get_different_ports():
    with _reserved(None) as first, _reserved(None) as second:
        assert first != second
        with pytest.raises(InputError, match="is taken"), _reserved(first):
            pass
