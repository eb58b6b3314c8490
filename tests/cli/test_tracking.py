"""Against real MLflow stores and servers, all on this machine."""

import contextlib
import json
import math
import os
import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest

from barrierlab.reporting.tracking.child import QUIET_MLFLOW
from mlflow_stores import released_store, statuses
from waiting import PATIENCE

CURVES = "run -m code=hamming channel=bsc scan.key=channel.p scan.values=[0.02,0.05,0.1] workers=1"
BROWSER_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]


def ask(server, path, body=None):
    content = body and json.dumps(body).encode()
    request = urllib.request.Request(
        f"{server}/api/2.0/mlflow/{path}", content, {"Content-Type": "application/json"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)


def runs_by_name(server):
    runs = ask(server, "runs/search", {"experiment_ids": ["1"]}).get("runs", [])
    by_first_word = {run["info"]["run_name"].split()[0]: run for run in runs}
    assert len(by_first_word) == len(runs)
    return by_first_word


def values(run, kind):
    return {item["key"]: item["value"] for item in run["data"][kind]}


def serve(shell, arguments=""):
    """Start `barrierlab ui`. Returns its process, its link and the server's address."""
    process = shell.start(f"ui {arguments}")
    link = process.stdout.readline().removeprefix("Open ").strip()
    assert link.startswith("http://127.0.0.1:"), process.communicate()
    return process, link, link.partition("/#")[0]


@pytest.mark.slow
def test_runs_are_tracked_continued_and_outlive_their_server(shell, stranger):
    line = f"{CURVES} decoder=syndrome,idle,fatal out=a"
    assert shell(line).code == 1
    ui, _, server = serve(shell)
    runs = runs_by_name(server)
    assert {name: run["info"]["status"] for name, run in runs.items()} == {
        **{"syndrome": "FINISHED", "idle": "FINISHED"},
        **{"fatal": "FAILED", "sweep": "FAILED"},
    }
    tags, run_id = values(runs["idle"], "tags"), runs["idle"]["info"]["run_id"]
    assert tags["mlflow.parentRunId"] == runs["sweep"]["info"]["run_id"]
    assert tags["version.stranger"] == "1.2" and "version.numba" in tags
    assert {"seed": "0", "code.m": "3"}.items() <= values(runs["idle"], "params").items()
    files = {file.name for file in Path("mlartifacts", run_id).rglob("*.*")}
    assert files >= {"config.yaml", "code.alist", "results.csv"}
    shared = Path("mlartifacts", runs["sweep"]["info"]["run_id"])
    assert {file.name for file in shared.rglob("*.*")} >= {"results.csv", "plot.png", "plot.pdf"}
    assert runs["idle"]["info"]["run_name"] == "idle | hamming(7,4) | bsc vs p [a]"
    assert tags["barrierlab.folder"] == json.loads(Path("a/tracking.json").read_text())["id"]

    # The server goes away once it has seen the run start.
    slow = f"run code=hamming channel=bsc channel.p=0 decoder=map tracking.uri={server} out=b"
    process = shell.start(f"{slow} stop.frames=1e12 workers=1")
    while process.poll() is None and not (
        "map" in runs_by_name(server) and list(Path("b").glob("counts/*.log"))
    ):
        time.sleep(0.3)
    ui.terminate()
    ui.communicate(timeout=PATIENCE)
    with pytest.raises(OSError):
        runs_by_name(server)
    assert process.poll() is None
    process.terminate()
    process.communicate(timeout=PATIENCE)
    (row,) = shell.rows("b")

    # Both commands again, the first with one more point: the same runs, and no point twice.
    shell.ok(f"{slow} stop.frames={row['frames']} tracking.uri=sqlite:///mlflow.db")
    shell.ok(f"{line} decoder=idle scan.values=[0.01,0.02,0.05,0.1]")
    with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
        found = [(n.split()[0], s) for n, s in store.execute("select name, status from runs")]
        query = "select value from metrics join runs using (run_uuid) where name like ? and key = ?"
        frames = store.execute(query, ("map %", "frames")).fetchall()
        blers = store.execute(query, ("idle %", "bler")).fetchall()
    assert len(found) == 5 and ("map", "FINISHED") in found
    assert frames == [(int(row["frames"]),)]
    assert sorted(blers) == [(float(r["bler"]),) for r in shell.rows("a") if r["decoder"] == "idle"]


@pytest.mark.slow
@pytest.mark.parametrize("listening", [False, True])
def test_a_server_that_refuses_or_never_answers_costs_no_result(
    shell, no_plots, monkeypatch, listening
):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "1")
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        uri = f"http://me:secret@127.0.0.1:{mute.getsockname()[1]}"
        ending = shell(f"{CURVES} tracking.uri={uri} out=a")
    assert ending.code == 0 and len(shell.rows("a")) == 3
    assert "cannot reach" in ending.err and "secret" not in ending.err + ending.out


PASSWORD = "xyzzy/#@ and xyzzy"


