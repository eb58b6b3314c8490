"""`reproduce` accepts a true folder wherever it is, finds a changed count, and trusts no folder."""

import csv
import json
import pickle
import shutil
import sys
import zlib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.simulation import loop
from installing import ROOT, installed

HAMMING = bl.make_code("hamming", m=3)
BSC = bl.make_channel("bsc", p=0.05)
QUIET = {"workers": 1, "progress": False}
PROJECT = """
[project]
name = "learned"
version = "1.0"
[project.entry-points."barrierlab.decoders"]
learned = "learned:Learned"
"""
PLUGIN = '''
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import barrierlab as bl


@dataclass(frozen=True, kw_only=True)
class Learned(bl.Decoder):
    """Corrects only the positions that have a weight."""

    weights: Path
    note: str = ""

    def build(self, code):
        is_used, inner = np.load(self.weights) > 0, bl.make_decoder("syndrome").prepare(code)

        def decode(received):
            words = np.where(is_used, inner(received).words, received.symbols)
            return bl.Decoded(words=words, success=code.contains(words))

        return decode
'''


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loop, "_TICK", 0)  # So that a short run has several records.
    monkeypatch.setattr(loop, "_MOST_UNSAVED_SECONDS", 0)


def until(frames):
    return bl.Stop(errors=None, frames=frames, precision=1e-6)


def reproduced(folder="a", **options):
    return bl.reproduce(folder, **QUIET | options)


def problems(folder="a", **options):
    found = reproduced(folder, **options)
    assert not found and str(found).endswith("Not reproduced.")
    return "\n".join(found.problems)


def edit_log(change, line=-1, folder="a", *, mend=True):
    file = min(Path(folder).glob("**/counts/*.log"))
    lines = file.read_bytes().splitlines()
    record = json.loads(lines[line][9:])
    change(record)
    text = json.dumps(record).encode()
    lines[line] = (b"%08x " % zlib.crc32(text) if mend else lines[line][:9]) + text
    file.write_bytes(b"\n".join([*lines, b""]))


def one_more(name):
    def change(record):
        record["groups"][-1][1][name] += 1

    return change


