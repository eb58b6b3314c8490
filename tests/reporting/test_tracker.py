"""The tracker and the pages, against real MLflow stores and one server on this machine."""

import collections
import contextlib
import http.client
import http.server
import os
import shutil
import signal
import sqlite3
import subprocess
import threading
import time
import urllib.request
from base64 import b64encode

import pytest

from barrierlab.errors import InputError
from barrierlab.reporting.tracking import Run, Tracker, Tracking, serve_tracking
from installing import ROOT

RELEASE = ROOT / "tests/stored/release-1"


def released_store(folder, home, *statements):
    """The release's store, as it was written in the folder `home`."""
    script = (RELEASE / "mlflow.sql").read_text().replace("@FOLDER@", home.as_posix())
    with contextlib.closing(sqlite3.connect(folder / "mlflow.db")) as store:
        store.executescript(";".join([script, *statements]))
    return Tracking(uri=str(folder))


def select(tracking, query, *values):
    with contextlib.closing(sqlite3.connect(tracking.database)) as store:
        return store.execute(query, values).fetchall()


def tags_of(tracking, name):
    query = "select key, value from tags join runs using (run_uuid) where name = ?"
    return dict(select(tracking, query, name))


@pytest.mark.slow
def test_four_processes_on_one_new_store_make_one_experiment_and_four_finished_runs(tmp_path):
    tracking = Tracking(
        uri=f"sqlite:///{tmp_path}/new q?x #é/mlflow.db?timeout=30", experiment="it's ours"
    )
    with contextlib.ExitStack() as stack:
        trackers = [stack.enter_context(Tracker(tracking, tmp_path / f"{i}")) for i in range(4)]
        for tracker in trackers:
            odd = {"a[0]=é": "x" * 7000}
            point = {"bler": 0.5, "limit": float("inf")}
            tracker.log(Run(key="' or 1", name="$run", parameters=odd, points=[point]))
    assert all(tracker.succeeded for tracker in trackers)
    with contextlib.closing(sqlite3.connect(tracking.database)) as store:
        query = "select e.name, status from runs join experiments e using (experiment_id)"
        assert store.execute(query).fetchall() == [("it's ours", "FINISHED")] * 4
        assert store.execute("select count(*) from experiments").fetchone() == (2,)  # and Default
        assert store.execute("select distinct key from metrics").fetchall() == [("bler",)]
    assert {file.name for file in tmp_path.iterdir()} == {*"0123", "new q?x #é"}


def test_a_store_of_an_older_mlflow_is_left_byte_for_byte(tmp_path, caplog):
    # MLflow 2.22's revision. A missing table is what makes MLflow migrate a store as it opens it.
    older = ("update alembic_version set version_num = '0584bdc529eb'", "drop table logged_models")
    tracking = released_store(tmp_path, tmp_path / "moved", *older)
    before = tracking.database.read_bytes()
    with Tracker(tracking, tmp_path / "out") as tracker:
        tracker.log(Run(key="a", name="a"))
    assert not tracker.succeeded and "mlflow db upgrade" in caplog.text
    assert tracking.database.read_bytes() == before


def test_a_store_of_a_newer_mlflow_is_not_served(tmp_path):
    tracking = released_store(tmp_path, tmp_path, "update alembic_version set version_num = 'f00'")
    before = tracking.database.read_bytes()
    with pytest.raises(InputError, match="an MLflow newer than"):
        serve_tracking(tracking=tracking)
    assert tracking.database.read_bytes() == before


def test_an_interrupt_in_the_first_moments_leaves_no_process_and_no_store(tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        Tracker(Tracking(uri=str(tmp_path)), tmp_path) as tracker,
    ):
        tracker.log(Run(key="a", name="a", status="RUNNING"))
        writer = tracker._process.pid
        raise KeyboardInterrupt
    with pytest.raises(ProcessLookupError):
        os.kill(writer, 0)
    assert not list(tmp_path.iterdir())


def test_a_signal_while_the_writer_is_being_started_leaves_no_process(tmp_path, monkeypatch):
    started, start = [], subprocess.Popen

    def start_and_interrupt(*arguments, **options):
        started.append(start(*arguments, **options))
        signal.raise_signal(signal.SIGTERM)
        return started[0]

    monkeypatch.setattr(subprocess, "Popen", start_and_interrupt)
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Tracker(Tracking(uri=str(tmp_path)), tmp_path).__enter__()
    finally:
        signal.signal(signal.SIGTERM, usual)
    started[0].stdout.close()
    assert started[0].returncode == -signal.SIGKILL


