import contextlib
import dataclasses
import json
import math
import sqlite3
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.experiments.planning import jobs_of_call
from barrierlab.experiments.settings import Settings
from barrierlab.experiments.tracked import metrics_of
from barrierlab.simulation.log import _line
from barrierlab.simulation.result import COLUMNS

HAMMING, BSC = bl.make_code("hamming", m=3), bl.make_channel("bsc")
COMPOSITE = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
BARRIER = bl.make_channel("barrier", p=0.01, q=0.1)
QUICK = "tracking.enabled=false workers=1 stop.errors=null"


def sweep(*parts, frames=200, **options):
    stop = bl.Stop(errors=None, frames=frames)
    return bl.sweep(*parts, **{"stop": stop, "workers": 1, "progress": False} | options)


def table(out):
    return pd.read_csv(Path(out, "results.csv"))


def assert_same_counts(first, second):
    pd.testing.assert_frame_equal(first.drop(columns="seconds"), second.drop(columns="seconds"))


def files(out):
    return {file.relative_to(out) for file in Path(out).rglob("*.*") if file.suffix != ".lock"}


def test_a_sweep_gives_the_commands_table_and_each_continues_the_others_folder(shell, no_plots):
    line = (
        f"run -m indicator=hamming residual=hamming decoder=two_step,gmd channel.p=0.01 {QUICK} "
        "scan.key=channel.q scan.values=[0.2,0.1] assume.p=0.02 seed=3"
    )
    decoders = [bl.make_decoder("two_step"), bl.make_decoder("gmd")]
    options = {"scan": {"channel.q": np.array([0.2, 0.1])}, "assume": {"p": 0.02}, "seed": 3}
    shell.ok(f"{line} stop.frames=200 out=command")
    found = sweep(COMPOSITE, BARRIER, decoders, **options, out="call")
    assert_same_counts(found.to_frame(), table("command"))
    pd.testing.assert_frame_equal(found.to_frame(), table("call"))
    assert files("call") == files("command")
    assert [result.parameters["channel.q"] for result in found] == [0.2, 0.1] * 2

    again = sweep(COMPOSITE, BARRIER, decoders, **options, out="command", frames=500)
    shell.ok(f"{line} stop.frames=500 out=call")
    assert_same_counts(again.to_frame(), table("call"))
    assert files("call") == files("command") and list(table("command").frames) == [500] * 4


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("indicator_decoder.iterations", [1, 3]),  # of a usual decoder, which is not named
        ("residual.seed", [1, 2]),
        ("alphabet", [4, 3]),
        ("assume.q", [0.01, 0.2]),
        ("seed", [1, 2]),
        ("decoder", ["two_step", "joint"]),
    ],
)
def test_a_scanned_key_names_the_commands_points(shell, monkeypatch, key, values):
    asked = []
    monkeypatch.setattr(
        "barrierlab.experiments.planning._distinct", lambda j: asked.extend(j) or 1 / 0
    )
    parts = "indicator=ldpc indicator.n=24 indicator.k=12 residual.n=24 residual.k=12"
    fixed = {"alphabet": 4, "decoder": "two_step"}
    parts += "".join(f" {name}={value}" for name, value in fixed.items() if name != key)
    listed = ",".join(map(str, values))
    shell(f"run {parts} {QUICK} scan.key={key} scan.values=[{listed}]")
    part = bl.make_code("ldpc", n=24, k=12)
    code = bl.make_code("composite", indicator=part, residual=part, alphabet=4)
    given = {"code": code, "channel": bl.make_channel("barrier"), "decoder": "two_step"}
    (job,) = jobs_of_call(given, None, {key: values}, Settings())
    assert [task.key for task in job.tasks] == [task.key for task in asked[0].tasks]
    assert job.key == asked[0].key and len({task.key for task in job.tasks}) == 2


