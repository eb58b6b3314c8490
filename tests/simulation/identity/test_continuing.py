"""Counts are continued only by the code, values and files that made them.

The point is so deep that no frame of its own has an error. Each edit changes only what the decoder
does with a frame that fails three checks or more.
"""

import contextlib
import importlib
import json
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.task import Task

CODE, DEEP = bl.make_code("repetition", n=15), bl.make_channel("bsc", p=1e-9)
SLOW = pytest.mark.slow
DECODER = """
import dataclasses, functools, importlib, os, pathlib, threading
import numpy as np
import barrierlab as bl
{top}

@dataclasses.dataclass(frozen=True, kw_only=True)
class Mine({base}):
    rounds: int = 1
    {member}

    def build(self, code):
        def decode(received):
            hard = (received.symbols @ code.checks.toarray().T % 2).sum(axis=1) >= 3
            {statement}
            gives_up = hard & bool({gives_up})
            majority = (received.symbols.mean(axis=1, keepdims=True) > 0.5).repeat(code.n, axis=1)
            return bl.Decoded(words=majority.astype(int), success=~gives_up)

        return decode
"""


def text_of(gives_up="0", top="", member="pass", statement="pass", base="bl.Decoder"):
    return DECODER.format(**locals())


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(decoder, frames=64, channel=DEEP, code=CODE, **options):
    options = {"out": "out", "workers": 1, "stop": bl.Stop(errors=None, frames=frames)} | options
    return bl.simulate(code, channel, decoder, **options)


def saved():
    """The frames of each log, oldest first."""
    return [result.frames for result in bl.load_results("out")]


HOLDER = "class Box:\n    def __init__(self, v): self.v = v\n    def put(self, v): self.v = v\n"
NUMBA = "import numba\nT = np.array([VALUE])\nf = numba.njit(lambda: T[0])"
EDITS = {
    "method": {"gives_up": "VALUE"},
    "property": {"gives_up": "self.v", "member": "v = functools.cached_property(lambda s: VALUE)"},
    "base": {"gives_up": "self.v", "base": "B, bl.Decoder", "top": "class B: v = VALUE"},
    "number": {"gives_up": "[V for _ in 'a'][0]", "top": "V = VALUE"},
    "array": {"gives_up": "V.any()", "top": "V = np.zeros(5000); V[2500] = VALUE"},
    "object": {"gives_up": "V.v", "top": HOLDER + "V = Box(0); V.put(VALUE)"},
    "function": {"gives_up": "f()", "top": "def f(): return g()\ndef g(): return VALUE"},
    "cache": {"gives_up": "f()", "top": "@functools.cache\ndef f(): return VALUE"},
    "frozen table": {"gives_up": "f()", "top": NUMBA},
    "environment": {"gives_up": "int(os.environ['BL_V'])", "top": "os.environ['BL_V'] = 'VALUE'"},
    "file": {"gives_up": "np.load('v.npy')", "top": "np.save('v.npy', VALUE)"},
}


@pytest.mark.parametrize("place", [pytest.param("notebook", marks=SLOW), "module"])
@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_starts_anew_and_undoing_it_continues(edit, place, cell, site, monkeypatch, caplog):
    monkeypatch.setenv("BL_V", "")
    for value, frames in (("0", 64), ("1", 32), ("0", 96)):
        text = text_of(**EDITS[edit]).replace("VALUE", value)
        site.write(mine=text)
        names = site.load() if place == "module" else cell(f"# {frames}\n{text}", fresh=True)
        assert run(names.Mine(), frames).block_errors == 0
    assert saved() == [32, 96]
    assert caplog.text.count("starting anew") == 1


UNSEEN = {
    "method": {"statement": "unused = VALUE"},
    "number": {"statement": "V", "top": "for V in [VALUE]: pass"},
    "attribute": {"top": "class B: v = VALUE", "base": "B, bl.Decoder"},
    "array": {"statement": "V", "top": "V = np.zeros(5)\nV[2] = VALUE"},
    "function": {"statement": "V", "top": "def f(): return VALUE\nV = {}; V.update(a=f)"},
    "decorated": {"statement": "f", "top": "@(lambda g: lambda: g())\ndef f(): return VALUE"},
    "partial": {"statement": "V", "top": "def f(): return VALUE\nV = functools.partial(f)"},
    "class": {"statement": "V", "top": "class B:\n    def f(self): return VALUE\nV = B()"},
}


