"""What users stored with a release opens whole. Never change the files in `stored`.

`release-1/commands.txt` made `release-1/out`, and the MLflow store beside it.
"""

import contextlib
import csv
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import barrierlab as bl
import released
from installing import ROOT

STORED = ROOT / "tests/stored"
RELEASE = STORED / "release-1"
COMMANDS = {
    line.rpartition("out=")[2]: line.split()
    for line in (RELEASE / "commands.txt").read_text().splitlines()
}
UNTRACKED = ("tracking.enabled=false", "workers=1")


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The released folders, in the current one."""
    monkeypatch.chdir(shutil.copytree(RELEASE / "out", tmp_path / "project"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


def rows(folder, name="results.csv"):
    with Path(folder, name).open(newline="") as file:
        return list(csv.DictReader(file))


def assert_holds(new, old, *, apart_from=()):
    """Every old value is still there, in tables and JSON alike. There may be new keys."""
    if isinstance(old, dict):
        for key in old.keys() - set(apart_from):
            assert_holds(new[key], old[key], apart_from=apart_from)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, apart_from=apart_from)
    elif new != old:
        assert float(new) == pytest.approx(float(old), rel=1e-6, abs=0)


@pytest.mark.parametrize(("sample", "failing"), [("results-1", 44), ("results-3", 3)])
def test_a_folder_gives_its_table_a_plot_and_its_failed_frames(tmp_path, sample, failing):
    out = shutil.copytree(STORED / sample, tmp_path / "out")
    results = {result.parameters["channel.q"]: result for result in bl.load_results(out)}
    assert len(results) == len(rows(out)) == 2
    for row in rows(out):
        for column in ("frames", "block_errors", "map_errors", "bler", "bler_low", "bler_high"):
            value = getattr(results[float(row["channel.q"])], column)
            assert value == pytest.approx(float(row[column]), rel=1e-5, abs=0)
    released.printed("plot", str(out))
    assert (out / "plot.png").stat().st_size > 0
    assert f"among the {failing} failing frames" in released.printed(
        "replay", str(out), "decoder=map"
    )


@pytest.mark.parametrize("out", ["run", "stratified", "awgn", "threshold"])
def test_a_released_folder_gives_the_same_tables(project, out):
    released.printed("plot", out)
    for table in (RELEASE / "out" / out).glob("*.csv"):
        assert_holds(rows(out, table.name), rows(table.parent, table.name))


@pytest.mark.parametrize("out", ["run", "stratified", "awgn"])
def test_the_failed_frames_of_a_released_folder_fail_again(project, out):
    _, first, *_ = released.printed("replay", out).splitlines()
    saved, corrected, failing = map(int, first.split()[-3:])
    assert (corrected, failing) == (0, saved) and saved > 0


@pytest.mark.parametrize("out", ["run", "awgn", "threshold", "plot"])
def test_a_command_run_again_in_its_released_folder_gives_the_same_rows_once(project, out):
    released.printed(*COMMANDS[out], *(UNTRACKED if out != "plot" else ()))
    old = rows(RELEASE / "out" / out)
    assert_holds(rows(out), old, apart_from=["seconds"])
    assert [column for column in rows(out)[0] if column in old[0]] == list(old[0])


@pytest.mark.parametrize("out", ["info", "bounds"])
def test_a_description_writes_the_same_files(project, out):
    shutil.rmtree(out)
    released.printed(*COMMANDS[out])
    for file in (RELEASE / "out" / out).iterdir():
        if file.suffix == ".csv":
            assert_holds(rows(out, file.name), rows(file.parent, file.name))
        else:
            assert Path(out, file.name).read_text() == file.read_text()


@pytest.mark.parametrize(
    "line", ["info indicator=hamming residual=hamming", "bounds n=7 down=1 up=1"]
)
def test_json_keeps_its_keys_and_values(line):
    old = json.loads((RELEASE / "out" / f"{line.split()[0]}.json").read_text())
    new = json.loads(released.printed(*line.split(), "format=json"))
    assert_holds(new, old, apart_from=["version"])


def test_a_released_config_runs_to_its_counts(project):
    (config,) = Path("awgn/configs").iterdir()
    released.printed("run", f"experiment={config}", "out=again", *UNTRACKED)
    assert_holds(rows("again"), rows("awgn"), apart_from=["seconds"])


def test_a_released_design_is_measured_by_its_printed_command(project):
    report = Path("design/design.txt").read_text()
    released.printed(*report.splitlines()[-1].split()[1:], "out=again", *UNTRACKED)
    (row,) = rows("again")
    assert f"Fixed payload: {float(row['bits_per_word']):.0f} bits" in report
    low, high = map(float, report.partition("95% interval ")[2].split()[0:3:2])
    assert float(row["bler_low"]) < high and low < float(row["bler_high"])


def test_a_released_store_keeps_its_runs_and_a_repeated_command_adds_none(project):
    def contents():
        with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
            runs = set(store.execute("select run_uuid, status from runs"))
            kept = ("select run_uuid, key, value from metrics", "select * from params")
            return runs, {row for query in kept for row in store.execute(query)}

    script = (RELEASE / "mlflow.sql").read_text().replace("@FOLDER@", Path.cwd().as_posix())
    with contextlib.closing(sqlite3.connect("mlflow.db")) as store:
        store.executescript(script)
    shutil.copytree(RELEASE / "artifacts", "mlartifacts")
    files, (runs, values) = set(Path("mlartifacts").rglob("*.*")), contents()

    assert "MLflow" in released.printed(*COMMANDS["run"], "workers=1")

    assert contents()[0] == runs
    assert contents()[1] >= values
    assert set(Path("mlartifacts").rglob("*.*")) >= files


@pytest.mark.parametrize("case", json.loads((STORED / "words-1.json").read_text()))
def test_messages_still_map_to_the_words_of_format_1(case):
    assert released.words_of(released.composite(*case["code"])) == case["words"]
