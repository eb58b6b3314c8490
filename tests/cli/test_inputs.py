"""A folder holds the files that its plugins read, and tells files apart by their contents."""

import hashlib
import json
import os
import pickle
import platform
import shutil
import sqlite3
import sys
import threading
import types
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.core import registry
from barrierlab.design.goal import Goal
from barrierlab.design.tracked import DesignRuns
from barrierlab.reporting.file_names import Saved, file_names

QUICK = "workers=1 tracking.enabled=false stop.errors=null stop.frames=200"
HAMMING = "1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n"
QUIET, NOISY = "990,10\n10,990\n", "800,200\n200,800\n"
FEW = {"stop": bl.Stop(errors=None, frames=200), "workers": 1}
READERS = '''
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import barrierlab as bl


@dataclass(frozen=True, kw_only=True)
class Weighted(bl.Decoder):
    """Decodes by the syndrome if all its files hold a 1, and else returns what it received."""

    weights: Path | None = None
    layers: tuple[Path, ...] = ()
    model: Path | None = None
    named: str = ""

    def build(self, code):
        files = [self.weights, *self.layers, self.model and self.model / "deep/w.txt", self.named]
        if all(np.loadtxt(file) == 1 for file in files if file):
            return bl.make_decoder("syndrome").prepare(code)
        return lambda r: bl.Decoded(words=r.symbols, success=code.contains(r.symbols))


@dataclass(frozen=True, kw_only=True)
class Logging(bl.Decoder):
    """Adds a line to its file whenever it is built."""

    log: Path

    def build(self, code):
        with self.log.open("a") as file:
            print("built", file=file)
        return bl.make_decoder("syndrome").prepare(code)


@dataclass(frozen=True, kw_only=True)
class Drifting(bl.DiscreteChannel):
    """A symmetric channel whose file scales `p`."""

    scale: Path
    p: float = 0.1

    def transition_matrix(self, code):
        p = self.p * float(self.scale.read_text())
        return [[1 - p, p], [p, 1 - p]]
'''


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (info := folder / "readers-3.4.dist-info").mkdir()
    (folder / "readers.py").write_text(READERS)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: readers\nVersion: 3.4\n")
    (info / "entry_points.txt").write_text(
        "[barrierlab.decoders]\nweighted = readers:Weighted\nlogging = readers:Logging\n"
        "[barrierlab.channels]\ndrifting = readers:Drifting\n"
    )
    caches = (registry._installed, registry.entries)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        for cached in caches:
            cached.cache_clear()
        yield
    sys.modules.pop("readers", None)
    for cached in caches:
        cached.cache_clear()


@pytest.fixture(autouse=True)
def lab(shell, site, no_plots):
    """The user's files."""
    Path("lab/net/deep").mkdir(parents=True)
    texts = {"h.txt": HAMMING, "dev.csv": NOISY, "belief.csv": QUIET, "scale.txt": "2"}
    texts |= dict.fromkeys(["w.txt", "w_0.1.txt", "w 2,b.txt", "net/deep/w.txt"], "1")
    for name, text in (texts | {"w_0.2.txt": "0"}).items():
        Path("lab", name).write_text(text)


def send_on(folder="a"):
    """Moves a folder elsewhere, and gives each original other contents."""
    for file in filter(Path.is_file, Path("lab").rglob("*")):
        file.write_text("0")
    Path("far").mkdir()
    return Path(folder).rename("far/moved here")


def errors(shell, out):
    return sorted(int(row["block_errors"]) for row in shell.rows(out))


def legend(*folders):
    axes = bl.plot(*folders, ax=Figure().add_subplot())
    return sorted(label for label in axes.get_legend_handles_labels()[1])


