"""The tracker and the pages, against real MLflow stores and one server on this machine."""

import collections
import contextlib
import os
import shutil
import subprocess
import time
import urllib.request

import pytest

from barrierlab.reporting.tracking import Run, Tracker, Tracking, serve_tracking
from gateway import login_gateway
from mlflow_stores import RELEASE, released_store, select, statuses, tags_of


@pytest.mark.slow
def test_four_processes_on_one_new_store_make_one_experiment_and_four_finished_runs(tmp_path):
    tracking = Tracking(
        uri=f"sqlite:///{tmp_path}/new q?x #é/mlflow.db?timeout=30", experiment="it's ours"
    )
    with contextlib.ExitStack() as stack:
        trackers = [stack.enter_context(Tracker(tracking)) for _ in range(4)]
        for name, tracker in zip("0123", trackers, strict=True):
            odd = {"a[0]=é": "x" * 7000}
            run = Run(key="' or 1", name="$run", parameters=odd, points=[{"bler": 0.5}])
            tracker.log(tmp_path / name, run)
    assert all(tracker.succeeded for tracker in trackers)
    assert statuses(tracking) == [("$run", "FINISHED")] * 4
    assert select(tracking, "select count(*) from experiments") == [(2,)]  # and Default
    assert {file.name for file in tmp_path.iterdir()} == {*"0123", "new q?x #é"}


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("raise ValueError('numpy.dtype size\\nchanged')", "ValueError: numpy.dtype size changed"),
        ("import os; os.write(2, b'out of memory'); os._exit(1)", "(out of memory)"),
        ("raise OSError('no route to http://me:secret@host')", "no route to http://me:***"),
    ],
)
def test_the_error_that_ends_a_child_is_shown(tmp_path, monkeypatch, caplog, source, shown):
    (tmp_path / "mlflow.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Tracker(Tracking(uri=str(tmp_path))) as tracker:
        tracker.log(tmp_path, Run(key="a", name="a"))
    assert not tracker.succeeded and shown in caplog.text and "secret" not in caplog.text


def test_an_interrupt_in_the_first_moments_leaves_no_process_and_no_store(tmp_path):
    with pytest.raises(KeyboardInterrupt), Tracker(Tracking(uri=str(tmp_path))) as tracker:
        tracker.log(tmp_path, Run(key="a", name="a", status="RUNNING"))
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(tracker._child.process.pid, 0)
    assert [file.name for file in tmp_path.iterdir()] == ["tracking.json"]
    assert not tracker.scratch.exists()


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """The release's project, moved to a folder with an odd name and served on its sweep."""
    root = tmp_path_factory.mktemp("projects")
    folder = shutil.copytree(RELEASE / "out", root / "p%41#h q?x é")
    shutil.copytree(RELEASE / "artifacts", folder / "mlartifacts")
    tracking = released_store(folder, root / "gone")
    with serve_tracking(folder / "run", tracking=tracking) as pages:
        yield tracking, pages.link


def runs_shown(tracking, link):
    query = "select name from runs join tags using (run_uuid) where key = ? and value = ?"
    return [name for (name,) in select(tracking, query, "barrierlab.folder", link[-32:])]


@pytest.mark.slow
def test_a_moved_folder_of_the_release_is_found_and_its_files_open(moved):
    tracking, link = moved
    assert sorted(runs_shown(tracking, link)) == ["map", "two_step"]
    ((run,),) = select(tracking, "select run_uuid from runs where name = 'two_step'")
    address = f"{link.partition('/#')[0]}/get-artifact?run_uuid={run}&path=config.yaml"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as answer:
        assert answer.read() == (RELEASE / "artifacts" / run / "artifacts/config.yaml").read_bytes()
    assert not (tracking.database.parents[1] / "gone").exists()


@pytest.fixture
def gateway(moved, monkeypatch):
    """Stands before the server, and asks for a login.

    It answers 503 for its first second and a half. Of each kind of request, it then drops the
    first, and passes the second on but answers 503 all the same.
    """
    server, seen, start = moved[1].split("/")[2], collections.Counter(), []

    def answer(path, forward):
        start.append(time.monotonic())
        if time.monotonic() < start[0] + 1.5:
            return 503, b"busy"
        seen[path] += 1
        if seen[path] == 1:
            return 503, b"busy"
        reply = forward()
        return reply if seen[path] > 2 else (503, b'{"message": "Try later"}')

    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "me")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "secret")
    with login_gateway(server, "me:secret", answer) as front:
        yield f"http://{front}"


@pytest.mark.slow
def test_a_busy_server_gets_each_run_once_with_mlflows_usual_tags(
    moved, gateway, tmp_path, monkeypatch, caplog
):
    store = moved[0]
    monkeypatch.chdir(tmp_path)
    out, typed = tmp_path / "out", ["tracking.uri=https://me:p@ss/w?rd@host/ml?key=k", "a.token=t"]
    monkeypatch.setattr("sys.argv", ["barrierlab", "run", *typed])
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")
    git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "First"], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    (table := tmp_path / "table.csv").write_text("1,2")
    points = [{"p": 0.1, "bler": 0.2}, {"p": 0.3, "bler": 0.4}]
    curve = {"parent": "all", "points": points, "axis": "p", "chart": ("p", "bler")}

    with Tracker(Tracking(uri=gateway)) as tracker:
        tracker.log(out, Run(key="all", name="all", status="RUNNING"))
        tracker.log(out, *(Run(key=name, name=name, **curve) for name in ("one", "two")))
        tracker.log(out, Run(key="all", name="all", artifacts={"table.csv": table}))

    assert tracker.succeeded and not caplog.text
    theirs = "runs r join experiments e using (experiment_id) where e.name = 'theirs'"
    runs = select(store, f"select r.name, status from {theirs} order by 1")
    assert runs == [("all", "FINISHED"), ("one", "FINISHED"), ("two", "FINISHED")]
    own = "name = 'one' and key not like 'curve.%'"
    query = f"select value from metrics join runs using (run_uuid) where {own} order by 1"
    assert select(store, query) == [(0.1,), (0.2,), (0.3,), (0.4,)]
    (copy,) = store.database.parent.glob("mlartifacts/**/table.csv")
    assert copy.read_text() == "1,2"
    one, two = tags_of(store, "one"), tags_of(store, "two")
    assert (one["mlflow.source.git.commit"], one["mlflow.user"]) == (commit, "me")
    assert one["command"] == "barrierlab run tracking.uri=https://host/ml 'a.token=***'"
    assert one["barrierlab.call"] == two["barrierlab.call"]

    # The folder is found after a move, though another experiment is named.
    out = out.rename(tmp_path / "elsewhere")
    link = serve_tracking(out, tracking=Tracking(uri=gateway, experiment="barrierlab")).link
    assert link.startswith(f"{gateway}/#/experiments/2/runs?")
    assert sorted(runs_shown(store, link)) == ["all", "one", "two"]
