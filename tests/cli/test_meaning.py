"""A config means what it says: interpolations, ranges, text, and keys with no effect."""

import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.cli.config.arguments import parse_values
from barrierlab.experiments.settings import Scan

SMALL = "indicator=hamming residual=hamming tracking.enabled=false workers=1 stop.frames=100"
BSC = "code=hamming channel=bsc tracking.enabled=false workers=1"


def config(shell, line, *more):
    (found,) = yaml.safe_load_all(shell.ok(f"{line} --cfg job", *more))
    return found


def test_interpolations_follow_a_scan_along_one_curve_and_in_the_saved_config(shell, monkeypatch):
    curves = []
    monkeypatch.setattr(
        "barrierlab.reporting.plots.save_figure", lambda s, *_: curves.extend(s.charts) or []
    )
    links = "'channel.p=${channel.q}' 'assume.q=${channel.p}'"
    line = f"run {SMALL} {links} scan.key=channel.q scan.values=[0.02,0.03]"
    shell.ok(f"{line} out=a")
    rows = [(row["channel.p"], row["channel.q"], row["assume.q"]) for row in shell.rows("a")]
    assert rows == [("0.02",) * 3, ("0.03",) * 3]
    assert [[value.x for value in curve.values] for curve in curves[0].curves] == [[0.02, 0.03]]
    shell.ok(f"run experiment={next(Path('a/configs').iterdir())} out=b")
    assert shell.counts("a") == shell.counts("b")
    assert config(shell, line)["channel"]["p"] == "${channel.q}"
    assert config(shell, f"{line} --resolve")["channel"]["p"] == 0.02


def test_an_interpolation_follows_the_searched_key(shell, no_plots):
    search = "search.bler=0.2 search.between=[0.02,0.3] out=a"
    shell.ok(f"threshold {SMALL} {search} 'channel.p=${{channel.q}}' 'assume.p=${{channel.q}}'")
    tried = [result.parameters for result in bl.load_results("a")]
    assert len(tried) > 5 and all(p["channel.p"] == p["channel.q"] == p["assume.p"] for p in tried)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run -m seed=1,2 'out=s/${seed}'", "out differs between the jobs (s/1, s/2)"),
        ("run -m seed=1,2 'hydra.sweep.dir=s/${seed}'", "differs between the jobs"),
        ("run scan.key=seed scan.values=[1,2] 'out=s/${seed}'", "a curve has one out"),
        ("run scan.key=seed scan.values=[1,2] 'stop.errors=${seed}'", "one stop.errors"),
        ("run 'out=s/${channel.z}'", "channel.z"),
        ("threshold 'label=${channel.q}'", "depends on the searched key"),
        ("threshold search.between=[1e-320,0.5]", "cannot have the end 1e-320"),
        ("run label=caf\udce9", "label=caf? is not UTF-8"),
        ("run plot.title=caf\udce9", "plot.title=caf? is not UTF-8"),
        ("run scan.key=channel.q 'scan.values=range(0.1,0.4,0)'", "must give 1 to"),
    ],
)
def test_what_cannot_be_meant_is_refused_at_once(shell, line, message):
    assert message in shell.refused(f"{line} {SMALL}")
    assert not list(Path().iterdir())


def test_a_key_may_follow_a_scanned_key_that_has_no_default(shell):
    parts = (
        "indicator=repetition residual=parity 'residual.n=${indicator.n}' tracking.enabled=false"
    )
    found = config(shell, f"run {parts} scan.key=indicator.n scan.values=[5,7] --resolve")
    assert found["residual"]["n"] == 5


def test_an_interpolation_gives_defaults_and_a_plugins_name(shell):
    line = f"run {BSC} decoder=bp decoder.scale=0.5 decoder.rule=min_sum"
    found = config(shell, line, "out=${decoder}-${seed}-${code.m}-${stop.errors}")
    assert found["out"] == "bp-0-3-100"