BSC = "code=hamming channel=bsc channel.p=0.2"
SYSTEMS = {
    "weights": f"{BSC} decoder=weighted decoder.weights=lab/w.txt",
    "list, folder and text": (
        f"{BSC} decoder=weighted 'decoder.layers=[lab/w.txt,\"lab/w 2,b.txt\"]' "
        "decoder.model=lab/net decoder.named=lab/w.txt"
    ),
    "nested": (
        "indicator=matrix indicator.path=lab/h.txt residual=hamming channel.q=0.2 "
        "decoder=two_step indicator_decoder=weighted indicator_decoder.weights=lab/w.txt"
    ),
    "tables": (
        "code=matrix code.path=lab/h.txt code.length=6 decoder=bp channel=measured "
        "channel.path=lab/dev.csv channel.prior=2 assume.path=lab/belief.csv"
    ),
    "channel": "code=hamming channel=drifting channel.scale=lab/scale.txt",
    "scanned": (
        f"{BSC} decoder=weighted scan.key=decoder.weights scan.values=[lab/w.txt,lab/w_0.2.txt]"
    ),
    "following the scan": (
        "code=hamming channel=bsc scan.key=channel.p scan.values=[0.1,0.2] decoder=weighted "
        "'decoder.weights=lab/w_${channel.p}.txt'"
    ),
}


@pytest.mark.parametrize(
    "system",
    [
        name if name in ("weights", "tables") else pytest.param(name, marks=pytest.mark.slow)
        for name in SYSTEMS
    ],
)
def test_a_folder_that_was_sent_on_replays_and_runs_from_its_own_copies(shell, system):
    shell.ok(f"run {SYSTEMS[system]} {QUICK} out=a")
    counted, keys = errors(shell, "a"), {result.key for result in bl.load_results("a")}
    folder = send_on()
    found = bl.replay(folder)
    assert sorted(point["failing"] for point in found.points) == [min(100, n) for n in counted]
    ending = shell("replay", folder)
    assert ending.out == f"{found}\n" and "warning" not in ending.err
    shutil.rmtree("lab")
    assert all(point.frames for point in bl.explain(folder, failures=5).points)
    (config,) = folder.glob("configs/*.yaml")
    shell.ok("run tracking.enabled=false out=b", f"experiment={config}")
    assert errors(shell, "b") == counted
    assert {each.key for each in bl.load_results("b")} == keys or "text" in system
    # Other paths to the same contents are the same points.
    shell.ok("run tracking.enabled=false", f"experiment={config}", f"out={folder}")
    assert errors(shell, folder) == counted and list(folder.glob("configs/*")) == [config]


def test_a_file_that_is_named_for_a_replay_is_read_and_not_its_copy(shell):
    shell.ok(f"run {BSC} decoder=weighted decoder.weights=lab/w_0.2.txt {QUICK} out=a")
    Path("lab/w_0.2.txt").write_text("1")
    assert bl.replay("a").points[0]["corrected"] == 0
    found = bl.replay("a", options={"decoder.weights": "lab/w_0.2.txt"})
    assert all(frame.fails == (len(frame.positions) > 1) for frame in found.frames)
    assert shell.ok("replay a decoder.weights=lab/w_0.2.txt") == f"{found}\n"


def test_calls_and_thresholds_keep_their_files_and_versions(shell):
    code = bl.make_code("matrix", path="lab/h.txt")
    channel = bl.make_channel("drifting", scale="lab/scale.txt")
    decoder = bl.make_decoder("weighted", weights="lab/w.txt")
    search = {"option": "p", "bler": 0.2, "between": (0.02, 0.2)}
    bl.simulate(code, channel, decoder, out="all/one", **FEW)
    bl.sweep(code, channel, decoder, out="all/curve", progress=False, **FEW)
    bl.find_threshold(code, channel, decoder, **search, out="all/threshold", **FEW)
    for folder in list(send_on("all").iterdir()):
        found = bl.replay(folder)
        assert found.frames and all(len(frame.positions) > 1 for frame in found.frames)
        assert not any(point["corrected"] for point in found.points)
        for file in folder.rglob("points/*.json"):
            versions = json.loads(file.read_text())["versions"]
            assert (versions["python"], versions["readers"]) == (platform.python_version(), "3.4")
            for package in ("barrierlab", "numpy", "numba", "scipy"):
                assert versions[package] == metadata.version(package)


@pytest.mark.slow
def test_a_saved_config_brings_its_overlay_and_its_style(shell):
    Path("lab/paper.csv").write_text("channel.p,bler\n0.2,0.4\n")
    Path("lab/mine.mplstyle").write_text("lines.linewidth: 3\n")
    shell.ok(f"run {BSC} {QUICK} plot.overlay=lab/paper.csv plot.style=lab/mine.mplstyle out=a")
    (config,) = send_on().glob("configs/*.yaml")
    shutil.rmtree("lab")
    shell.ok("run tracking.enabled=false out=b", f"experiment={config}")