@pytest.fixture
def server_with_login(tmp_path_factory):
    """MLflow's own server with basic auth, for the host name 127.0.0.1 alone."""
    folder = tmp_path_factory.mktemp("server")
    store = released_store(folder)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = f"--app-name basic-auth --workers 1 --host 127.0.0.1 --port {port}"
    options += f" --allowed-hosts 127.0.0.1:{port} --backend-store-uri sqlite:///mlflow.db"
    secrets = {"MLFLOW_FLASK_SERVER_SECRET_KEY": "key", "MLFLOW_AUTH_ADMIN_PASSWORD": PASSWORD}
    process = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *options.split()],
        cwd=folder,
        env=os.environ | QUIET_MLFLOW | secrets,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        while True:
            assert process.poll() is None
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.2)
        yield store, port
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.slow
def test_a_server_with_a_login_gets_the_runs_or_gives_its_reason(
    shell, no_plots, monkeypatch, server_with_login
):
    store, port = server_with_login
    line = f"{CURVES} decoder=syndrome,map tracking.experiment=tests out=a"
    refused = shell(line, f"tracking.uri=http://admin:not-xyzzy@127.0.0.1:{port}")
    assert "401: You are not authenticated" in refused.err and "_USERNAME" in refused.err
    misnamed = shell(line, f"tracking.uri=http://admin:{PASSWORD}@localhost:{port}")
    assert "403: Invalid Host header" in misnamed.err and "_USERNAME" not in misnamed.err
    assert (refused.code, misnamed.code, statuses(store)) == (0, 0, [])

    uri = f"tracking.uri=http://admin:{PASSWORD}@127.0.0.1:{port}"
    monkeypatch.setattr(sys, "argv", ["barrierlab", "run", uri])
    accepted = shell(line, uri)
    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)
    shown = shell(f"ui a tracking.uri=http://127.0.0.1:{port}")
    assert "MLflow: " in accepted.out and "viewStateShareKey" in shown.out
    assert [status for _, status in statuses(store)] == ["FINISHED"] * 3
    assert len(list(store.database.parent.rglob("results.csv"))) == 3
    assert "xyzzy" not in repr([refused, misnamed, accepted, shown])
    for file in (*Path().rglob("*"), *store.database.parent.rglob("*")):
        assert file.is_dir() or b"xyzzy" not in file.read_bytes()


@pytest.mark.slow
def test_the_link_opens_on_a_moved_folders_curves_and_its_view_outlasts_a_reload(shell, no_plots):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    line = f"{CURVES} decoder=syndrome,map,bp tracking.experiment=other out=a"
    shell.ok(f"{line} scan.values=[1e-12,0.02,0.05,0.1] stop.frames=5000")
    shell.ok("run code=hamming channel=awgn channel.ebn0_db=1 workers=1 out=b")
    Path("a").rename("moved")
    _, link, server = serve(shell, "moved")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        with contextlib.closing(browser):
            page = browser.new_page(viewport={"width": 1500, "height": 950})
            page.route(re.compile(f"^(?!{re.escape(server)})"), lambda route: route.abort())
            # MLflow's assistant could have the server look for a language model.
            page.route(re.compile("/assistant/"), lambda route: route.abort())
            page.set_default_timeout(1000 * PATIENCE)
            page.goto(link)
            assert_curves(page)
            page.get_by_test_id("saved-views-trigger").get_by_text("moved").wait_for()
            page.get_by_role("button", name="Override saved view").click()
            page.get_by_text("Your saved view was overridden").wait_for()
            page.reload()  # Without that button, MLflow would go back to its own layout.
            assert_curves(page)


def assert_curves(page):
    """The page has a chart of three curves on log axes, without their point with no error."""
    chart = page.locator(".js-plotly-plot", has_text="log10_p").first
    chart.locator(".scatterlayer .js-line").nth(2).wait_for(state="attached")
    traces = chart.evaluate("plot => plot.data.map(t => [t.name, t.x, t.marker.color])")
    names, xs, colours = zip(*traces, strict=True)
    assert {name.split()[0] for name in names} == {"bp", "map", "syndrome"}
    assert all(x == pytest.approx([math.log10(p) for p in (0.02, 0.05, 0.1)]) for x in xs)
    assert len({colour[:7] for colour in colours}) == 3  # Each curve has a faint twin.
    assert chart.evaluate("plot => plot.layout.yaxis.type") == "log"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ui", "there are no runs in"),
        ("ui nowhere", "nowhere is not a folder"),
        ("ui out=.", "has not been tracked"),
        ("ui . out=..", "name one folder"),
    ],
)
def test_ui_says_why_it_has_nothing_to_show(shell, line, message):
    assert message in shell.refused(line)


def test_a_typed_experiment_wins_over_mlflows_variable(shell, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")
    assert "experiment: theirs" in shell.ok("run --cfg job")
    assert "experiment: barrierlab" in shell.ok("run tracking.experiment=barrierlab --cfg job")
    assert "tracking.experiment=barrierlab" in shell.ok("run --help")