def test_several_scanned_keys_give_their_product_and_nothing_is_written(shell):
    decoders = [bl.make_decoder("bp"), bl.make_decoder("syndrome")]
    scan = {"code.length": [7, 6], "decoder.iterations": range(1, 3), "channel.p": (0.1, 0.2)}
    found = sweep(HAMMING, BSC, decoders, scan=scan)
    frame = found.to_frame()
    assert list(frame.decoder) == ["bp"] * 8 + ["syndrome"] * 4
    assert list(frame.bits_per_word) == [4] * 4 + [3] * 4 + [4, 4, 3, 3]
    assert list(frame.columns[-len(COLUMNS) :]) == list(COLUMNS)
    axes = found.plot(Figure().add_subplot())
    assert axes.get_xlabel() == "channel.p" and len(axes.get_legend().get_texts()) == 6
    assert len(found[:2].to_frame()) == 2 and "syndrome" in repr(found)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scan": {"channel.p": [0.1, 2]}}, "channel.p=2.0 is not a probability"),
        ({"scan": {"channel.pp": [0.1]}}, "did you mean p?"),
        ({"scan": {"p": [0.1]}}, "use assume.p or channel.p"),
        ({"scan": {"stop.frames": [1]}}, "no option of the code, channel or decoder"),
        ({"scan": {"label": ["a", "b"]}}, "no option of the code, channel or decoder"),
        ({"scan": {"channel.p": "logspace(0,0.1,3)"}}, "needs FIRST,LAST,COUNT"),
        ({"scan": {"channel.p": "linspace(0,0.1,2.5)"}}, "needs FIRST,LAST,COUNT"),
        ({"scan": {"channel.p": "linspace(0,inf,2)"}}, "needs FIRST,LAST,COUNT"),
        ({"scan": {"channel.p": []}}, "must hold 1 to 10,000 values"),
        ({"scan": [0.1]}, "is not a dict"),
        ({"decoder": [bl.make_decoder("map"), bl.make_decoder("joint")]}, "joint does not suit"),
        ({"decoder": []}, "is not a Decoder"),
        ({"decoder": BSC}, "is not a Decoder"),
        ({"assume": {"q": 0.1}}, "assume.q"),
        ({"tracking": {"url": "x"}}, "did you mean uri?"),
        ({"stop": 100}, "is not a Stop"),
        ({"executor": "dask"}, "is not a concurrent.futures.Executor"),
        ({"decoder": {"mine": bl.make_decoder("map")}}, "is not a Decoder"),
        ({"decoder": ["map", "osd"], "scan": {"decoder": ["bp"]}}, "both a list and a key"),
        ({"label": "caf\udce9"}, "is not UTF-8"),
    ],
)
def test_a_bad_point_is_refused_before_anything_is_written(shell, options, message):
    with pytest.raises(bl.InputError, match=message.replace("?", r"\?")):
        sweep(HAMMING, BSC, out="a", **options)
    assert not list(Path().iterdir())


@dataclass(frozen=True, kw_only=True)
class Lazy(bl.Decoder):
    """Returns what it received <unchanged>."""

    gives_up: bool = False

    def build(self, code):
        def decode(received):
            if self.gives_up:
                raise RuntimeError("no more")
            return bl.Decoded(words=received.symbols, success=np.ones(len(received), bool))

        return decode


def test_what_a_decoder_raises_is_raised_once_the_earlier_points_are_in_the_table(shell):
    with pytest.raises(bl.PluginError, match="no more"):
        sweep(HAMMING, BSC, [Lazy(), Lazy(gives_up=True)], out="a")
    assert list(table("a").frames) == [200]


def test_a_plugin_shows_its_options_in_a_notebook_and_builds_nothing():
    code = bl.make_code("ldpc", n=10_000, k=5000)
    assert "<b>n</b>" in code._repr_html_() and "<b>seed</b>" not in code._repr_html_()
    assert "checks" not in vars(code)
    assert "&lt;unchanged&gt;" in Lazy()._repr_html_()


def test_a_rate_with_no_estimate_is_an_empty_cell_a_bare_interval_and_no_objective(shell):
    found = sweep(HAMMING, BSC, scan={"channel.p": [0.1, 0.2]})
    unknown = dataclasses.replace(found[1], bler=math.nan, map_bler=math.nan, note="no estimate")
    points = [found[0], unknown.changed(record=found[1].record)]
    axes = bl.plot(points, ax=Figure().add_subplot(), out="a")
    assert [row["bler"] for row in shell.rows("a")] == [str(found[0].bler), ""]
    assert np.isnan(axes.lines[0].get_ydata()[1]) and "v" not in {
        x.get_marker() for x in axes.lines
    }
    assert axes.collections[0].get_segments()[1][:, 1].tolist() == [
        unknown.bler_low,
        unknown.bler_high,
    ]
    alone = bl.plot(points[1:], ax=Figure().add_subplot())
    assert np.isnan(alone.lines[0].get_ydata()).all()
    (job,) = jobs_of_call({"code": HAMMING, "channel": BSC}, None, None, Settings())
    assert job.objective(points) is None
    metrics = metrics_of(points[1].measures)
    assert "bler" not in metrics and metrics["bler_high"] == unknown.bler_high


def test_a_point_saved_before_its_plugin_gained_an_option_stays_on_its_curve(shell, no_plots):
    code = bl.make_code("ldpc", n=24, k=12)
    sweep(code, BSC, scan={"channel.p": [0.1, 0.2]}, out="a")
    (config,) = Path("a/configs").iterdir()
    # The name that the release, whose ldpc has no distinct_columns, gave this curve.
    assert config.stem == "98f9b94eeb1f3f11"
    for log in list(Path("a/counts").glob("*.log")):
        first, *rest = log.read_bytes().splitlines(keepends=True)
        header = json.loads(first[9:])
        del header["parameters"]["code.distinct_columns"]
        header["key"] = old = f"old{log.stem}"
        log.with_stem(old).write_bytes(b"".join([_line(header), *rest]))
        log.unlink()
    sweep(code, BSC, scan={"channel.p": [0.2, 0.3]}, out="a", frames=300)
    assert table("a")[["channel.p", "frames"]].values.tolist() == [
        [0.1, 200],
        [0.2, 300],
        [0.3, 300],
    ]
    assert "code.distinct_columns" not in table("a")


