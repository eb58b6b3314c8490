"""No command loses a file: not an input, not a stranger's, and none when it fails part way."""

import ast
import contextlib
import errno
import inspect
import itertools
import os
import re
import shutil
import sys
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import barrierlab as bl
from barrierlab.cli.main import COMMANDS, command_named
from barrierlab.core.plugin import options_of
from barrierlab.writing import output_folder
from installing import ROOT

CODE = "code=matrix code.path={matrix}"
SYSTEM = f"{CODE} channel=measured channel.path={{table}}"
QUIET = "workers=1 tracking.enabled=false"
DRAWN = "plot.latex=true plot.style={style}"
WRITERS = {
    "run": f"{SYSTEM} decoder=syndrome stop.frames=50 {QUIET} {DRAWN} hydra.output_subdir=.hydra",
    "threshold": f"{CODE} channel=bsc decoder=syndrome search.key=channel.p search.bler=0.1 "
    f"search.between=[0.05,0.2] stop.frames=50 {QUIET} {DRAWN}",
    "design": f"n=24 bits=16 effort=0.1 channel=measured channel.path={{levels}} {QUIET}",
    "info": SYSTEM,
    "export": f"{SYSTEM} decoder=bp decoder.rule=min_sum decoder.bits=6",
    "bounds": "n=8",
    "plot": "saved latex=true overlay={overlay} style={style}",
    "compare": "saved",
    "explain": "saved point=0 failures=5",
    "pack": f"{CODE} input={{data}}",
    "transmit": f"{SYSTEM} input={{cells}}",
    "unpack": f"{SYSTEM} decoder=syndrome input={{reads}} header={{cells}}",
}
"""The keys of each command that writes. Every name in braces is a file that it reads."""

ONLY_PRINT = {"encode", "decode", "replay", "reproduce", "list", "ui"}
SAVES_PROGRESS = {"run", "threshold", "design"}
TEXTS = {
    "preset": "label: mine\n",
    "matrix": "1 1 1 0 1 0 0\n1 1 0 1 0 1 0\n1 0 1 1 0 0 1\n",
    "table": "990,10\n10,990\n",
    "levels": "980,10,10\n10,990,0\n10,0,990\n",
    "overlay": "channel.p,bler\n0.1,0.2\n",
    "style": "font.size: 9\n",
    "data": "Any bytes at all.",
}


def keys_of(command):
    return options_of(command_named(command))


