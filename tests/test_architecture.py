"""What `docs/architecture.md` says of the code is true."""

import ast
import graphlib
import importlib.util
import re
import sys
import tomllib

import pytest

import barrierlab as bl
from barrierlab.cli.main import main
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.jobs import Job
from installing import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
A_SCREEN = 24  # lines


def section(title):
    return PAGE.partition(f"## {title}\n")[2].partition("\n## ")[0]


def imports_in(folder):
    """For each module, those that it imports: also inside a function or for the type checker."""
    files = {
        ".".join(file.relative_to(folder).with_suffix("").parts): file
        for file in folder.rglob("*.py")
    }
    graph = {name.removesuffix(".__init__"): set() for name in files}
    for name, file in files.items():
        imported = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                written = "." * node.level + (node.module or "")
                source = importlib.util.resolve_name(written, name.rpartition(".")[0])
                inner = (f"{source}.{alias.name}" for alias in node.names)
                imported.update(each if each in graph else source for each in inner)
    return graph


def test_no_modules_of_the_framework_import_each_other_in_a_cycle():
    graph = imports_in(ROOT / "framework")
    assert "barrierlab.simulation.task" in graph["barrierlab.experiments.jobs"]
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "line", ["if TYPE_CHECKING: from p.a import A", "def f(): import p.a", "from . import a"]
)
def test_a_cycle_is_found_however_it_is_written(tmp_path, line):
    (tmp_path / "p").mkdir()
    (tmp_path / "p/a.py").write_text("from p import b")
    (tmp_path / "p/b.py").write_text(line)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_in(tmp_path)).prepare()


def test_the_table_of_packages_has_them_all_in_the_order_that_the_linter_holds():
    rows = re.findall(r"^\| (`.*?) \|", section("Packages"), re.MULTILINE)
    listed = re.findall(r"\w+", " ".join(rows))
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    assert listed == re.findall(r"\w+", " ".join(contracts["contracts"][0]["layers"]))
    package = ROOT / "framework/barrierlab"
    present = {file.relative_to(package).parts[0] for file in package.rglob("*.py")}
    assert {*listed, "__init__"} == {name.removesuffix(".py") for name in present}


def types_met(run):
    """The type of each `self` and of each returned value, up to the end of the first job."""
    met = set()

    def note(frame, event, value):
        if event == "return":
            met.update([type(value), type(frame.f_locals.get("self"))])
            if frame.f_code is Job.run.__code__:
                sys.setprofile(None)

    sys.setprofile(note)
    try:
        run()
    finally:
        sys.setprofile(None)
    return met


def test_one_run_meets_the_types_that_one_screen_names_and_no_other(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("barrierlab.reporting.plots.Plot.draw", lambda *_: [])
    command = "run code=hamming channel=bsc channel.p=0.1 workers=1 tracking.enabled=false out=a"
    channel = bl.make_channel("bsc", p=0.1)
    bl.simulate(bl.make_code("hamming"), channel, workers=1)  # Compiling is no part of the path.
    # The command's batches run in a worker, which is not traced. Those of the call run here.
    met = types_met(lambda: main(command.split()))
    met |= types_met(lambda: bl.sweep("hamming", channel, workers=1, out="b", progress=False))

    text = section("One run")
    named = set(re.findall(r"`([A-Z]\w+)`", text))
    found, unnamed = set(), set()
    for kind in met:
        is_ours = re.match(r"barrierlab\.(?!algebra|simd)|barrierlab_plugins", kind.__module__)
        if is_ours and not kind.__name__.startswith("_") and "<locals>" not in kind.__qualname__:
            names = {base.__name__ for base in kind.__mro__ if base is not Plugin}
            found |= names
            if not names & named:
                unnamed.add(kind)
    assert not unnamed
    assert not named - found
    assert len(text.splitlines()) <= A_SCREEN
    for place in re.findall(r"`(\w+/[\w/.]+)`", text):
        assert (ROOT / "framework/barrierlab" / place).exists()
