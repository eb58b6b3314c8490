"""Addresses, experiments and ports: all that needs no MLflow process."""

import pickle
from pathlib import Path

import pytest
import sqlalchemy
from hypothesis import given
from hypothesis import strategies as st

from barrierlab.errors import InputError
from barrierlab.reporting.tracking import Tracking, serve_tracking
from barrierlab.reporting.tracking.pages import _reserved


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


def test_a_folder_that_was_never_tracked_is_refused(tmp_path):
    with pytest.raises(InputError, match="has not been tracked"):
        serve_tracking(tmp_path, tracking={"uri": tmp_path})


def test_servers_that_start_together_get_different_ports():
    with _reserved(None) as first, _reserved(None) as second:
        assert first != second
        with pytest.raises(InputError, match="is taken"), _reserved(first):
            pass