@pytest.mark.slow
def test_a_tracked_sweep_gives_each_job_its_own_rows_and_the_parent_the_whole_table(shell):
    scan = {"seed": [1, 2, 3], "channel.p": [0.1, 0.2]}
    sweep(HAMMING, BSC, scan=scan, tracking={"uri": Path("store"), "experiment": "mine"})
    assert [path.name for path in Path().iterdir()] == ["store"]
    with contextlib.closing(sqlite3.connect("store/mlflow.db")) as store:
        runs = store.execute("select name, status from runs").fetchall()
    assert len(set(runs)) == 4 and {status for _, status in runs} == {"FINISHED"}
    tables = Path("store").rglob("results.csv")
    assert sorted(len(pd.read_csv(file)) for file in tables) == [2, 2, 2, 6]
    assert len(list(Path("store").rglob("plot.png"))) == 1


def test_importing_the_library_loads_no_heavy_package():
    script = (
        "import sys, barrierlab;"
        "heavy = {'hydra', 'mlflow', 'numba', 'pandas', 'matplotlib', 'galois'} & set(sys.modules);"
        "sys.exit(str(heavy) if heavy else 0)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_a_curve_stays_whole_where_it_meets_the_assumed_channel(shell, no_plots):
    assumed = bl.make_channel("bsc", p=0.1)
    found = sweep(HAMMING, BSC, scan={"channel.p": [0.1, 0.2]}, assume=assumed, out="a")
    assert [result.parameters["assume.p"] for result in found] == [0.1, 0.1]
    (config,) = Path("a/configs").iterdir()
    shell.ok(f"run experiment={config} out=a tracking.enabled=false")
    assert len(shell.rows("a")) == len(bl.load_results("a")) == 2


def test_a_result_is_its_own_row_returned_or_loaded(shell, no_plots):
    (returned,) = sweep(HAMMING, BSC, label="ours", out="a")
    (loaded,) = bl.load_results("a")
    assert returned == loaded and returned.measures == loaded.measures
    assert returned.record["label"] == loaded.record["label"] == "ours"
    assert list(table("a").columns[-len(loaded.measures) :]) == list(loaded.measures)
    assert json.loads(json.dumps(dataclasses.asdict(loaded)))["frames"] == 200


def test_the_lengths_of_a_scan_shorten_one_construction_of_the_code():
    parts = {"code": "hamming", "channel": BSC}
    (job,) = jobs_of_call(parts, None, {"code.m": [4], "code.length": [14, 12]}, Settings())
    first, second = (task.code for task in job.tasks)
    assert (first.n, second.n) == (14, 12) and first.parent is second.parent


def test_an_out_that_is_no_path_is_refused_by_name():
    with pytest.raises(bl.OptionError, match="out=3 is not a Path"):
        sweep(HAMMING, BSC, out=3)
    with pytest.raises(bl.OptionError, match="out=3 is not a Path"):
        bl.find_threshold(HAMMING, BSC, option="p", bler=0.1, out=3)


def test_a_folder_may_start_at_the_home_folder(shell, monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").resolve()))
    bl.simulate(HAMMING, BSC, stop=bl.Stop(frames=10), workers=1, out="~/a")
    assert len(bl.load_results("~/a")) == len(bl.load_results("home/a")) == 1


@dataclass(frozen=True, kw_only=True)
class Weighted(Lazy):
    """Has an option whose text does not show all of it."""

    layers: tuple[np.ndarray, ...] = ()


def test_two_objects_that_print_alike_stay_two_when_an_option_is_scanned():
    given = [Weighted(layers=(np.array([1 + small]),)) for small in (0.0, 1e-12)]
    parts = {"code": HAMMING, "channel": BSC, "decoder": given}
    jobs = jobs_of_call(parts, None, {"decoder.gives_up": [True]}, Settings())
    assert [job.tasks[0].decoder.layers[0][0] for job in jobs] == [1, 1 + 1e-12]


def lazy_class(claim):
    @dataclass(frozen=True, kw_only=True)
    class Mine(bl.Decoder):
        def build(self, code):
            return lambda r: bl.Decoded(words=r.symbols, success=np.full(len(r), claim))

    return Mine


def test_of_two_classes_with_one_name_and_source_neither_is_dropped():
    decoders = [lazy_class(True)(), lazy_class(False)()]
    for given in ({"decoder": decoders}, {"scan": {"decoder": decoders}}):
        with pytest.raises(bl.InputError, match="give their classes different names"):
            sweep(HAMMING, BSC, **given)
    assert len(sweep(HAMMING, BSC, [Lazy(), Lazy()])) == 1
