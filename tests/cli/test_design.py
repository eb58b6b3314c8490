import json
import re
import sqlite3
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.cli.config.composition import compose
from barrierlab.experiments.settings import Settings

QUICK = "design n=32 effort=0.4 textbook=false workers=1 tracking.enabled=false"


def system_of(out):
    composition = compose([f"experiment={out}/system.yaml"], Settings)
    return composition.single(("code", "channel", "decoder"))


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
    report = shell.ok("design n=32 bits=34 effort=0.6 workers=2 out=found")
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
        ("n=192 bits=200 effort=0", "effort=0"),
        ("n=192 bits=200 seconds=120 effort=5", "exclude each other; give one budget"),
        ("bits=65536 bler=1e-9 seconds=5", "seconds=5.0 is too little to build and measure"),
        ("n=192 bits=200 alphabet=18", "alphabet=18"),
        ("n=192 bits=200 channel=awgn", "use a memoryless channel"),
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
    shell.ok(f"{QUICK} bits=20 out=. overwrite=true")
    assert bl.make_code("matrix", path="residual.alist").n == 32


@pytest.mark.parametrize("name", ["design.txt", "indicator.qc", "system.yaml"])
def test_a_strangers_file_is_neither_replaced_nor_taken_for_the_winners(shell, name):
    Path(name).write_text("mine")
    assert "overwrite=true" in shell.refused(f"{QUICK} bits=20 out=.")
    assert Path(name).read_text() == "mine" and not Path("search.json").exists()


def test_a_second_command_in_the_folder_is_refused_and_the_files_are_of_one_code(shell):
    refusals = []

    def second_command(contenders):
        if not refusals:
            refusals.append(shell.refused(f"{QUICK} bits=24 out=a"))

    keys = {"effort": 0.3, "workers": 1, "progress": second_command}
    first = bl.design_code(bl.make_channel("barrier"), n=32, bits=30, out="a", **keys)
    assert "another command is writing in a" in refusals[0]
    assert "already holds a design for bits=30" in shell.refused(f"{QUICK} bits=24 out=a")
    assert system_of("a").code.matrices == first.code.matrices
    assert json.loads(Path("a/design.json").read_text())["payload_bits"] >= 30


@pytest.mark.parametrize(("prior", "is_mostly"), [(0.5, True), (0.1, False)])
def test_the_report_says_if_the_prior_made_most_errors_and_the_system_keeps_it(
    shell, prior, is_mostly
):
    counts = np.array([[428, 0, 2], [0, 198, 0], [0, 0, 428]])
    np.savetxt("device.csv", counts, "%d", ",")
    device = f"channel=measured channel.path=device.csv channel.prior={prior}"
    report = shell.ok(f"{QUICK} bits=30 {device} out=a")
    totals = counts.sum(axis=1) + 3 * prior
    made = (2 * prior / totals).sum()
    share = made / (made + 2 / totals[0])
    assert json.loads(Path("a/design.json").read_text())["prior_share"] == pytest.approx(share)
    assert (f"The prior made {share:.0%}" in report) == is_mostly
    Path("device.csv").unlink()
    system = system_of("a")
    matrix = system.channel.transition_matrix(system.code)
    assert matrix == pytest.approx((counts + prior) / totals[:, None])


@dataclass(frozen=True, kw_only=True)
class Falling(bl.DiscreteChannel):
    """Non-zero symbols fall as often as a file says."""

    path: Path

    def transition_matrix(self, code):
        p = float(self.path.read_text())
        return np.array([[1, 0, 0], [p, 1 - p, 0], [p, 0, 1 - p]])


def test_the_folder_has_the_channels_file_and_the_versions(shell):
    Path("rate.txt").write_text("0.01")
    bl.design_code(Falling(path="rate.txt"), n=16, bits=12, effort=0.1, workers=1, out="a")
    name = re.search(r"^channel.path: (.*)", Path("a/system.yaml").read_text(), re.MULTILINE)[1]
    assert Path("a", name).read_text() == "0.01"
    assert json.loads(Path("a/design.json").read_text())["versions"]["numpy"] == np.__version__