def edit_table(file, column):
    rows = list(csv.DictReader(Path(file).read_text().splitlines()))
    rows[-1][column] = json.loads(rows[-1][column]) + 1
    with Path(file).open("w", newline="") as stream:
        writer = csv.DictWriter(stream, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def edit_json(file, change):
    content = json.loads(file.read_text())
    change(content)
    file.write_text(json.dumps(content))


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def package(name):
    Path(name).mkdir()
    Path(name, "pyproject.toml").write_text(PROJECT)
    Path(name, "learned.py").write_text(PLUGIN)
    return installed(Path(name), Path(name, "site"))


@pytest.fixture
def sent_on(shell):
    """A folder whose plugin, weights and matrix file are gone."""
    with package("lab"):
        np.save("lab/w.npy", [1, 1, 0, 1, 1, 1, 1])
        Path("lab/h.txt").write_text("1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n")
        shell.ok(
            "run code=matrix code.path=lab/h.txt decoder=learned decoder.weights=lab/w.npy",
            *(
                "channel=bsc",
                "channel.p=0.02",
                "workers=1",
                "tracking.enabled=false",
                "out=lab/out",
            ),
        )
    shutil.copytree("lab/out", "a")
    shutil.rmtree("lab")


def test_a_folder_with_weights_and_a_matrix_reproduces_elsewhere_until_a_count_changes(
    shell, sent_on
):
    with package("fresh"):
        before = contents("a")
        assert "Reproduced: all" in shell.ok("reproduce a workers=2")
        assert "Quick check passed" in shell.ok("reproduce a workers=1 frames=1")
        assert contents("a") == before
        edit_table("a/results.csv", "block_errors")
        ending = shell("reproduce a workers=1")
        assert ending.code == 1 and "results.csv, line 2: block_errors is" in ending.out


def test_a_missing_plugin_and_other_versions_are_named(sent_on):
    yaml = {"yaml": metadata.version("PyYAML")}  # Its two names are no difference.
    edit_json(min(Path("a/points").iterdir()), lambda x: x["versions"].update(yaml))
    found = reproduced()
    assert "decoder=learned is not installed" in found.problems[0] and not found
    assert found.differences == ["learned (1.0, then not installed)"]
    edit_json(min(Path("a/points").iterdir()), lambda x: x["versions"].update(numpy="0.9"))
    with package("fresh"):
        Path("fresh/learned.py").write_text(f"{PLUGIN}\n# Edited.\n")
        found = reproduced()
    assert found.differences == [f"numpy (0.9, then {np.__version__})", "the module learned"]
    assert found


@pytest.mark.parametrize("pattern", ["inputs/*/w.npy", "inputs/*/h.txt", "matrices/*"])
def test_a_changed_file_is_named(sent_on, pattern):
    (file,) = Path("a").glob(pattern)
    file.write_bytes(file.read_bytes()[:-4])
    with package("fresh"):
        assert file.name in problems(frames=1)


@pytest.mark.parametrize("sampler", ["plain", "stratified", "rare"])
def test_a_point_that_was_cut_interrupted_and_continued_reproduces(sampler):
    def interrupt(result):
        if result.frames > 400:
            raise KeyboardInterrupt

    run = {"sampler": sampler, "workers": 1, "out": "a"}
    code, channel = bl.make_code("bch", n=15, k=7), bl.make_channel("bsc", p=0.01)
    bl.simulate(code, channel, stop=until(333), **run)
    with pytest.raises(KeyboardInterrupt):
        bl.simulate(code, channel, stop=until(10**6), progress=interrupt, **run)
    assert reproduced()
    (unfinished,) = bl.load_results("a")
    stop = bl.Stop(errors=None, seconds=unfinished.seconds + 0.01, precision=1e-6)
    result = bl.simulate(code, channel, stop=stop, **run)
    assert [point["repeated"] for point in reproduced(workers=2).points] == [result.frames]
    assert 0 < reproduced(frames=1).points[0]["repeated"] <= 333
    edit_log(one_more("bit_errors"), line=1)
    assert "bit_errors was" in problems()


@pytest.mark.parametrize("name", ["frames", "block_errors", "undetected_errors", "map_errors"])
@pytest.mark.parametrize("line", [-2, -1])
def test_a_quick_check_finds_a_late_count_that_was_changed_with_its_crc(name, line):
    bl.simulate(HAMMING, BSC, stop=until(2000), workers=1, out="a")
    edit_log(one_more(name), line)
    assert f"contradicts itself: {name}" in problems(frames=1)


def test_a_count_that_was_changed_everywhere_passes_only_the_quick_check_which_says_so():
    bl.sweep(HAMMING, BSC, stop=until(2000), out="a", **QUIET)
    edit_log(one_more("bit_errors"))
    assert "results.csv, line 2: bit_error_rate" in problems(frames=1)
    bl.plot("a", out="a", ax=Figure().add_subplot())
    assert "128 of 2,000 frames" in str(reproduced(frames=1))
    assert "after 2,000 frames, bit_errors was" in problems()


def test_a_quick_check_finds_a_decoder_that_corrects_a_late_failure():
    weak = bl.make_decoder("bp", iterations=1)
    code, channel = bl.make_code("ldpc", n=48, k=24), bl.make_channel("bsc", p=0.0005)
    bl.simulate(code, channel, weak, stop=bl.Stop(errors=3), workers=1, out="a")
    edit_log(lambda header: header["parameters"].update({"decoder.iterations": 50}), line=0)
    assert "corrects a frame that was saved as a failure" in problems(frames=1)


DAMAGES = {
    "by_errors.csv, line": lambda: edit_table("a/by_errors.csv", "block_errors"),
    "pairs.csv, line": lambda: edit_table("a/pairs.csv", "only_first"),
    "gains.csv was edited": lambda: edit_table("a/gains.csv", "gain"),
    "is cut short or damaged": lambda: edit_log(one_more("block_errors"), line=1, mend=False),
    "results.csv, line": lambda: min(Path("a/counts").glob("*.log")).unlink(),
    "results.csv is missing": lambda: Path("a/results.csv").unlink(),
    "has n=8": lambda: edit_json(min(Path("a/points").iterdir()), lambda x: x.update(n=8)),
    "bit_error_rate was": lambda: edit_log(lambda x: x.update(bits_per_word=5), line=0),
    "outputs are not the same": lambda: edit_log(lambda x: x["parameters"].update(seed=1), line=0),
}


def test_a_quick_check_finds_each_damage_to_a_comparison():
    decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
    scan, stop = {"channel.ebn0_db": [0, 4]}, bl.Stop(within=1.1)
    bl.sweep(HAMMING, bl.make_channel("awgn"), decoders, scan=scan, stop=stop, out="b", **QUIET)
    assert reproduced("b") and not reproduced("b").notes
    for message, damage in DAMAGES.items():
        shutil.rmtree("a", ignore_errors=True)
        shutil.copytree("b", "a")
        damage()
        assert message in problems(frames=1)


def test_a_check_that_compares_nothing_or_lacks_a_log_fails(shell):
    Path("a").mkdir()
    assert "holds no saved counts" in shell.refused("reproduce a")
    for p in (0.1, 0.2):
        bl.simulate(HAMMING, bl.make_channel("bsc", p=p), workers=1, out="a")
    assert "frames=0" in shell.refused("reproduce a frames=0")
    min(Path("a/counts").glob("*.log")).unlink()
    assert ".log is missing" in problems()


def test_points_that_an_interrupted_sweep_never_reached_are_no_fault():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bl.sweep(
            HAMMING, BSC, scan={"channel.p": [0.01, 0.1]}, workers=1, progress=interrupt, out="a"
        )
    found = reproduced()
    assert found and "was planned, but has no counts" in found.notes[0]


def test_thresholds_that_share_their_levels_are_derived_again():
    search = {"option": "p", "between": (0.05, 0.2), "out": "a", **QUIET}
    for bler in (0.3, 0.05):
        bl.find_threshold(HAMMING, BSC, bler=bler, **search)
    assert reproduced() and not reproduced().notes
    edit_json(min(Path("a/points").iterdir()), lambda x: x["measures"].update({"channel.p": 0.1}))
    assert ".json: channel.p is 0.1, but the saved counts give" in problems(frames=1)


def test_a_point_beside_a_search_is_not_passed_over():
    bl.find_threshold(HAMMING, BSC, option="p", bler=0.01, between=(0.4, 0.5), out="a", **QUIET)
    bl.simulate(HAMMING, BSC, workers=1, out="a")
    with pytest.raises(bl.InputError, match="holds a search, and other points"):
        reproduced()


@pytest.mark.slow
def test_a_design_on_a_device_reproduces_without_the_device():
    Path("device.csv").write_text("9900,50,50\n10,9990,0\n10,0,9990\n")
    channel = bl.make_channel("measured", path="device.csv")
    bl.design_code(channel, n=32, bits=30, effort=1, workers=1, out="a")
    Path("device.csv").unlink()
    assert reproduced() and not reproduced().differences
    edit_json(Path("a/design.json"), lambda x: x.update(frames=x["frames"] + 1))
    assert "design.json: frames is" in problems(frames=1)


@pytest.mark.parametrize(
    "name",
    [
        *(f"release-1/out/{name}" for name in ("run", "stratified", "awgn", "threshold")),
        *(f"release-2/out/{name}" for name in ("stratified", "measured_log", "matrix")),
        *("results-1", "results-3", "results-4"),
    ],
)
def test_what_earlier_releases_stored_reproduces(name):
    found = reproduced(ROOT / "tests/stored" / name)
    assert found and not found.notes


def test_an_old_design_repeats_all_but_its_rare_point_and_says_why():
    found = reproduced(ROOT / "tests/stored/release-2/out/design_log")
    assert [point["outcome"] for point in found.points] == ["not run", "agrees"]
    (problem,) = found.problems
    assert "the rare sampler of barrierlab 0.1" in problem and not found


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


@pytest.mark.parametrize(
    "keys",
    [
        {"decoder": "trap.Trap"},
        {"decoder": "trap:Trap", "decoder._target_": "trap.Trap"},
        {"decoder": "${oc.env:DECODER}"},
        {"code": "matrix", "code.path": "trap.npy"},
        {"plot.style": "a/trap.npy", "hydra.searchpath": ["pkg://trap"], "stop.frames": "bad"},
    ],
)
def test_no_reader_runs_code_from_a_folder(keys, shell, monkeypatch):
    bl.sweep(HAMMING, BSC, out="a", **QUIET)
    Path("a/trap.py").write_text("open('sprung', 'w')")
    Path("a/trap.npy").write_bytes(pickle.dumps(Trap()))
    min(Path("a/configs").iterdir()).write_text("!!python/object/apply:open [sprung, w]")
    monkeypatch.syspath_prepend("a")
    monkeypatch.setenv("DECODER", "syndrome")
    edit_log(lambda header: header["parameters"].update(keys), line=0)
    is_ignored = "plot.style" in keys or "code" in keys  # The saved matrix stands in.
    assert (reproduced().points[0]["outcome"] == "agrees") == is_ignored
    assert (shell("replay a").code == 0) == is_ignored
    shell("explain a failures=2")
    assert bl.plot("a", ax=Figure().add_subplot()) and bl.load_results("a")
    assert not Path("sprung").exists() and "trap" not in sys.modules


@pytest.mark.parametrize(
    "keys",
    [
        {"decoder.weights": "w.npy"},
        {"decoder.weights": "a/../w.npy"},
        {"decoder.weights": "a/unwritten.npy"},
        {"decoder.note": "w.npy"},
    ],
)
def test_no_option_leads_to_a_file_outside_the_folder(sent_on, keys):
    shutil.copy(min(Path("a").glob("inputs/*/w.npy")), "w.npy")
    edit_log(lambda header: header["parameters"].update(keys), line=0)
    edit_json(min(Path("a/points").iterdir()), lambda x: [x["inputs"].pop(k, 0) for k in keys])
    with package("fresh"):
        assert f"the folder has no copy of {min(keys.values())}" in problems()


def test_no_link_or_copy_beside_the_folder_is_followed(sent_on):
    Path("a/inputs").rename("inputs")
    with package("fresh"):
        assert "the saved copy of decoder.weights" in problems()
        Path("a/inputs").symlink_to("../inputs")
        with pytest.raises(bl.InputError, match="leads out of the folder"):
            reproduced()


def test_a_class_that_is_not_installed_is_not_run():
    class Local(type(BSC)):
        pass

    bl.simulate(HAMMING, Local(p=0.1), workers=1, out="a")
    assert "channel=Local is not installed" in problems()
