"""From a file of analogue readings to counts, curves and designs, by commands alone."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import barrierlab as bl
from installing import ROOT

QUIET = "workers=1 tracking.enabled=false"
AGES = [0, 0.01, 0.1, 1, 100, 1000, 10000]


@pytest.fixture
def rram(reference):
    file = reference / "rram/relaxdata_10k.min.tsv.gz"
    return f"channel=measured channel.path={file} channel.written=5 channel.read=3 channel.where=6"


@pytest.mark.parametrize(
    ("levels", "case", "slack"),
    [
        ("[11,0,21] code.field=3", "three_levels.csv", 0),
        pytest.param("[13,0,22,31] code.field=4", "four_levels.csv", 2, marks=pytest.mark.slow),
    ],
)
def test_one_command_counts_the_real_readings(shell, rram, levels, case, slack):
    keys = f"channel.equals=10000 channel.levels={levels} code=hamming code.m=2"
    printed = shell.ok(f"info {rram} {keys} out=cell")
    counts = np.loadtxt("cell/counts.csv", int, delimiter=",", skiprows=1)[:, 1:]
    assert abs(counts - np.loadtxt(ROOT / "tests/cases" / case, delimiter=",")).max() <= slack
    assert "; ".join(" ".join(map(str, row)) for row in counts) in printed
    assert Path("cell/levels.png").is_file()


@pytest.mark.slow
def test_one_command_gives_the_bler_at_every_age(shell, rram, reference):
    reads, ages = [2.4e-5, 6e-5], json.dumps(AGES, separators=",:")
    code = "code=hamming code.m=2 code.field=3 decoder=syndrome"
    keys = "channel.levels=[11,0,21] channel.reads=[2.4e-5,6e-5] plot.latex=true"
    scan = f"scan.key=channel.equals scan.values={ages} stop.errors=null stop.frames=200000"
    shell.ok(f"run {rram} {code} {keys} {scan} out=ages {QUIET}")
    data = np.loadtxt(reference / "rram/relaxdata_10k.min.tsv.gz")
    words = bl.make_code("hamming", m=2, field=3).encode(list(np.ndindex(3, 3)))
    with Path("ages/results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["channel.equals"]) for row in rows] == AGES
    for age, row in zip(AGES, rows, strict=True):
        rates = []
        for level, interval in ((11, 1), (0, 0), (21, 2)):
            values = data[(data[:, 6] == age) & (data[:, 5] == level), 3]
            rates.append(((np.digitize(values, reads) != interval).sum() + 1) / (len(values) + 1.5))
        # A perfect code fails with two errors or more.
        bler = np.mean([stats.poisson_binom(np.take(rates, word)).sf(1) for word in words])
        assert stats.binomtest(int(row["block_errors"]), 200000, bler).pvalue > 1e-3
    assert "symlog" not in Path("ages/plot.tex").read_text()


@pytest.fixture
def device(shell, rng):
    rows = [
        f"{level},{rng.normal(mean, sigma):.3f},{age}"
        for age, sigma in ((0, 0.15), (1, 0.2), (100, 0.22), (10000, 0.25))
        for level, mean in [(0, 0), (1, -1), (2, 1)] * 200
    ]
    Path("cells.csv").write_text("\n".join(["written,read,age", *rows]))
    return "channel=measured channel.path=cells.csv channel.where=age channel.reads=[-0.5,0.5]"


def test_ages_from_zero_get_a_log_axis_and_replay_needs_no_file(shell, device):
    code = "code=hamming code.m=2 code.field=3 decoder=map channel.tails=fitted"
    scan = "scan.key=channel.equals scan.values=[0,1,100,10000] stop.frames=2000"
    shell.ok(f"run {device} {code} {scan} assume.equals=0 out=ages {QUIET}")
    assert len(list(Path("ages/tables").iterdir())) == 4
    assert bl.plot(bl.load_results("ages")).get_xscale() == "symlog"
    Path("cells.csv").unlink()
    shutil.rmtree("ages/inputs")
    assert "errors at positions" in shell.ok("replay ages")


def test_two_ages_with_the_same_counts_are_two_rows(shell):
    Path("cells.csv").write_text("written,read,age\n0,.1,0\n1,.9,0\n0,.2,7\n1,.8,7")
    device = "channel=measured channel.path=cells.csv channel.where=age channel.reads=[0.5]"
    scan = "scan.key=channel.equals scan.values=[0,7] stop.frames=10"
    shell.ok(f"run {device} code=hamming decoder=map {scan} out=ages {QUIET}")
    assert {each.parameters["channel.equals"] for each in bl.load_results("ages")} == {0, 7}


@pytest.mark.slow
def test_a_design_says_how_far_the_sample_leaves_its_bler_open(shell, device):
    keys = "channel.equals=100 channel.tails=fitted n=24 bits=24 effort=1 textbook=false"
    report = shell.ok(f"design {device} {keys} out=a {QUIET}")
    facts = json.loads(Path("a/design.json").read_text())
    assert "with fitted tails" in report
    assert "'channel.levels=[0,1,2]' 'channel.reads=[-0.5,0.5]'" in report
    assert f"limits of the sample: {facts['worst_case_bler']:.3g}," in report
    assert facts["worst_case_bler_low"] > facts["bler_high"]
    Path("cells.csv").unlink()
    assert json.loads(shell.ok("info experiment=a/system.yaml format=json"))["tails"] == "fitted"
