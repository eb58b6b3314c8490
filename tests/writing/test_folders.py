"""Whose a folder and its files are, and that it has one writer."""

import pickle
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import barrierlab as bl
from barrierlab.algebra import ParityChecks, write_alist
from barrierlab.writing import output_folder, write_text, writer_of
from installing import ROOT

STORED = ROOT / "tests/stored/release-1/out"


def write(folder, name, text, **keys):
    with output_folder(folder, **{"inputs": (), "overwrite": False} | keys):
        write_text(folder / name, text)


def texts_in(folder):
    return {file.name: file.read_text() for file in folder.glob("[!.]*.*")}


def test_our_files_are_replaced_in_a_folder_that_we_made_even_after_it_has_moved(tmp_path):
    write(tmp_path / "a", "table.tex", "first")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    write(moved, "table.tex", "second")
    assert texts_in(moved) == {"table.tex": "second"}


def test_a_strangers_folder_gains_the_file_alone_and_never_becomes_ours(tmp_path):
    (tmp_path / "paper.tex").write_text("mine")
    write(tmp_path, "table.tex", "first")
    with pytest.raises(bl.InputError, match="overwrite=true"):
        write(tmp_path, "table.tex", "second")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["paper.tex", "table.tex"]


def test_edits_to_a_file_of_ours_are_kept_beside_it(tmp_path, caplog):
    for edit in ("one", "two"):
        write(tmp_path, "table.tex", "ours")
        (tmp_path / "table.tex").write_text(edit)
    write(tmp_path, "table.tex", "ours")
    kept = {"table.kept.tex": "one", "table.kept-2.tex": "two"}
    assert texts_in(tmp_path) == {"table.tex": "ours"} | kept and "table.kept.tex" in caplog.text


def test_the_jobs_of_a_sweep_know_each_others_files(tmp_path):
    with output_folder(tmp_path, inputs=(), overwrite=False, saves_progress=True):
        jobs = [pickle.loads(pickle.dumps(writer_of(tmp_path))) for _ in range(2)]
        for number, job in enumerate(jobs * 2):
            with job.active():
                write_text(tmp_path / "results.csv", str(number))
    assert texts_in(tmp_path) == {"results.csv": "3"}


def test_a_failure_leaves_no_folder_that_was_not_there(tmp_path):
    with (
        pytest.raises(KeyboardInterrupt),
        output_folder(tmp_path / "a/b", inputs=(), overwrite=False) as folder,
    ):
        write_text(folder / "table.tex", "ours")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_released_folder_of_results_is_ours_but_for_the_users_files(tmp_path):
    out = shutil.copytree(STORED / "run", tmp_path / "run")
    (out / "pairs.csv").write_text("left,right\n")
    write(out, "results.csv", "new")
    with pytest.raises(bl.InputError, match=r"pairs\.csv exists"):
        write(out, "pairs.csv", "new")
    assert (out / "results.csv").read_text() == "new" and not list(out.glob("*.kept.*"))


def test_a_released_folder_of_plots_is_ours_only_while_it_holds_nothing_else(tmp_path):
    out = shutil.copytree(STORED / "plot", tmp_path / "plot")
    (out / "paper.tex").write_text("mine")
    with pytest.raises(bl.InputError, match=r"results\.csv exists"):
        write(out, "results.csv", "new")
    (out / "paper.tex").unlink()
    write(out, "results.csv", "new")
    # It may have been a user's copy.
    assert (out / "results.kept.csv").read_bytes() == (STORED / "plot/results.csv").read_bytes()


def test_a_ledger_of_a_newer_format_is_refused(tmp_path):
    (tmp_path / ".barrierlab").write_text("# barrierlab files, format 2\n")
    with pytest.raises(bl.InputError, match="newer format"):
        write(tmp_path, "table.tex", "ours")


@pytest.mark.parametrize("option", ["weights/results.csv", "weights"])
def test_what_any_plugins_path_names_is_an_input(tmp_path, option):
    @dataclass(frozen=True, kw_only=True)
    class Learned(bl.Decoder):
        weights: tuple[Path, ...]

        def build(self, code):
            return bl.make_decoder("syndrome").prepare(code)

    (out := tmp_path / "weights").mkdir()
    (out / "results.csv").write_text("0.5")
    system = bl.make_code("hamming"), bl.make_channel("bsc"), Learned(weights=[tmp_path / option])
    with pytest.raises(bl.InputError, match="is an input too"):
        bl.sweep(*system, out=out, overwrite=True, workers=1)
    assert texts_in(out) == {"results.csv": "0.5"}


def test_calls_that_write_one_file_replace_it_only_if_asked_and_keep_it_private(tmp_path):
    checks, file = ParityChecks.of([[1, 1]]), tmp_path / "h.png"
    file.touch(0o600)
    with pytest.raises(bl.InputError, match="exists"):
        write_alist(checks, file)
    with pytest.raises(bl.OptionError, match="not true or false"):
        write_alist(checks, file, overwrite="false")
    write_alist(checks, file, overwrite=True)
    with pytest.raises(bl.InputError, match="is an input too"):
        bl.draw_code(bl.make_code("matrix", path=file), file, overwrite=True)
    assert file.read_text().startswith("2 1\n") and file.stat().st_mode & 0o777 == 0o600


def test_a_second_writer_is_refused_until_the_first_is_killed(tmp_path):
    script = (
        "import sys; from barrierlab.writing import output_folder\n"
        "with output_folder(sys.argv[1], inputs=(), overwrite=False):\n"
        "    print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    (link := tmp_path / "link").symlink_to(tmp_path / "a")
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "a"], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(bl.InputError, match="another command is writing"):
            bl.bounds(8, out=link)
        first.kill()
    for text in ("first", "second"):
        write(link, "table.tex", text)
    assert texts_in(link) == {"table.tex": "second"}