@pytest.mark.parametrize("edit", UNSEEN)
def test_an_edit_that_no_frame_shows_starts_anew_too(edit, cell, caplog):
    for value in "01":
        run(cell(text_of(**UNSEEN[edit]).replace("VALUE", value)).Mine())
    assert saved() == [64, 64]
    assert "since the definition of Mine" in caplog.text


AT_RUN_TIME = {
    "number": ({"gives_up": "V", "top": "V = 0"}, "V = VALUE"),
    "attribute": ({"gives_up": "self.v", "member": "v = 0"}, "Mine.v = VALUE"),
    "beside a counter": (
        {"gives_up": "SETTINGS[1]", "top": "SETTINGS = [0, 0]", "statement": "SETTINGS[0] += 1"},
        "SETTINGS[1] = VALUE",
    ),
    "compiled again": (
        {"gives_up": "f()", "top": NUMBA.replace("VALUE", "0")},
        "T[0] = VALUE; f.recompile()",
    ),
}


@pytest.mark.parametrize(
    ("place", "workers"), [("notebook", 1), ("module", 1), pytest.param("notebook", 2, marks=SLOW)]
)
@pytest.mark.parametrize("change", AT_RUN_TIME)
def test_a_change_at_run_time_starts_anew(change, place, workers, cell, site):
    parts, statement = AT_RUN_TIME[change]
    site.write(mine=text_of(**parts))
    names = site.load() if place == "module" else cell(text_of(**parts))
    decoder, keys = names.Mine(), []
    for value, frames in (("0", 64), ("1", 32), ("0", 96)):
        exec(statement.replace("VALUE", value), vars(names))
        keys.append(run(decoder, frames, workers=workers).key)
    assert saved() == [32, 96]
    assert keys[0] == keys[2] != keys[1]


@SLOW
def test_a_sweep_shows_the_new_error_rate_and_keeps_its_curve(cell, caplog):
    notebook = cell(text_of(**AT_RUN_TIME["beside a counter"][0]))
    options = {"out": "out", "workers": 1, "progress": False, "stop": bl.Stop(frames=200)}
    for setting in (0, 1):
        notebook.SETTINGS[1] = setting
        found = bl.sweep(CODE, DEEP, notebook.Mine(), scan={"channel.p": [0.08, 0.1]}, **options)
        assert [result.bler > 0.1 for result in found] == [setting] * 2
    assert caplog.text.count("since the decoder succeeds on other frames") == 1
    table = Path("out/results.csv").read_text().splitlines()
    assert len(table) == 3 and len(saved()) == 4
    assert [point["failing"] > 20 for point in bl.replay("out").points] == [True, True]


UNTOUCHED = {
    "buffer": {"top": "BUFFER = np.empty(15)", "statement": "BUFFER[:] = received.symbols[0]"},
    "dict": {"top": "C = {}", "statement": "C.setdefault(received.symbols.tobytes(), object())"},
    "lazy": {"top": "T = None", "statement": "global T; T = np.ones(3) if T is None else T"},
    "counter": {"top": "N = 0", "statement": "global N; N += 1"},
    "counter of the class": {"member": "calls = 0", "statement": "type(self).calls += 1"},
    "prepared": {"top": "C = {}", "statement": "n = code.n; C[n] = (decode, code, lambda: n)"},
    "lru": {"top": "f = functools.lru_cache(lambda n: n)", "statement": "f(code.n)"},
    "lock": {"top": "L = threading.Lock()", "statement": "with L: eval('0')"},
    "log": {"statement": "with open('calls.txt', 'a') as file: file.write('x')"},
    "raises on hard frames": {"statement": "assert not hard.any(), object()"},
    "never ends on hard frames": {"statement": "while hard.any(): pass"},
}