@pytest.mark.slow
@pytest.mark.parametrize("change", ["edited", "deleted"])
def test_objects_that_are_older_than_their_files_save_what_they_read(shell, change):
    code = bl.make_code("matrix", path="lab/h.txt")
    channel = bl.make_channel("measured", path="lab/dev.csv")
    first = bl.simulate(code, channel, **FEW)
    Path("lab/h.txt").write_text("1 1 1 1 1 1 1\n")
    Path("lab/dev.csv").write_text(QUIET)
    if change == "deleted":
        shutil.rmtree("lab")
    bl.sweep(code, channel, out="a", progress=False, **FEW)
    (config,) = Path("a/configs").iterdir()
    shell.ok(f"run experiment={config} tracking.enabled=false out=b")
    assert errors(shell, "a") == errors(shell, "b") == [first.block_errors]


@pytest.mark.slow
def test_a_table_from_a_pipe_is_read_once_and_kept(shell):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_text, args=[NOISY], daemon=True).start()
    shell.ok(f"run code=hamming channel=measured channel.path=pipe {QUICK} out=a")
    Path("pipe").unlink()
    (config,) = Path("a/configs").iterdir()
    shell.ok(f"run experiment={config} tracking.enabled=false out=b")
    assert errors(shell, "a") == errors(shell, "b")


@pytest.mark.slow
def test_a_copy_that_was_changed_is_refused_until_a_run_mends_it(shell):
    shell.ok(run := f"run {SYSTEMS['weights']} {QUICK} out=a")
    (copy,), (config,) = Path("a/inputs").glob("*/w.txt"), Path("a/configs").iterdir()
    copy.write_text("0")
    for line in ("replay a", "explain a", f"run experiment={config} tracking.enabled=false"):
        assert "is not what was saved of decoder.weights" in shell.refused(line)
    copy.unlink()
    assert "the saved copy of decoder.weights" in shell.refused("replay a")
    shell.ok(run)
    assert copy.read_text() == "1"


def test_no_saved_name_leads_out_of_the_folder_unnoticed(shell):
    shell.ok(f"run {SYSTEMS['weights']} {QUICK} out=a")
    (file,), (copy,) = Path("a/points").iterdir(), Path("a/inputs").glob("*/w.txt")
    record, place = json.loads(file.read_text()), f"inputs/{copy.parent.name}"
    names = ["../lab/w.txt", str(Path("lab/w.txt").absolute()), f"{place}/../../../lab/w.txt"]
    changes = [{"inputs": {"decoder.weights": {"copies": [n], "reading": None}}} for n in names]
    changes += [{"tables": {"channel": "../../lab/dev"}}, {"matrices": {"code": "../../lab/h"}}]
    for change in [*changes, {"inputs": {"decoder.weights": 3}}]:
        file.write_text(json.dumps(record | change))
        assert "is damaged" in shell.refused("replay a")
    outside = f"decoder.weights of {Path.cwd() / 'a'} is read from outside that folder"
    file.write_text(json.dumps({key: record[key] for key in record.keys() - {"inputs"}}))
    assert outside in shell("replay a").err
    file.write_text(json.dumps(record))
    copy.unlink()
    copy.symlink_to(Path("lab/w.txt").absolute())
    assert outside in shell("replay a").err
    Path("lab/w.txt").write_text("0")
    assert "is not what was saved" in shell.refused("replay a")


MEASURED = f"run code=hamming channel=measured {QUICK}"


