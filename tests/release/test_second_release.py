"""Folders, cells and designs of the second release open whole. Never change the files in `stored`.

`release-2/commands.txt` made `release-2/out`, from the four input files in it.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

import barrierlab as bl
import released
from installing import ROOT

RELEASE = ROOT / "tests/stored/release-2/out"
RUNS = ["run", "stratified", "rare", "rare_awgn", "counted"]
RUNS_ON_FILES = ["measured", "measured_log", "assumed", "matrix"]
FIGURES = ["frames", "block_errors", "bler", "bler_low", "bler_high", "bit_error_rate"]
UNTRACKED = ("tracking.enabled=false", "workers=1")
GUARANTEED = ("code=guaranteed", "code.n=63", "code.down=1", "code.up=3")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """The released folders, in the current one, without the files that they were made from."""
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "project"))
    for name in ("device.csv", "readings.csv", "checks.txt"):
        Path(name).unlink()


def columns(file, names):
    with Path(file).open(newline="") as stream:
        return [[float(row[name]) for name in names] for row in csv.DictReader(stream)]


def assert_same_columns(file, names):
    for new, old in zip(columns(file, names), columns(RELEASE / file, names), strict=True):
        assert new == pytest.approx(old, rel=1e-5, abs=0)


@pytest.mark.parametrize("out", RUNS + RUNS_ON_FILES)
def test_a_folder_gives_the_figures_that_it_had(out):
    Path(out, "results.csv").unlink()
    released.printed("plot", out)
    assert_same_columns(f"{out}/results.csv", FIGURES)


def test_a_threshold_keeps_its_value():
    released.printed("plot", "threshold")
    assert_same_columns("threshold/results.csv", ["channel.p", "channel.p_low", "channel.p_high"])


def test_a_rare_point_keeps_its_cores_and_advises_running_it_again():
    (result,) = bl.load_results("rare_awgn")
    assert "run this point again" in result.note
    old = columns(RELEASE / "rare_awgn/cores.csv", ["share"])
    assert [[pytest.approx(core.share, rel=1e-5, abs=0)] for core in result.cores] == old


@pytest.mark.parametrize("out", ["run", "stratified", "rare_awgn", *RUNS_ON_FILES])
def test_failed_frames_fail_again_from_the_folder_alone(out):
    # That release's two_step only filled erasures, and this table has errors between 1 and 2.
    as_released = ["decoder=two_step", "residual_decoder=gaussian"] if out == "assumed" else []
    replayed = released.printed("replay", out, *as_released)
    (first, *_) = [
        line for line in replayed.splitlines() if line.split()[-1:] and line[-1].isdigit()
    ]
    saved, corrected, failing = map(int, first.split()[-3:])
    assert (corrected, failing) == (0, saved) and saved > 0


@pytest.mark.parametrize("out", ["design", "design_log"])
def test_a_design_gives_its_counts_again_by_its_printed_command(out):
    command = Path(out, "design.txt").read_text().splitlines()[-1].split()[1:]
    released.printed(*command, "out=again", *UNTRACKED)
    (result,) = bl.load_results("again")
    old = json.loads(Path(out, "design.json").read_text())
    assert (result.frames, result.bler) == (
        old["frames"],
        pytest.approx(old["bler"], rel=1e-6, abs=0),
    )


@pytest.mark.parametrize(
    "keys",
    [
        ("experiment=design/system.yaml", "input=note.cells"),
        ("experiment=design/system.yaml", "input=note.read"),
        ("experiment=design_log/system.yaml", "input=note.text"),
        (*GUARANTEED, "input=levels.cells"),
        (*GUARANTEED, "input=levels.read", "channel=levels"),
    ],
)
def test_cells_give_back_their_file(keys):
    released.printed("unpack", *keys, "output=back.txt")
    assert Path("back.txt").read_bytes() == Path("note.txt").read_bytes()


def test_a_rare_point_is_explained_from_its_saved_failures():
    report = " ".join(released.printed("explain", "rare_awgn").split())
    assert "shares are of its saved failures" in report and "codeword of weight 3" in report
    assert "cannot be drawn again" in released.printed("explain", "rare")  # It saved no failure.