@pytest.mark.parametrize("place", ["notebook", pytest.param("module", marks=SLOW)])
@pytest.mark.parametrize("state", UNTOUCHED)
def test_an_untouched_decoder_continues(state, place, cell, site, caplog, monkeypatch):
    monkeypatch.setattr("barrierlab.simulation.identity.witness._ENDLESS_TICKS", 2)
    text = text_of(**UNTOUCHED[state])
    site.write(mine=text)
    for frames in (32, 64):
        names = site.load() if place == "module" else cell(text, fresh=True)
        run(names.Mine(), frames)
    run(names.Mine(), 96, workers=2 if state == "counter" or place == "module" else 1)
    assert saved() == [96] and not caplog.text


@pytest.mark.parametrize(
    "sampler", ["plain", *(pytest.param(x, marks=SLOW) for x in ("stratified", "rare"))]
)
@pytest.mark.parametrize("channel", ["bsc", "bec", "awgn"])
def test_our_decoders_continue_with_their_saved_failures(channel, sampler, caplog):
    if (channel, sampler) == ("awgn", "stratified"):
        sampler = "plain"
    options = {"channel": bl.make_channel(channel), "code": bl.make_code("hamming")}
    results = [run(None, frames, sampler=sampler, **options) for frames in (3000, 6000)]
    assert results[0].block_errors and len(saved()) == 1 and not caplog.text


def test_a_decoder_that_has_learnt_a_saved_failure_starts_anew(cell, caplog):
    """The frame is one in 2^15, as a trapping set is, and on no ladder."""
    statement = "hard = np.array([bytes(each) not in KNOWN for each in received.symbols]) & hard"
    notebook, noisy = cell(text_of("1", "KNOWN = []", statement=statement)), bl.make_channel("bsc")
    first = run(notebook.Mine(), 4000, noisy)
    frame = bl.replay("out").frames[-1]
    notebook.KNOWN.append(bytes(frame.outputs.astype(np.int16)))
    assert run(notebook.Mine(), 4000, noisy).block_errors < first.block_errors
    assert "corrects a frame that was saved as a failure" in caplog.text


def test_a_seeded_decoder_continues_though_its_failures_come_out_otherwise(cell, caplog):
    text = text_of("1", statement="hard &= np.random.default_rng(0).random(len(hard)) < 0.5")
    for frames in (500, 1000):
        run(cell(text).Mine(), frames, bl.make_channel("bsc"))
    assert saved() == [1000] and not caplog.text


def test_an_unseeded_decoder_runs_on_any_worker_but_is_never_continued(cell, caplog):
    decoder = cell(text_of("1", statement="hard &= np.random.rand(len(hard)) < 0.5")).Mine()
    with ThreadPoolExecutor(1) as threads:
        run(decoder, executor=threads)
    run(decoder)
    assert saved() == [64, 64]
    assert "do not give the same answers twice" in caplog.text


def test_a_decoder_that_crashes_on_hopeless_frames_alone_runs_but_is_not_continued(cell, caplog):
    decoder = cell(text_of(statement="if hard.any(): os._exit(1)")).Mine()
    assert run(decoder, workers=2).frames == run(decoder, workers=2).frames == 64
    assert saved() == [64, 64] and "crashed its worker on very noisy frames" in caplog.text


def test_a_slow_decoder_is_given_few_frames(cell, monkeypatch):
    monkeypatch.setattr("barrierlab.simulation.identity.witness._SLOW_SECONDS", -1)
    notebook = cell(text_of("V[0]", "V = [0]; SEEN = []", statement="SEEN.extend(hard)"))
    for _ in range(2):
        run(notebook.Mine())
    assert len(notebook.SEEN) == 9 + 64 + 9
    run(cell("V[0] = 1").Mine())
    assert saved() == [64, 64]


def test_a_decoder_that_waits_as_on_a_busy_machine_is_given_all_frames(cell, monkeypatch):
    monkeypatch.setattr("barrierlab.simulation.identity.witness._SLOW_SECONDS", 0.05)
    statement = "SEEN.extend(hard); threading.Event().wait(0.06 * (len(hard) == 1))"
    notebook = cell(text_of(top="SEEN = []", statement=statement))
    run(notebook.Mine())
    assert len(notebook.SEEN) == 1 + 128 + 32 + 64


