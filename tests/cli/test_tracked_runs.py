"""What a command tells MLflow of its jobs. No store is needed to see that."""

import math
from pathlib import Path

import pytest
import yaml

from barrierlab.experiments.tracked import metrics_of
from barrierlab.reporting.tracking import Tracker

QUICK = "workers=1 stop.frames=100 out=a"
HAMMING = f"run -m code=hamming channel=bsc {QUICK}"
MIN_SUM = f"run -m code=hamming channel=awgn decoder=bp decoder.rule=min_sum {QUICK}"


@pytest.fixture
def runs_of(shell, no_plots, monkeypatch):
    """Runs a command, and gives its runs as they end: the parent first, if there is one."""
    logged = []
    monkeypatch.setattr("barrierlab.reporting.tracking.tracker.Child", lambda *_: None)
    monkeypatch.setattr(Tracker, "log", lambda self, out, *runs: logged.append(runs))

    def runs_of(line):
        shell.ok(line)
        return logged[-1]

    return runs_of


def test_a_point_with_no_error_has_its_upper_limit_and_no_error_rate(runs_of):
    (run,) = runs_of(f"{HAMMING} scan.key=channel.p scan.values=[1e-9,0.3]")[-1:]
    quiet, noisy = run.points
    rates = {"bler", "symbol_error_rate", "bit_error_rate"}
    assert not (rates | {"map_bler"}) & quiet.keys() and rates <= noisy.keys()
    assert quiet["bler_high"] == pytest.approx(1 - 0.025 ** (1 / 100))  # Clopper and Pearson
    assert (quiet["block_errors"], quiet["log10_p"]) == (0, -9)


def test_a_point_of_a_scan_over_text_has_its_text(runs_of):
    run = runs_of(f"{HAMMING} decoder=bp scan.key=decoder.rule scan.values=[min_sum]")[-1]
    assert run.points[0][run.axis] == "min_sum"


def test_a_curve_that_starts_at_zero_keeps_its_linear_axis_in_a_top_up(runs_of):
    runs_of(f"{HAMMING} scan.key=channel.p scan.values=[0,0.1]")
    assert runs_of(f"{HAMMING} scan.key=channel.p scan.values=[0.2]")[-1].chart[0] == "channel.p"


def test_only_an_error_rate_is_unknown_at_zero_and_no_two_counters_share_a_name():
    values = {"screened_bler": 0.0, "mean_rate": 0.0, "bler": None, "map_bler": math.nan, "a": "b"}
    assert metrics_of(values) == {"mean_rate": 0}
    assert sorted(metrics_of({"mean_a[": 1, "mean_a]": 2}).values()) == [1, 2]


@pytest.mark.parametrize(
    ("keys", "x"),
    [
        ("scan.key=decoder.scale", "decoder.scale"),
        ("scan.key=channel.ebn0_db", "channel.ebn0_db"),
        ("scan.key=decoder.scale plot.log_x=true", "log10_scale"),
    ],
)
def test_only_a_probability_is_drawn_by_its_logarithm_unless_the_plot_says_so(runs_of, keys, x):
    run = runs_of(f"{MIN_SUM} {keys} scan.values=[0.1,0.9]")[-1]
    assert run.chart == (x, "bler") and all(x in point for point in run.points)


@pytest.mark.slow
def test_a_tuning_has_its_best_trial_on_the_parent(runs_of):
    pytest.importorskip("optuna")
    sweeper = "hydra/sweeper=optuna hydra.sweeper.n_trials=3 hydra.sweeper.sampler.seed=1"
    parent, *trials = runs_of(f"{MIN_SUM} {sweeper} 'decoder.scale=interval(0.3,0.9)'")
    best = yaml.safe_load(Path("a/optimization_results.yaml").read_text())
    scale, lowest = best["best_params"]["decoder.scale"], min(t.points[0]["bler"] for t in trials)
    assert parent.points == [{"best.decoder.scale": scale, "best.objective": lowest}]
    assert all(t.name.startswith("scale=0.") and t.chart[0] == "decoder.scale" for t in trials)


@pytest.mark.parametrize(
    ("keys", "starts"),
    [
        ("decoder=syndrome,map", ["syndrome | hamming(7,4) | ", "map | hamming(7,4) | "]),
        ("decoder=map code.m=3,4", ["m=3 | map | hamming(7,4) ", "m=4 | map | hamming(15,11) "]),
        ("decoder=map channel=bsc,bec", ["bsc | map | ", "bec | map | "]),
    ],
)
def test_a_name_starts_with_what_tells_a_run_from_the_others(runs_of, keys, starts):
    _, *runs = runs_of(f"{HAMMING} {keys}")
    assert [run.name[: len(start)] for run, start in zip(runs, starts, strict=True)] == starts


def test_a_run_that_is_continued_alone_keeps_its_name(runs_of):
    assert runs_of(f"{HAMMING} seed=1,2")[-1].name == runs_of(f"{HAMMING} seed=2")[-1].name


def test_a_name_says_what_a_run_is(runs_of):
    code = "code=composite indicator=hamming residual=hamming channel=barrier channel.p=0.01"
    decoder = "decoder=two_step indicator_decoder=bp indicator_decoder.iterations=7 assume.p=0.02"
    (run,) = runs_of(f"run {code} {decoder} scan.key=channel.q scan.values=[0.1] seed=4 {QUICK}")
    assert run.name == (
        "two_step indicator_decoder=bp indicator_decoder.iterations=7"
        " | composite hamming(7,4) + hamming(7,4)"
        " | barrier p=0.01 assume.p=0.02 vs q | seed=4 [a]"
    )
