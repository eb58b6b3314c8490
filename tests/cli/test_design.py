import re
import sqlite3
from pathlib import Path

import pytest

QUICK = "design n=32 seconds=0.3 workers=1 tracking.enabled=false"


@pytest.mark.parametrize(
    ("goal", "files"),
    [
        ("bits=34 channel.p=1e-3 channel.q=0.02", {"indicator", "residual"}),
        ("bits=20 channel.p=0.1 channel.q=0.5", {"residual"}),
        ("bits=52 alphabet=4 shaped=true channel.p=1e-3", {"indicator", "residual"}),
        ("bits=30 alphabet=4 channel.p=0.1 channel.q=0.7", {"residual"}),
    ],
)
def test_the_printed_command_repeats_the_confirmation(shell, no_plots, goal, files):
    out = "my code, 'no. 1' (é)"
    report = shell.ok(f"{QUICK} {goal}", f"out={out}")
    assert {file.stem for file in Path(out).glob("*.alist")} == files
    assert Path(out, "design.txt").read_text(encoding="utf-8") == report
    assert "Finite-length limit" in report

    command = report.splitlines()[-1].removeprefix("barrierlab ")
    shell.ok(f"{command} out=again workers=1 tracking.enabled=false")

    (row,) = shell.rows("again")
    assert f"{int(row['frames']):,} fresh frames" in report
    assert f"{float(row['bler_high']):.3g}" in report
    assert f"Fixed payload: {float(row['bits_per_word']):.0f} bits" in report


def test_each_candidate_is_a_child_run_in_mlflow(shell):
    report = shell.ok("design n=32 bits=34 seconds=0.5 workers=2 out=found")
    with sqlite3.connect("mlflow.db") as store:
        statuses = [status for (status,) in store.execute("select status from runs")]
        children = store.execute(
            "select value from tags where key = 'mlflow.parentRunId'"
        ).fetchall()
        metrics = {key for (key,) in store.execute("select key from metrics")}
    store.close()
    assert len(children) == int(re.search(r"Winner of (\d+)", report)[1]) == len(statuses) - 1
    assert set(statuses) == {"FINISHED"}
    assert {"screened_bler", "bler_low", "bler_high"} <= metrics


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n=192", "two of n, bits and bler"),
        ("n=192 bits=300", "the capacity is"),
        ("n=1e6 bits=300", "n=1000000 is out of range"),
        ("n=2600 bits=4096 bler=1e-9 channel.q=0.023714", "4,096 bits need about 2,"),
        ("bits=110000 bler=1e-9", "beyond the converse"),
        ("n=1000 bits=1200 lifting=64", "use 1024 or 960"),
        ("n=192 bits=200 seconds=0", "seconds=0"),
        ("n=192 bits=200 alphabet=18", "alphabet=18"),
        ("n=192 bits=200 channel=awgn", "use a discrete memoryless channel"),
        ("n=192 bits=200 decoder=joint", "no effect"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(shell, line, message):
    assert message in shell.refused(f"design {line}")
    assert not list(Path().iterdir())


def test_the_matrices_of_an_earlier_design_are_not_overwritten(shell):
    Path("residual.alist").write_text("mine")
    assert "already holds" in shell.refused(f"{QUICK} bits=20 out=.")
    assert Path("residual.alist").read_text() == "mine"