@given(
    first=st.integers(-50, 50),
    step=st.integers(1, 30),
    count=st.integers(1, 20),
    places=st.integers(1, 6),
)
def test_a_range_is_exact_in_decimal(first, step, count, places):
    def decimal(number):
        return Decimal(number).scaleb(-places)

    text = f"range({decimal(first):f},{decimal(first + count * step):f},{decimal(step):f})"
    exact = [float(decimal(first + index * step)) for index in range(count)]
    assert [value.parsed for value in parse_values("channel.q", text)] == exact
    assert list(Scan(key="channel.q", values=text).values) == exact


def test_ranges_and_linspace_are_exact_on_the_command_line_and_in_a_preset(shell):
    Path("p.yaml").write_text("scan:\n  values: range(0.1, 0.4, 0.1)\n")
    for values in ("'scan.values=range(0.1,0.4,0.1)'", "experiment=p.yaml"):
        found = config(shell, f"run {BSC} scan.key=channel.p {values}")
        assert found["scan"]["values"] == [0.1, 0.2, 0.3]
    assert Scan(key="k", values="linspace(-0.3,0.4,8)").values[3] == 0


def test_a_users_group_file_builds_on_a_plugin(shell):
    Path("conf/indicator").mkdir(parents=True)
    Path("conf/indicator/mine.yaml").write_text("defaults: [ldpc, _self_]\nn: 192\nk: 0140\n")
    assert config(shell, "run indicator=mine tracking.enabled=false")["indicator"]["k"] == 140


@pytest.mark.parametrize("label", ["1E234", "${x} \\${y}", "no"])
def test_text_comes_back_from_the_saved_config(shell, no_plots, label):
    shell.ok(f"run {BSC} stop.frames=10 out=a", f"label={label}")
    assert config(shell, f"run experiment={next(Path('a/configs').iterdir())}")["label"] == label


@pytest.mark.parametrize(
    ("preset", "line", "key"),
    [
        ("plot: {beyond: 2}", "", "plot.beyond"),
        ("scan: {values: [1]}", "", "scan.values"),
        ("plot: {title: '${seed}'}", "-m seed=1,2", "plot.title"),
    ],
)
def test_a_key_that_cannot_act_warns(shell, no_plots, preset, line, key):
    Path("p.yaml").write_text(preset)
    ending = shell(f"run {BSC} stop.frames=10 experiment=p.yaml {line}")
    assert ending.code == 0 and f"warning: {key} " in ending.err


def test_a_traceback_is_shown_only_on_request(shell, stranger, no_plots, monkeypatch):
    import stranger as module

    monkeypatch.setattr(module.Idle, "validate", lambda self: 1 / 0)
    plain = shell.refused(f"run {BSC} decoder=idle")
    assert "ZeroDivisionError" in plain and "Traceback" not in plain
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    assert "Traceback" in shell(f"run {BSC} decoder=idle").err
    monkeypatch.delattr(module.Idle, "validate")
    monkeypatch.setattr(module.Idle, "build", lambda self, code: lambda received: 1 / 0)
    ending = shell(f"run {BSC} decoder=idle")
    assert ending.code == 1 and "lambda received: 1 / 0" in ending.err


@pytest.mark.slow
def test_commands_work_on_a_narrow_terminal_and_without_docstrings(tmp_path):
    lines = [
        "list",
        "run --help",
        "info code=bch code.n=15 code.k=7 channel=bsc",
        f"run {BSC} label=α",
    ]
    script = (
        "import sys; from barrierlab.cli.main import main;"
        f"sys.exit(max(main(line.split()) for line in {lines!r}))"
    )
    narrow = {"PYTHONIOENCODING": "cp1252", "PYTHONOPTIMIZE": "2"}
    ended = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | narrow, cwd=tmp_path, capture_output=True
    )
    assert ended.returncode == 0, ended.stderr
    assert b"joint_spa" in ended.stdout and b"results.csv" in ended.stdout


def test_an_assumed_value_that_equals_the_true_one_has_a_row_of_its_own(shell, no_plots):
    shell.ok(f"run -m {BSC} channel.p=0.1 assume.p=null,0.1 out=a")
    assert [row["assume.p"] for row in shell.rows("a")] == ["", "0.1"]