def test_a_change_to_the_use_of_unreliable_positions_starts_anew_at_a_deep_point(cell):
    statement = "hard &= abs(received.llrs).min(axis=1) < 0.1 * abs(received.llrs).mean(axis=1)"
    notebook = cell(text_of("V[0]", "V = [0]", statement=statement))
    for notebook.V[0] in (0, 1):
        run(notebook.Mine(), channel=bl.make_channel("awgn", ebn0_db=30))
    assert saved() == [64, 64]


def test_a_guarantee_is_tried_again_after_an_edit_to_a_helper(cell):
    member = "def always_corrects(self, code): return bl.Correctable(distance=code.n)"
    decoder = cell(text_of("f()", "def f(): return 0", member)).Mine()
    options = {"sampler": "stratified", "code": bl.make_code("repetition", n=15), "out": None}
    run(decoder, 1, **options)
    cell("def f(): return 1")
    with pytest.raises(bl.PluginError, match="lost a frame that its always_corrects covers"):
        run(decoder, 1, **options)


def test_a_run_that_saves_nothing_decodes_only_its_own_frames(cell):
    notebook = cell(text_of(top="SEEN = []", statement="SEEN.extend(hard)"))
    run(notebook.Mine(), out=None)
    assert len(notebook.SEEN) == 64


CHANNELS = {
    "DiscreteChannel": "def transition_matrix(self, code): return [[1 - P[0], P[0]], [0, 1]]",
    "Channel": """def corrupt(self, words, code, rng):
        return words ^ (rng.random(words.shape) < P[0])
    def interpret(self, outputs, code):
        return bl.make_channel("bsc", p=P[0]).interpret(outputs, code)""",
}


@pytest.mark.parametrize("base", CHANNELS)
def test_a_channels_probability_counts_where_no_frame_shows_it(base, cell, caplog):
    notebook = cell(text_of(top=f"P = [0]\nclass Own(bl.{base}):\n    {CHANNELS[base]}"))
    for notebook.P[0] in (1e-9, 1.01e-9):
        run(notebook.Mine(), channel=notebook.Own())
    assert saved() == [64, 64] and "the channel" in caplog.text


def test_outputs_that_differ_in_their_last_bit_continue(cell):
    """As on another CPU."""
    top = """NUDGE = [0]
class Own(type(bl.make_channel("awgn"))):
    def corrupt(self, words, code, rng):
        outputs = super().corrupt(words, code, rng)
        return np.nextafter(outputs, outputs + NUDGE[0] * rng.integers(-1, 2, words.shape, "i1"))"""
    notebook = cell(text_of(top=top))
    for notebook.NUDGE[0], frames in ((0, 64), (1, 96)):
        run(notebook.Mine(), frames, notebook.Own())
    assert saved() == [96]


def test_only_another_cpu_may_leave_other_words_after_a_failure(cell, monkeypatch, caplog):
    statement = "received = bl.Received.certain(received.symbols ^ (V[0] & hard[:, None]), 2)"
    notebook = cell(text_of("V[1]", "V = [0, 1]", statement=statement))
    run(notebook.Mine(), 32)
    with monkeypatch.context() as patch:
        patch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
        run(cell("V[0] = 1").Mine(), 64)
        run(cell("V[1] = 0").Mine(), 16)
    run(cell("V[1] = 1").Mine(), 8)
    assert saved() == [64, 16, 8]


def test_a_patch_of_our_judge_starts_anew(cell, monkeypatch, caplog):
    decoder = cell(text_of()).Mine()
    run(decoder)
    monkeypatch.setattr("barrierlab.simulation.judging._bit_errors", lambda *_: 0)
    run(decoder)
    assert saved() == [64, 64] and "the same answers are counted differently" in caplog.text


def test_a_weights_file_counts_by_its_contents(cell, caplog):
    notebook = cell(text_of("np.loadtxt(self.weights) > 1", member="weights: pathlib.Path"))
    for text, frames in (("0", 64), ("0.5", 32), ("0", 96)):
        Path("w.txt").write_text(text)
        run(notebook.Mine(weights="w.txt"), frames)
    assert saved() == [32, 96] and "since the file of decoder.weights changed" in caplog.text


