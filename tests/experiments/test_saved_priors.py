"""Folders, configs and designs keep the channel that they were run on."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import read_measurements
from barrierlab.experiments import jobs, rebuilding
from installing import ROOT

pytestmark = pytest.mark.usefixtures("no_plots", "released")

HERE = "workers=1 tracking.enabled=false"
RUN = f"run indicator=hamming residual=hamming channel=measured channel.path=readings.csv {HERE}"
COUNTED = ("frames", "block_errors", "undetected_errors", "symbol_error_rate")


@pytest.fixture
def released(shell):
    shutil.copytree(ROOT / "tests/stored/release-2/out", ".", dirs_exist_ok=True)


@pytest.fixture
def replayed(monkeypatch):
    """The matrix by which each replayed point is decoded."""
    matrices = []

    def watched(setup):
        task = jobs.task_of(setup)
        matrices.append(task.believed.transition_matrix(task.code))
        return task

    monkeypatch.setattr(rebuilding, "task_of", watched)
    return matrices


def with_added(prior):
    counts = read_measurements("readings.csv").values + prior
    return counts / counts.sum(axis=1, keepdims=True)


def counted(shell, folder):
    return [[row[name] for name in COUNTED] for row in shell.rows(folder)]


def capacity(shell, keys):
    return json.loads(shell.ok(f"info format=json {keys}"))["capacity"]


@pytest.mark.parametrize("folder", ["measured", "measured_log", "assumed"])
def test_a_released_config_gives_its_counts_again(shell, folder):
    (config,) = Path(folder, "configs").iterdir()
    # That release's two_step only filled erasures, and this table has errors between 1 and 2.
    as_released = "residual_decoder=gaussian" if folder == "assumed" else ""
    shell.ok(f"run experiment={config} {as_released} out=again")
    assert counted(shell, "again") == counted(shell, folder)


def test_a_square_table_keeps_its_frames_by_default(shell):
    shell.ok(f"{RUN.replace('readings', 'device')} decoder=map stop.errors=5 out=again")
    assert counted(shell, "again") == counted(shell, "measured")


@pytest.mark.parametrize("folder", ["measured_log", "assumed"])
def test_a_released_folder_is_replayed_with_half_a_count_in_every_entry(replayed, folder):
    expected = with_added(0.5)
    Path("readings.csv").unlink()
    bl.replay(folder)
    np.testing.assert_allclose(replayed, [expected])


def test_a_released_design_is_replayed_from_its_own_table(replayed):
    expected = with_added(0.5)
    Path("readings.csv").unlink()
    bl.replay("design_log")
    np.testing.assert_allclose(replayed, [expected] * 2)


def test_a_released_design_keeps_its_channel_and_the_default_is_another(shell):
    old = bl.capacity(with_added(0.5)).bits
    assert capacity(shell, "experiment=design_log/system.yaml") == pytest.approx(old)
    assert (
        capacity(shell, "experiment=design_log/system.yaml channel.path=readings.csv") > old + 0.02
    )


@pytest.mark.parametrize("keys", ["", "channel.prior=2", "channel.smoothing=additive"])
def test_a_new_folder_records_its_prior(shell, replayed, keys):
    shell.ok(f"{RUN} decoder=map stop.errors=5 out=new {keys}")
    run_on = capacity(
        shell, f"channel=measured channel.path=readings.csv code=hamming code.field=3 {keys}"
    )
    (config,) = Path("new/configs").iterdir()
    assert capacity(shell, f"experiment={config}") == run_on
    Path("readings.csv").unlink()
    bl.replay("new")
    assert bl.capacity(replayed[0]).bits == pytest.approx(run_on)


def test_two_priors_are_two_channels_to_compare(shell):
    shell.ok(f"{RUN} decoder=two_step stop.errors=5 out=new")
    assert "differs" in shell.refused("compare new measured_log")
    shell.ok(f"{RUN} decoder=two_step stop.errors=5 channel.smoothing=additive out=same")
    shell.ok("compare same measured_log")
    assert shell.rows("same", "pairs.csv")[0]["test"] == "mcnemar"