def test_a_table_that_was_edited_is_another_channel(shell):
    shell.ok(f"{MEASURED} channel.path=lab/dev.csv decoder=syndrome out=m")
    assert shell.rows("m")[0]["channel.path"] == "lab/dev.csv"
    shutil.copytree("m", "before")
    Path("lab/dev.csv").write_text(QUIET)
    shell.ok(f"{MEASURED} channel.path=lab/dev.csv decoder=map out=after")
    shell.ok(f"{MEASURED} channel.path=lab/dev.csv decoder=map out=m")
    noisy, quiet = (row["channel.path"] for row in shell.rows("m"))
    assert noisy != quiet and all(name.startswith("lab/dev.csv (") for name in (noisy, quiet))
    for folders in (["m"], ["before", "after"]):
        assert "no point in common: channel.path differs" in shell.refused("compare", *folders)
        shown = " ".join(legend(*folders))
        assert noisy.removeprefix("lab/") in shown and quiet.removeprefix("lab/") in shown
    with pytest.raises(bl.InputError, match="no point in common"):
        bl.compare(pickle.loads(pickle.dumps(bl.load_results("m"))))
    # The first decoder again: its earlier row stays, and only the new one meets the other decoder.
    shell.ok(f"{MEASURED} channel.path=lab/dev.csv decoder=syndrome out=m")
    rows = [(row["decoder"], row["channel.path"]) for row in shell.rows("m")]
    assert rows == [("syndrome", noisy), ("map", quiet), ("syndrome", quiet)]
    assert [pair["channel.path"] for pair in bl.compare("m").pairs] == [quiet]
    assert all(point["corrected"] == 0 for point in bl.replay("m").points)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "file", "text"),
    [
        ("code=hamming channel=bsc decoder=weighted decoder.weights=lab/w.txt", "w.txt", "0"),
        ("code=matrix code.path=lab/h.txt channel=bsc", "h.txt", HAMMING.replace("1", "0", 1)),
        ("code=hamming channel=drifting channel.scale=lab/scale.txt", "scale.txt", "1"),
    ],
)
def test_a_curve_never_mixes_the_versions_of_a_file(shell, keys, file, text):
    line = f"run {keys} {QUICK} scan.key=channel.p out=a"
    shell.ok(f"{line} scan.values=[0.1,0.2]")
    Path("lab", file).write_text(text)
    shell.ok(f"{line} scan.values=[0.2,0.3]")
    assert [row["channel.p"] for row in shell.rows("a")] == ["0.1", "0.2", "0.2", "0.3"]
    assert len(set(legend("a"))) == len(list(Path("a/configs").iterdir())) == 2


def test_the_runs_of_designs_name_the_contents_of_their_table():
    runs, texts = [], ("98,1,1\n9,90,1\n9,1,90\n", "98,1,1\n19,80,1\n19,1,80\n")
    tracker = types.SimpleNamespace(log=lambda out, run: runs.append(run))
    for text in texts:
        Path("cell.csv").write_bytes(text.encode())
        channel = bl.make_channel("measured", path="cell.csv")
        DesignRuns(tracker, Path(), Goal(n=32, bits=30), channel)
    for run, text in zip(runs, texts, strict=True):
        digest = hashlib.sha256(text.encode()).hexdigest()
        assert f"cell.csv ({digest[:6]})" in run.name
        assert run.parameters["channel.path.digest"] == digest[:16]


def test_results_in_memory_know_the_file_that_they_were_run_on():
    code, results = bl.make_code("hamming"), []
    for scale, decoder in (("2", "syndrome"), ("1", "map")):
        Path("lab/scale.txt").write_text(scale)
        channel = bl.make_channel("drifting", scale="lab/scale.txt")
        results.append(bl.simulate(code, channel, bl.make_decoder(decoder), **FEW))
    with pytest.raises(bl.InputError, match=r"channel\.scale differs"):
        bl.compare(results)


def test_one_content_is_one_thing_whatever_its_path_or_its_line_ends(shell):
    keys = f"run code=matrix channel=measured {QUICK}"
    shell.ok(f"{keys} code.path=lab/h.txt channel.path=lab/dev.csv decoder=syndrome out=a")
    Path("lab/h.txt").write_text(f"# saved again\n{HAMMING}")
    Path("copy.csv").write_bytes(NOISY.replace("\n", "\r\n").encode())
    for out in ("b", "a"):
        shell.ok(f"{keys} code.path=lab/h.txt channel.path=copy.csv decoder=map out={out}")
    assert [row["channel.path"] for row in shell.rows("a")] == ["lab/dev.csv"] * 2
    assert "code.path" not in shell.rows("a")[0]
    (pair,) = bl.compare("a").pairs
    assert (pair["first"], pair["second"], pair["test"]) == ("syndrome", "map", "mcnemar")


