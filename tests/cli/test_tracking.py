"""Against real MLflow stores and servers, all on this machine."""

import contextlib
import json
import re
import shutil
import socket
import sqlite3
import time
import urllib.request
from pathlib import Path

import pytest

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
    assert len({run["info"]["run_name"] for run in runs}) == len(runs)
    return {run["info"]["run_name"].split()[0]: run for run in runs}


def values(run, kind):
    return {item["key"]: item["value"] for item in run["data"][kind]}


def serve(shell):
    """Start `barrierlab ui`. Returns its process, its link and the server's address."""
    process = shell.start("ui")
    link = process.stdout.readline().removeprefix("Open ").strip()
    assert link.startswith("http://127.0.0.1:"), process.communicate()
    return process, link, link.partition("/#")[0]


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

    # The server goes away once it has seen the run start.
    slow = f"run code=hamming channel=bsc channel.p=0 decoder=map tracking.uri={server} out=b"
    process = shell.start(f"{slow} stop.frames=1e12 workers=1")
    while process.poll() is None and not (
        "map" in runs_by_name(server) and list(Path("b").glob("counts/*.log"))
    ):
        time.sleep(0.3)
    ui.terminate()
    ui.communicate(timeout=60)
    with pytest.raises(OSError):
        runs_by_name(server)
    assert process.poll() is None
    process.terminate()
    process.communicate(timeout=60)
    (row,) = shell.rows("b")

    # Both commands again, the first with one more point: the same runs, and no point twice.
    shell.ok(f"{slow} stop.frames={row['frames']} tracking.uri=sqlite:///mlflow.db")
    shell.ok(f"{line} decoder=idle scan.values=[0.01,0.02,0.05,0.1]")
    with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
        statuses = store.execute("select name, status from runs").fetchall()
        query = "select value from metrics join runs using (run_uuid) where name like ? and key = ?"
        frames = store.execute(query, ("map %", "frames")).fetchall()
        blers = store.execute(query, ("idle %", "bler")).fetchall()
    assert len(statuses) == 5 and ("map | hamming(7,4) | bsc p=0 [b]", "FINISHED") in statuses
    assert frames == [(int(row["frames"]),)]
    assert sorted(blers) == [(float(r["bler"]),) for r in shell.rows("a") if r["decoder"] == "idle"]


@pytest.mark.parametrize("listening", [False, True])
def test_a_server_that_refuses_or_never_answers_costs_no_result(shell, no_plots, listening):
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listening:
            mute.listen()
        uri = f"http://me:secret@127.0.0.1:{mute.getsockname()[1]}"
        ending = shell(f"{CURVES} tracking.uri={uri} out=a")
    assert ending.code == 0 and len(shell.rows("a")) == 3
    assert "cannot reach" in ending.err and "secret" not in ending.err + ending.out


def test_the_link_opens_on_a_curve_for_each_decoder(shell, no_plots):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    shell.ok(f"{CURVES} decoder=syndrome,map,bp")
    _, link, server = serve(shell)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
        with contextlib.closing(browser):
            page = browser.new_page(viewport={"width": 1500, "height": 950})
            page.route(re.compile(f"^(?!{re.escape(server)})"), lambda route: route.abort())
            page.goto(link)
            chart = page.locator(".js-plotly-plot").first
            chart.locator(".scatterlayer .js-line").nth(2).wait_for(
                state="attached", timeout=120_000
            )
            traces = chart.evaluate("plot => plot.data.map(trace => [trace.name, trace.x.length])")
            scale = chart.evaluate("plot => plot.layout.yaxis.type")
    assert {(name.split()[0], x) for name, x in traces} == {("bp", 3), ("map", 3), ("syndrome", 3)}
    assert scale == "log"