def files_in(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_every_command_that_writes_is_tried_here_and_takes_overwrite():
    assert set(COMMANDS) == set(WRITERS) | ONLY_PRINT
    for command in COMMANDS.keys() - {"ui"}:  # Its `out` is a folder to show.
        keys = keys_of(command).keys()
        assert bool(keys & {"out", "output"}) == ("overwrite" in keys) == (command in WRITERS)


def test_every_call_with_an_output_takes_overwrite():
    calls = [each for each in map(vars(bl).get, bl.__all__) if inspect.isfunction(each)]
    only_read = {bl.replay, bl.reproduce, bl.load_results, bl.serve_tracking}
    for call in set(calls) - only_read:
        keys = inspect.signature(call).parameters.keys()
        assert "overwrite" in keys or not keys & {"out", "output", "path"}, call


def test_no_module_writes_a_file_past_the_writer():
    # Scratch folders, the kernel cache, and the append-only log with its own lock.
    apart = ("writing/", "simd/", "reporting/tracking/", "simulation/log.py", "launched.py")
    writes = {"write_text", "write_bytes", "savefig", "unlink", "rename", "rmtree", "to_csv"}
    writes |= {"copyfile", "copy2", "copytree"}
    passed_on = r"partial|^super\(\)"
    found = []
    for file in (ROOT / "framework").rglob("*.py"):
        if not any(part in file.relative_to(ROOT).as_posix() for part in apart):
            for node in ast.walk(ast.parse(file.read_bytes())):
                name = getattr(getattr(node, "func", None), "attr", None)
                opens = name == "open" and any(f"('{m}" in ast.unparse(node) for m in "wax")
                if (name in writes or opens) and not re.search(passed_on, ast.unparse(node)):
                    found.append(f"{file.name}: {ast.unparse(node)}")
    assert not found


class Desk:
    """A folder with every kind of input, and the names of what one command writes."""

    def __init__(self, shell, command):
        self.shell, self.command = shell, command
        self.line = f"{command} {WRITERS[command]}"
        self.inputs = {role: Path(role) for role in (*TEXTS, "cells", "reads")}
        self.roles = ["preset", *(role for role in self.inputs if f"{{{role}}}" in self.line)]
        self.writes_folder = "out" in keys_of(command)
        self._numbers = itertools.count()
        for role, text in TEXTS.items():
            Path(role).write_text(text)
        code = bl.make_code("matrix", path="matrix")
        bl.pack(code, "data", "cells", format="text")
        Path("reads").write_bytes(Path("cells").read_bytes().partition(b"\n")[2])
        if "saved" in self.line:
            decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
            keys = {"stop": bl.Stop(frames=50), "workers": 1, "progress": False, "out": "saved"}
            bl.sweep(code, bl.make_channel("bsc"), decoders, scan={"channel.p": [0.1, 0.2]}, **keys)
        assert self.run("clean").code == 0
        written = [file.relative_to("clean") for file in files_in("clean")]
        # Not the ledger, nor what is named by a digest.
        self.names = sorted(
            n for n in map(str, written) if not re.search(r"[0-9a-f]{16}|^\.bar", n)
        )

    def new_folder(self):
        (folder := Path(f"try{next(self._numbers)}")).mkdir()
        return folder

    def run(self, out, more="", **inputs):
        target = f"out={out}" if self.writes_folder else f"output={out}/result"
        if "preset" in inputs:
            more += f" experiment={inputs['preset']}"
        return self.shell(f"{self.line.format(**self.inputs | inputs)} {target} {more}")


@pytest.fixture(params=WRITERS)
def desk(request, shell, monkeypatch):
    """Pictures are not laid out or rendered, which would take most of the time."""
    monkeypatch.setattr(Figure, "savefig", lambda _, file, **__: file.write_bytes(os.urandom(8)))
    monkeypatch.setattr("barrierlab.reporting.figures.page._fill", lambda *_: [])
    monkeypatch.setattr(Figure, "get_layout_engine", lambda _: mock.Mock())
    return Desk(shell, request.param)


def put(source, place, how):
    """Make `place` another name of a file, and return the name to give the command for it."""
    place.parent.mkdir(parents=True, exist_ok=True)
    place.unlink(missing_ok=True)
    if how == "symbolic link":
        place.symlink_to(source.absolute())
    elif how == "hard link":
        place.hardlink_to(source)
    else:
        shutil.copyfile(source, place)
        return place if how == "same name" else place.parent / ".." / place.parent.name / place.name
    return source


@contextlib.contextmanager
def failing(method, count):
    """The disk is full when a file is begun, or given its name, for the `count`th time."""
    usual, calls = getattr(Path, method), itertools.count(1)

    def fail(*arguments, **keys):
        if next(calls) == count:
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(*arguments, **keys)

    with mock.patch.object(Path, method, fail):
        yield


@pytest.mark.parametrize("examples", [1, pytest.param(12, marks=pytest.mark.slow)])
def test_no_input_and_no_strangers_file_changes_by_a_byte(desk, examples):
    @seed(f"{desk.command} {examples}")
    @settings(max_examples=examples, phases=[Phase.generate], suppress_health_check=[*HealthCheck])
    @given(st.data(), st.integers())
    def check(data, salt):
        assume(salt)  # Or the first example would be the simplest one, for every command.
        try_collisions(desk, data)

    check()


def try_collisions(desk, data):
    how = data.draw(st.sampled_from(["same name", "detour", "symbolic link", "hard link"]))

    def refusal(folder, more, **inputs):
        before = files_in(".")
        ending = desk.run(folder, more, **inputs)
        assert ending.code == 1 and files_in(".").items() >= before.items()
        return ending.err

    name, role = data.draw(st.sampled_from(desk.names)), data.draw(st.sampled_from(desk.roles))
    # An input lies where an output goes, in a new folder or in one of ours.
    folder = desk.new_folder()
    if data.draw(st.booleans()) and desk.command != "design":  # Its winner is written only once.
        shutil.copytree("clean", folder, dirs_exist_ok=True)
    given_as = put(desk.inputs[role], folder / name, how)
    said = refusal(folder, "overwrite=true", **{role: given_as})
    assert "is an input too" in said

    # So does a stranger's file.
    folder, stranger = desk.new_folder(), desk.new_folder() / "thesis"
    stranger.write_bytes(data.draw(st.binary(max_size=20)))
    put(stranger, folder / name, how)
    assert "overwrite=true" in refusal(folder, "")

    # The command may replace all that it meets, and fails part way.
    folder = desk.new_folder()
    for each in ["notes.txt", *([] if desk.command in SAVES_PROGRESS else desk.names)]:
        put(stranger, folder / each, "same name")
    before, count = set(files_in(".")), data.draw(st.integers(1, len(desk.names)))
    if desk.command in SAVES_PROGRESS:
        count = min(count, 4)  # Hydra writes some of the files.
    with failing(data.draw(st.sampled_from(["touch", "replace"])), count):
        assert "No space left" in refusal(folder, "overwrite=true")
    added = set(files_in(".")) - before
    assert not [file for file in added if file.name.startswith(".barrierlab-")]
    assert not added or desk.command in SAVES_PROGRESS


RUN = f"run code=hamming code.m=3 decoder=syndrome stop.frames=50 {QUIET}"


def test_the_keys_of_pack_swapped_or_an_empty_pipe_destroy_nothing(shell, monkeypatch):
    Path("a").write_text("original")
    shell.ok("pack code=hamming input=a output=a.cells")
    before = files_in(".")
    assert "a exists; add overwrite=true" in shell.refused(
        "pack code=hamming input=a.cells output=a"
    )
    assert "an input too" in shell.refused(
        "pack code=hamming input=a output=./x/../a overwrite=true"
    )
    for source, more, said in ((os.devnull, "", "exists"), ("a.cells", "overwrite=true", "input")):
        with Path(source).open() as stdin:
            monkeypatch.setattr(sys, "stdin", stdin)
            assert said in shell.refused(f"pack code=hamming output=a.cells {more}")
    assert files_in(".") == before


def test_devices_and_standard_output_are_written_as_they_are(shell):
    Path("a").write_text("bytes")
    shell.ok(f"pack code=hamming input={os.devnull} output={os.devnull}")
    for output in ("-", "/dev/stdout"):
        printed = shell.ok(f"pack code=hamming format=text input=a output={output}")
        assert printed.startswith("# barrierlab cells")
    assert [file.name for file in Path().iterdir()] == ["a"]


def test_encode_does_not_append_to_its_own_input(shell, monkeypatch):
    Path("a").write_text("1011\n")
    with Path("a").open("a") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        assert "an input too" in shell("encode code=hamming code.m=3 input=a").err
    assert Path("a").read_text() == "1011\n"


def test_a_run_is_refused_before_it_simulates(shell):
    Path("lab").mkdir()
    Path("lab/results.csv").write_text(TEXTS["table"])
    line = f"{RUN} channel=measured channel.path=lab/results.csv out=lab overwrite=true"
    assert "lab/results.csv is an input too" in shell.refused(line)
    assert "lab/results.csv exists" in shell.refused(f"{RUN} channel=bsc out=lab")
    assert files_in("lab") == {Path("lab/results.csv"): TEXTS["table"].encode()}


def test_a_users_own_table_in_a_folder_of_ours_needs_overwrite(shell, no_plots):
    shell.ok(f"{RUN} channel=bsc out=a")
    Path("a/table.tex").write_text("mine")
    Path("a/gains.csv").write_text("mine")
    assert "a/table.tex exists" in shell.refused("plot a latex=true")
    shell.ok(f"{RUN} channel=bsc out=a decoder=map")
    shell.ok("compare a")
    assert Path("a/table.tex").read_text() == Path("a/gains.csv").read_text() == "mine"
    shell.ok("plot a latex=true overwrite=true")
    assert "tabular" in Path("a/table.tex").read_text()


def test_a_saved_config_tops_its_own_folder_up_and_stays_as_it_is(shell, no_plots):
    shell.ok(f"{RUN} channel=bsc out=a overwrite=true")
    ((config, text),) = files_in("a/configs").items()
    shell.ok(f"run experiment={config} stop.frames=80 out=a")
    assert shell.rows("a")[0]["frames"] == "80"
    assert config.read_bytes() == text and b"overwrite" not in text


def test_a_sweepers_own_file_replaces_no_strangers(shell):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    Path("optimization_results.yaml").write_text("mine")
    line = f"{RUN} channel=bsc hydra/sweeper=optuna channel.p=0.1,0.2 out=."
    assert "optimization_results.yaml exists" in shell.refused(line)
    assert files_in(".") == {Path("optimization_results.yaml"): b"mine"}


def test_edits_to_a_saved_config_are_kept_when_the_run_is_repeated(shell, no_plots):
    shell.ok(f"{RUN} channel=bsc out=a")
    Path("a/.barrierlab").unlink()  # As in a folder of an earlier release.
    shell.ok(f"{RUN} channel=bsc out=a stop.errors=7")
    ((config, text),) = files_in("a/configs").items()
    config.write_bytes(edited := text + b"# mine\n")
    shell.ok(f"{RUN} channel=bsc out=a stop.errors=7")
    assert files_in("a/configs") == {config: text, config.with_suffix(".kept.yaml"): edited}


def test_a_users_folders_with_the_names_of_ours_stay_as_they_are(shell, no_plots):
    Path("points").mkdir()
    Path("points/mine.json").write_text("{}")
    Path("jobs/planned").mkdir(parents=True)
    before = files_in(".")
    ending = shell(f"{RUN} -m channel=bsc channel.p=0.1,0.2 out=.")
    assert ending.code == 0 and "mine" not in ending.err
    assert files_in(".").items() >= before.items() and Path("jobs/planned").is_dir()


def test_each_damaged_state_of_a_log_is_kept(shell, no_plots):
    shell.ok(f"{RUN} channel=bsc out=a")
    ((log, sound),) = ((file, file.read_bytes()) for file in Path("a").glob("counts/*.log"))
    states = {sound + b"first", sound + b"second"}
    for state in states:
        log.write_bytes(state)
        shell.ok(f"{RUN} channel=bsc out=a")
    assert {file.read_bytes() for file in Path("a").glob("counts/*.damaged*")} == states


def test_compare_gives_its_verdict_on_a_folder_that_is_being_written(shell, no_plots):
    shell.ok(f"{RUN} channel=bsc out=a")
    shell.ok(f"{RUN} channel=bsc out=a decoder=map")
    with output_folder("a", inputs=(), overwrite=False):
        ending = shell("compare a")
    assert "Verdict" in ending.out and "another command is writing" in ending.err
    assert not Path("a/pairs.csv").exists()


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_more_counts_leave_a_linked_snapshot_as_it_was(shell, no_plots, link):
    shell.ok(f"{RUN} channel=bsc out=a")
    shutil.copytree("a", "b", ignore=shutil.ignore_patterns("*.log"))
    (log,) = Path("a").glob("counts/*.log")
    link(log.absolute(), Path("b/counts", log.name))
    before = files_in("a")
    shell.ok(f"{RUN.replace('frames=50', 'frames=80')} channel=bsc out=b")
    assert shell.rows("b")[0]["frames"] == "80" and files_in("a") == before


def test_a_log_of_counts_replaces_no_input(shell, no_plots):
    Path("table").write_text(TEXTS["table"])
    shell.ok(f"{RUN} channel=measured channel.path=table out=a")
    (log,) = Path("a").glob("counts/*.log")
    put(Path("table"), log, "hard link")
    assert "an input too" in shell(f"{RUN} channel=measured channel.path=table out=a").err
    assert Path("table").read_text() == log.read_text() == TEXTS["table"]