def test_a_file_that_the_decoder_itself_writes_stops_no_run(cell):
    statement = "with self.log.open('a') as file: file.write('x')"
    decoder = cell(text_of(member="log: pathlib.Path", statement=statement)).Mine(log="a.txt")
    Path("a.txt").touch()
    os.utime("a.txt", (0, 0))
    assert run(decoder, workers=2).frames == 64


def test_code_with_no_source_is_saved_but_never_continued(caplog):
    exec(text_of(), names := {})
    for _ in range(2):
        run(names["Mine"]())
    assert saved() == [64, 64]
    assert caplog.text.count("no run can continue them: Python has no source of Mine.build") == 1


HELPERS = {
    "top": ({"top": "import helper", "statement": "helper"}, {"helper": "V = VALUE"}),
    "table": ({"top": "from helper import T", "statement": "T"}, {"helper": "T = [VALUE]"}),
    "inside": ({"statement": "import helper"}, {"helper": "import deeper", "deeper": "V = VALUE"}),
    "package": ({"statement": "import pack"}, {"pack/__init__.py": "", "pack/b.py": "V = VALUE"}),
    "data": ({"statement": "import pack"}, {"pack/__init__.py": "", "pack/v.txt": "VALUE"}),
}


@pytest.mark.parametrize("place", ["notebook", "module"])
@pytest.mark.parametrize("case", HELPERS)
def test_a_helper_module_counts_by_its_text_wherever_it_lies(case, place, cell, site, monkeypatch):
    plugin, helpers = HELPERS[case]
    text = text_of(**plugin)

    def decoder():
        module = site.load()
        return (module if place == "module" else cell(text, fresh=True)).Mine()

    for value in "01":
        site.write(
            mine=text, **{name: each.replace("VALUE", value) for name, each in helpers.items()}
        )
        run(decoder())
    monkeypatch.syspath_prepend(shutil.copytree(site.folder, "moved"))
    run(decoder(), 96)
    assert saved() == [64, 96]


def test_a_module_counts_as_it_was_first_used_until_it_is_reloaded(site):
    site.write(mine=text_of(top="import helper"), helper="V = 0")
    decoder = site.load().Mine()
    run(decoder, 32)
    site.write(helper="V = 1")
    run(decoder, 64, workers=2)
    importlib.reload(sys.modules["helper"])
    run(decoder, 96)
    assert saved() == [64, 96]


def test_a_released_library_counts_by_its_version_and_is_not_imported(site, caplog):
    for version in ("1.0", "1.1"):
        folder = site.folder.with_name(version) / "site-packages"
        (folder / f"big-{version}.dist-info").mkdir(parents=True)
        (folder / f"big-{version}.dist-info/METADATA").write_text(f"Version: {version}")
        (folder / "big.py").touch()
        sys.path.insert(0, str(folder))
        site.write(mine=text_of(member="def f(self): import big"))
        run(site.load().Mine())
    assert "since the library big (1.0, then 1.1) changed" in caplog.text
    assert "big" not in sys.modules


def test_a_redefined_class_runs_on_forks_and_threads_but_an_old_pool_is_refused(cell):
    forks = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with forks, ThreadPoolExecutor(1) as threads:
        old = cell(text_of("V[0]", "V = [0]")).Mine()
        run(old, out=None, executor=forks)
        cell("V[0] = 1")
        with pytest.raises(bl.PluginError, match=r"runs other code .* succeeds on other frames"):
            run(old, out=None, executor=forks)
        new = cell(text_of("1")).Mine()
        with pytest.raises(bl.PluginError, match=r"other code .* the definition of Mine changed"):
            run(new, executor=forks)
        assert saved() == []
        assert run(new, executor=threads).key == run(new, workers=2).key
        with pytest.raises(bl.PluginError, match="defined again"):
            run(old, workers=2)
        with pytest.raises(bl.PluginError, match="lacks some of this run's code"):
            run(cell(text_of().replace("Mine", "Later")).Later(), executor=forks)