@pytest.mark.slow
def test_an_interrupt_leaves_no_running_run_however_many_there_are(tmp_path, monkeypatch):
    tracking = released_store(tmp_path, tmp_path)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "0")
    query = "select status from runs where experiment_id = 0"
    with pytest.raises(KeyboardInterrupt), Tracker(tracking, tmp_path / "out") as tracker:
        tracker.log(*(Run(key=f"{i}", name=f"{i}", status="RUNNING") for i in range(5000)))
        while len(select(tracking, query)) < 3:
            assert tracker._process.poll() is None
            time.sleep(0.1)
        raise KeyboardInterrupt
    assert set(select(tracking, query)) == {("KILLED",)}


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """The release's project, moved to a folder with an odd name and served on its design."""
    root = tmp_path_factory.mktemp("projects")
    folder = shutil.copytree(RELEASE / "out", root / "p%41#h q?x é")
    shutil.copytree(RELEASE / "artifacts", folder / "mlartifacts")
    tracking = released_store(folder, root / "gone")
    ((design,),) = select(tracking, "select run_uuid from runs where name like 'design %'")
    (folder / "mlartifacts" / design / "artifacts").mkdir(parents=True, exist_ok=True)
    shutil.copy(folder / "design/design.txt", folder / "mlartifacts" / design / "artifacts")
    with serve_tracking(folder / "design", tracking=tracking) as pages:
        yield tracking, pages.link


def runs_shown(tracking, link):
    query = "select name from runs join tags using (run_uuid) where key = ? and value = ?"
    return [name for (name,) in select(tracking, query, "barrierlab.folder", link[-32:])]


def test_a_moved_design_of_the_release_is_found_and_its_files_open(moved):
    tracking, link = moved
    names = runs_shown(tracking, link)
    assert len(names) == 7 and "design n=32 bits=34" in names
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

    class Handler(http.server.BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            start.append(time.monotonic())
            status, content = 503, b"busy"
            if self.headers["Authorization"] != f"Basic {b64encode(b'me:secret').decode()}":
                status = 401
            elif time.monotonic() > start[0] + 1.5:
                seen[kind := self.path.partition("?")[0]] += 1
                if seen[kind] > 1:
                    with contextlib.closing(http.client.HTTPConnection(server)) as behind:
                        headers = {"Content-Type": self.headers.get("Content-Type", "")}
                        behind.request(self.command, self.path, body, headers)
                        reply = behind.getresponse()
                        content = b'{"message": "Try later"}'
                        if seen[kind] > 2:
                            status, content = reply.status, reply.read()
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = answer

        def log_message(self, *_):
            pass

    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "me")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "secret")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as front:
        threading.Thread(target=front.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{front.server_port}"
        front.shutdown()


@pytest.mark.slow
def test_a_busy_server_gets_each_run_once_with_mlflows_usual_tags(
    moved, gateway, tmp_path, monkeypatch, caplog
):
    store = moved[0]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["barrierlab", "run", "tracking.uri=http://me:secret@host"])
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")
    git = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", "First"], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
    (table := tmp_path / "table.csv").write_text("1,2")
    points = [{"p": 0.1, "bler": 0.2}, {"p": 0.3, "bler": 0.4}]
    curve = {"parent": "all", "points": points, "axis": "p", "chart": ("p", "bler")}

    with Tracker(Tracking(uri=gateway), tmp_path / "out") as tracker:
        tracker.log(Run(key="all", name="all", status="RUNNING"))
        tracker.log(*(Run(key=name, name=name, **curve) for name in ("one", "two")))
        tracker.log(Run(key="all", name="all", artifacts={"table.csv": table}))

    assert tracker.succeeded and not caplog.text
    theirs = "runs r join experiments e using (experiment_id) where e.name = 'theirs'"
    runs = select(store, f"select r.name, status from {theirs} order by 1")
    assert runs == [("all", "FINISHED"), ("one", "FINISHED"), ("two", "FINISHED")]
    query = "select value from metrics join runs using (run_uuid) where name = 'one' order by 1"
    assert select(store, query) == [(0.1,), (0.2,), (0.3,), (0.4,)]
    (copy,) = store.database.parent.glob("mlartifacts/**/table.csv")
    assert copy.read_text() == "1,2"
    one, two = tags_of(store, "one"), tags_of(store, "two")
    assert (one["mlflow.source.git.commit"], one["mlflow.user"]) == (commit, "me")
    assert one["command"] == "barrierlab run tracking.uri=http://host"
    assert one["barrierlab.call"] == two["barrierlab.call"]
    assert one["mlflow.runColor"] != two["mlflow.runColor"]

    # The folder is found after a move, though another experiment is named.
    out = (tmp_path / "out").rename(tmp_path / "elsewhere")
    link = serve_tracking(out, tracking=Tracking(uri=gateway, experiment="barrierlab")).link
    assert link.startswith(f"{gateway}/#/experiments/2/runs?")
    assert sorted(runs_shown(store, link)) == ["all", "one", "two"]