def test_a_scan_over_the_options_of_one_file_is_one_curve(shell):
    shell.ok(f"{MEASURED} channel.path=lab/dev.csv scan.key=channel.prior scan.values=[1,9] out=a")
    assert [row["channel.path"] for row in shell.rows("a")] == ["lab/dev.csv"] * 2


@given(st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 3)), min_size=1, max_size=8))
def test_names_are_equal_exactly_where_contents_are(files):
    points = []
    for name, contents in files:
        saved = {"copies": [f"inputs/{str(contents) * 16}/{name}"], "reading": None}
        points.append(Saved({"decoder.weights": name}, {"inputs": {"decoder.weights": saved}}))
    names = [each["decoder.weights"] for each in file_names(points)]
    contents = [each for _, each in files]
    assert len(set(zip(names, contents, strict=True))) == len(set(names)) == len(set(contents))
    if len(set(files)) == len(dict(files)):
        assert all(len(name) == 1 for name in names)


@pytest.mark.slow
def test_mlflow_has_a_run_for_each_version_of_a_file(shell):
    line = f"run {BSC} decoder=weighted workers=1 stop.frames=200 out=a"
    shell.ok(f"{line} decoder.weights=lab/w.txt")
    shell.ok(f"{line} decoder.weights=lab/w_0.1.txt")
    Path("lab/w.txt").write_text("0")
    shell.ok(f"{line} decoder.weights=lab/w.txt")
    store = sqlite3.connect("mlflow.db")
    query = "select name, value from runs join params using (run_uuid) where key = ?"
    runs = store.execute(query, ["decoder.weights.digest"]).fetchall()
    store.close()
    assert {digest for _, digest in runs} == {path.name for path in Path("a/inputs").iterdir()}
    assert len(runs) == 2 and all(f"({digest[:6]})" in name for name, digest in runs)
    shutil.rmtree("lab")
    for config in list(Path("mlartifacts").rglob("config.yaml")):
        shell.ok(f"run experiment={config} tracking.enabled=false out=b")
    assert errors(shell, "b") == errors(shell, "a") and np.ptp(errors(shell, "b")) > 0


@pytest.mark.parametrize("call", ["sweep", "threshold"])
def test_a_file_that_is_edited_during_a_run_never_mixes_into_it(call):
    code, channel = bl.make_code("hamming"), bl.make_channel("drifting", scale="lab/scale.txt")

    def edit(_):
        Path("lab/scale.txt").write_text("1")

    with pytest.raises(bl.BarrierlabError, match=r"channel\.scale"):
        if call == "sweep":
            bl.sweep(code, channel, scan={"channel.p": [0.1, 0.2]}, out="a", progress=edit, **FEW)
        else:
            search = {"option": "p", "bler": 0.2, "between": (0.02, 0.2)}
            bl.find_threshold(code, channel, **search, out="a", progress=edit, **FEW)
    assert len(bl.load_results("a")) == 1


def test_results_may_lie_within_a_folder_that_a_plugin_reads(shell):
    system = "code=hamming channel=bsc decoder=weighted decoder.model=lab/net"
    search = "search.key=channel.p search.bler=0.1 search.between=[0.05,0.2]"
    for _ in range(2):
        shell.ok(f"threshold {system} {search} {QUICK} out=lab/net/found")
        shell.ok(f"run {system} {QUICK} out=lab/net/results")
    assert len(shell.rows("lab/net/found")) == len(shell.rows("lab/net/results")) == 1
    assert [file.name for file in Path("lab/net/results").glob("inputs/*/net/*")] == ["deep"]
    assert "the folder that decoder.model reads" in shell.refused(
        f"run {system} {QUICK} out=lab/net"
    )
    assert {each.name for each in Path("lab/net").iterdir()} == {"deep", "found", "results"}


def test_a_file_that_a_decoder_writes_does_not_split_its_curve(shell):
    scan = "scan.key=channel.p scan.values=[0.1,0.2]"
    shell.ok(f"run code=hamming channel=bsc decoder=logging decoder.log=a.log {scan} {QUICK} out=a")
    assert "decoder.log" not in shell.rows("a")[0]