@pytest.mark.parametrize("kind", ["spawn", pytest.param("dask", marks=SLOW)])
def test_a_worker_with_its_own_copy_is_refused(kind, site, request, tmp_path):
    parts = {"top": "import helper", "member": "weights: pathlib.Path"}
    site.write(mine=text_of("helper.V", **parts), helper="V = 0")
    with contextlib.ExitStack() as stack:
        if kind == "dask":
            cluster = stack.enter_context(request.getfixturevalue("dask_cluster")(1))
            executor = stack.enter_context(cluster.get_client()).get_executor(pure=False)
        else:
            executor = stack.enter_context(
                ProcessPoolExecutor(1, multiprocessing.get_context(kind))
            )
        executor.submit(os.chdir, site.folder).result()
        site.write(**{"w.txt": "0"})
        Path("w.txt").write_text("0")
        decoder = site.load().Mine(weights="w.txt")
        run(decoder, executor=executor)
        sys.modules["helper"].V = 1
        with pytest.raises(bl.PluginError, match="the decoder succeeds on other frames"):
            run(decoder, executor=executor)
        sys.modules["helper"].V = 0
        Path("w.txt").write_text("1")
        with pytest.raises(bl.BarrierlabError, match=r"the file of decoder\.weights"):
            run(decoder, executor=executor)
        site.write(helper="V = 0.0")
        with pytest.raises(bl.PluginError, match="the module helper changed"):
            run(site.load().Mine(weights="w.txt"), executor=executor)
    assert saved() == [64]


def test_a_launched_job_keeps_its_key_and_refuses_other_code(site):
    site.write(mine=text_of("0"))
    task = Task(code=CODE, channel=DEEP, decoder=site.load().Mine())
    planned, job, stop = task.key, pickle.dumps(task), bl.Stop(frames=64)
    assert run_task(pickle.loads(job), stop, workers=1).key == planned
    site.write(mine=text_of("1"))
    site.restart()
    with pytest.raises(bl.PluginError, match="the module mine changed"):
        run_task(pickle.loads(job), stop, workers=1, out="out")


RUN = """
code, channel = bl.make_code("repetition", n=15), bl.make_channel("bsc", p=1e-9)
bl.simulate(code, channel, Mine(), stop=bl.Stop(errors=None, frames={}), out="out", workers=2)
"""
WITH_A_SET = text_of("S[0] and 'a' in {'a', 'b', 'c'}", "S = [0]")


def python(*arguments, **variables):
    environment = os.environ | {"IPYTHONDIR": str(Path(".ipython").absolute())} | variables
    command = [sys.executable, "-B", *arguments]
    return subprocess.run(command, env=environment, text=True, capture_output=True, check=True)


@SLOW
def test_a_script_continues_under_a_higher_limit_but_not_with_another_setting():
    Path("a.py").write_text(WITH_A_SET + RUN.format(32))
    python("a.py", PYTHONHASHSEED="1")
    Path("a.py").write_text(f"{WITH_A_SET}{RUN.format(64)}S.insert(0, 1){RUN.format(16)}")
    python("a.py", PYTHONHASHSEED="2")
    assert saved() == [64, 16]


@SLOW
def test_ipython_continues_in_another_cell_until_the_class_is_edited():
    pytest.importorskip("IPython")
    session = """import json, sys
from IPython.core.interactiveshell import InteractiveShell
for text in json.loads(sys.argv[1]):
    InteractiveShell.instance().run_cell(text, store_history=True).raise_error()"""
    cells = [WITH_A_SET, RUN.format(32), f"%pwd\n{WITH_A_SET}{RUN.format(64)}"]
    python("-c", session, json.dumps([*cells, WITH_A_SET.replace("'c'", "'d'"), RUN.format(16)]))
    assert saved() == [64, 16]


@SLOW
def test_an_edit_to_the_text_of_our_judge_starts_anew():
    shutil.copytree(Path(bl.__file__).parent, "barrierlab")
    Path("a.py").write_text(WITH_A_SET + RUN.format(32))
    python("a.py")
    judge = Path("barrierlab/simulation/judging.py")
    judge.write_text(judge.read_text().replace("1e-6", "1e-7"))
    assert "since barrierlab itself changed" in python("a.py").stderr
    assert saved() == [32, 32]
