"""Counts are continued only by the code, values and files that made them."""

import contextlib
import dataclasses
import importlib
import json
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.task import Task
from barrierlab.sources.values import digest_of_value
from installing import installed

CODE, QUIET = bl.make_code("parity", n=3), bl.make_channel("bsc", p=0)
STOP = bl.Stop(errors=None, frames=64)

# Over a channel with no noise, its BLER is 1 where the expression is true and otherwise 0.
DECODER = """
import dataclasses, functools, importlib, os, pathlib, threading
import numpy as np
import barrierlab as bl
{top}

@dataclasses.dataclass(frozen=True, kw_only=True)
class Mine({base}):
    {member}

    def build(self, code):
        {statement}
        fails = bool({fails})
        return lambda r: bl.Decoded(words=r.symbols, success=np.full(len(r), not fails))
"""


def text_of(fails="0", top="", member="pass", statement="pass", base="bl.Decoder"):
    return DECODER.format(**locals())


def key(decoder=None, code=CODE, channel=QUIET, **options):
    return Task(code=code, channel=channel, decoder=decoder, **options).key


def bler(decoder, out, workers=1, **options):
    return bl.simulate(CODE, QUIET, decoder, stop=STOP, out=out, workers=workers, **options).bler


@pytest.fixture
def cell(monkeypatch):
    """Runs text as a notebook does, and returns its names. `fresh` restarts the kernel."""

    def run(text, fresh=False):
        if fresh:
            monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
        exec(text, vars(sys.modules["__main__"]))
        return sys.modules["__main__"]

    run("", fresh=True)
    return run


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Writes files into a folder of installed modules, which `restart` forgets."""
    root = tmp_path / "site-packages"
    root.mkdir()
    monkeypatch.syspath_prepend(root)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    class Site:
        folder = root

        def write(self, **files):
            for name, text in files.items():
                path = root / (name if "." in name else f"{name}.py")
                path.parent.mkdir(exist_ok=True)
                path.write_text(text)
            importlib.invalidate_caches()

        def restart(self):
            for name, module in list(sys.modules.items()):
                if str(tmp_path) in str(vars(module).get("__file__")):
                    del sys.modules[name]

        def load(self, name="mine"):
            self.restart()
            return importlib.import_module(name)

    yield Site()
    Site().restart()


HOLDER = "class Box:\n    def __init__(self, v): self.v = v\n    def put(self, v): self.v = v\n"
EDITS = {
    "method": {"fails": "VALUE"},
    "default": {"fails": "self.level", "member": "level: int = VALUE"},
    "argument": {"fails": "self.f()", "member": "def f(self, *, v=VALUE): return v"},
    "attribute": {"fails": "self.LEVEL", "member": "LEVEL = VALUE"},
    "property": {"fails": "self.v", "member": "v = functools.cached_property(lambda s: VALUE)"},
    "base": {"fails": "self.v", "base": "B, bl.Decoder", "top": "class B: v = VALUE"},
    "number": {"fails": "V", "top": "V = VALUE"},
    "nested": {"fails": "[V for _ in 'a'][0]", "top": "V = VALUE"},
    "array": {"fails": "V.any()", "top": "V = np.zeros(5000); V[2500] = VALUE"},
    "dict": {"fails": "V['a'][0]", "top": "V = {'a': [VALUE], 'b': {'x', 'y'}}"},
    "object": {"fails": "V.v", "top": HOLDER + "V = Box(0); V.put(VALUE)"},
    "function": {"fails": "f()", "top": "def f(): return g()\ndef g(): return VALUE"},
    "table": {"fails": "V[0]()", "top": "V = [lambda: VALUE, lambda: 1 - VALUE]"},
    "closure": {"fails": "f()", "top": "f = (lambda v: lambda: v)(VALUE)"},
    "partial": {"fails": "f()", "top": "f = functools.partial(max, 0, VALUE)"},
    "cache": {"fails": "f()", "top": "@functools.cache\ndef f(): return VALUE"},
    "vectorize": {"fails": "f(1)", "top": "f = np.vectorize(lambda x: VALUE)"},
    "dispatch": {"fails": "f(1)", "top": "f = functools.singledispatch(lambda x: VALUE)"},
    "manager": {
        "fails": "f().__enter__()",
        "top": "import contextlib\n@contextlib.contextmanager\ndef f(): yield VALUE",
    },
    "enum": {"fails": "E.A.value", "top": "import enum\nclass E(enum.Enum): A = VALUE"},
    "tuple": {
        "fails": "T().a",
        "top": "import typing\nclass T(typing.NamedTuple): a: int = VALUE",
    },
    "numba": {"fails": "f()", "top": "import numba\nV = VALUE\nf = numba.njit(lambda: V)"},
    "generator": {"fails": "R.random() < 0.6", "top": "R = np.random.default_rng(VALUE)"},
    "environment": {"fails": "int(os.environ['BL_V'])", "top": "os.environ['BL_V'] = 'VALUE'"},
    "file": {"fails": "np.load('v.npy')", "top": "np.save('v.npy', VALUE)"},
    "setting beside a counter": {
        "fails": "S['v']",
        "top": "S = {'v': VALUE, 'calls': 0}",
        "statement": "S['calls'] += 1",
    },
    "seeded cache": {"fails": "C.setdefault(code.n, 0)", "top": "C = {3: VALUE}"},
    "lazy default": {
        "fails": "V",
        "top": "V = VALUE or None",
        "statement": "global V; V = 0 if V is None else V",
    },
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_notebooks_class_continues_until_it_is_edited(edit, cell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BL_V", "")
    old, new = (text_of(**EDITS[edit]).replace("VALUE", value) for value in "01")
    first = key(cell(old).Mine())
    if edit == "generator":  # It draws anew for each build.
        assert key(cell(old).Mine()) == first != key(cell(new).Mine())
        return
    assert bler(cell("").Mine(), "out") == 0
    assert key(cell("").Mine()) == first
    assert bler(cell(new).Mine(), "out") == 1
    assert key(cell("\n\n# Another cell.\n" + old, fresh=True).Mine()) == first


CACHES = {
    "dict": {"top": "C = {}", "statement": "if code.n not in C: C[code.n] = np.ones(3)"},
    "alias": {"top": "C = {}", "statement": "c = C; c.setdefault(code.n, object())"},
    "indirect": {"top": "C = {}\ndef fill(c, k): c[k] = 1", "statement": "fill(C, code.n)"},
    "global": {"top": "T = None", "statement": "global T; T = np.ones(3) if T is None else T"},
    "counter": {"top": "N = 0", "statement": "global N; N += 1"},
    "list": {"top": "SEEN = []", "statement": "SEEN.append(code)"},
    "class": {"member": "C = {}", "statement": "type(self).C.setdefault(code.n, 1)"},
    "default": {"top": "def f(n, c={}): return c.setdefault(n, n)", "statement": "f(code.n)"},
    "lru": {"top": "f = functools.lru_cache(lambda n: n)", "statement": "f(code.n)"},
    "lock": {"top": "L = threading.Lock()", "statement": "with L: pass"},
    "logger": {"top": "import logging; L = logging.getLogger('x')", "statement": "L.debug('a')"},
    "log file": {"statement": "with open('calls.txt', 'a') as file: file.write('x')"},
    "object": {
        "top": "class K:\n    n = 0\n    def tick(self): self.n += 1\nk = K(); k.n = 1",
        "statement": "k.tick()",
    },
}


@pytest.mark.parametrize("in_module", [False, True])
@pytest.mark.parametrize("cache", CACHES)
def test_a_run_leaves_the_key_as_it_was(
    cache, in_module, cell, site, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    site.write(mine=text_of(**CACHES[cache]))
    module = site.load() if in_module else cell(text_of(**CACHES[cache]))
    before = key(module.Mine())
    assert bler(module.Mine(), "out") == 0
    assert key(module.Mine()) == before
    assert not caplog.text


def test_a_cache_that_is_filled_in_the_parent_does_not_trouble_its_forks(cell):
    top = "C = {0: 0}\ndef fill(c, k): c[k] = 1"
    assert bler(cell(text_of(top=top, statement="fill(C, code.n)")).Mine(), None, workers=2) == 0


def test_a_cache_of_an_edited_global_is_emptied_or_named(cell, tmp_path, caplog):
    notebook = cell(text_of("f()", "V = 0\nf = functools.cache(lambda: V)"))
    assert bler(notebook.Mine(), tmp_path) == 0
    assert bler(cell("V = 1").Mine(), tmp_path) == 1
    notebook = cell(text_of("C.setdefault(code.n, V)", "V = 0; C = {}"))
    assert bler(notebook.Mine(), tmp_path) == 0
    bler(cell("V = 1").Mine(), tmp_path)
    assert "C cannot be compared, since it is a cache that was filled before an edit" in caplog.text
    assert bler(cell("C.clear()").Mine(), tmp_path) == 1


def test_machine_code_with_an_old_global_is_not_saved_as_the_new(cell, tmp_path, caplog):
    text = text_of("f()", "import numba\nV = 0\nf = numba.njit(lambda: V)")
    assert bler(cell(text).Mine(), tmp_path) == 0
    assert bler(cell("V = 1").Mine(), tmp_path) == 0
    assert "before a value that it reads was changed" in caplog.text
    assert bler(cell("f = numba.njit(lambda: V)").Mine(), tmp_path) == 1


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"top": "import sys; H = sys.__stdin__", "statement": "H.closed"}, "H cannot be compared"),
        ({"top": "import ctypes; P = ctypes.c_char_p()", "fails": "P"}, "a c_char_p cannot be"),
        ({"fails": "eval('0')"}, "Mine.build calls eval"),
        ({"fails": "globals().get('V')"}, "globals by computed names"),
        ({"statement": "importlib.import_module('o' + 's'[: code.n])"}, "by a computed name"),
    ],
)
def test_what_has_no_digest_is_saved_but_never_continued(edit, cause, cell, tmp_path, caplog):
    decoder = cell(text_of(**edit)).Mine()
    assert bler(decoder, tmp_path) == bler(decoder, tmp_path) == 0
    assert [result.frames for result in bl.load_results(tmp_path)] == [64, 64]
    assert caplog.text.count(cause) == 1


def test_one_edit_gives_one_note_and_undoing_it_makes_the_old_counts_the_newest(
    cell, tmp_path, caplog
):
    for fails in "010":
        decoder = cell(text_of(fails)).Mine()
        for seed in range(3):
            bler(decoder, tmp_path, seed=seed)
    assert caplog.text.count("note: ") == caplog.text.count("the decoder's code has changed") == 1
    assert [result.bler for result in bl.load_results(tmp_path)] == [1, 1, 1, 0, 0, 0]


def test_classes_made_by_a_function_or_by_exec_are_told_apart():
    def made(level):
        @dataclass(frozen=True, kw_only=True)
        class Mine(bl.Decoder):
            def build(self, code):
                return level

        return Mine()

    def executed(fails):
        exec(text_of(fails), names := {})
        return names["Mine"]()

    assert key(made(0)) == key(made(0)) != key(made(1))
    assert key(executed("0")) == key(executed("0")) != key(executed("1"))


SESSION = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for text in sys.argv[1:]:
    shell.run_cell(text, store_history=True).raise_error()
"""
RUN = """
code, channel = bl.make_code("parity", n=3), bl.make_channel("bsc", p=0)
r = bl.simulate(code, channel, Mine(), stop=bl.Stop(errors=None, frames=64), out="out", workers=2)
print(r.bler, r.key)
"""


def python(folder, *arguments, seed="0"):
    environment = os.environ | {"PYTHONHASHSEED": seed, "IPYTHONDIR": str(folder / ".ipython")}
    command = [sys.executable, "-B", *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()


OLD, NEW = (text_of(f"{v} and 'a' in {{'a', 'b', 'c'}} and S", "S = set('xyz')") for v in "01")


def test_ipython_continues_in_another_session_and_another_cell(tmp_path):
    pytest.importorskip("IPython")
    first, second = python(tmp_path, "-c", SESSION, "a = 1", OLD, RUN, NEW, RUN, seed="1")
    assert (first[:3], second[:3]) == ("0.0", "1.0")
    assert python(tmp_path, "-c", SESSION, NEW + RUN, seed="2") == [second]


def test_a_script_continues_under_other_limits_and_another_hash_seed(tmp_path):
    (tmp_path / "script.py").write_text(NEW + RUN.replace("frames=64", "frames=128"))
    assert python(tmp_path, "-c", NEW + RUN, seed="1") == python(tmp_path, "script.py", seed="2")


HELPERS = {
    "top": ({"top": "import helper", "fails": "helper.V"}, {"helper": "V = VALUE"}),
    "inside": (
        {"statement": "from helper import f", "fails": "f()"},
        {"helper": "f = lambda: VALUE"},
    ),
    "by name": ({"fails": "importlib.import_module('helper').V"}, {"helper": "V = VALUE"}),
    "package": (
        {"statement": "import pack.a", "fails": "pack.a.f()"},
        {
            "pack/__init__.py": "",
            "pack/a.py": "def f():\n    from . import b\n    return b.V",
            "pack/b.py": "V = VALUE",
        },
    ),
    "kernels": (
        {"statement": "import helper", "fails": "helper.V"},
        {"helper": "import numba\nfrom deeper import V", "deeper": "V = VALUE"},
    ),
    "data": (
        {"fails": "int((pathlib.Path(__file__).parent / f'table_{code.n}.txt').read_text())"},
        {"table_3.txt": "VALUE"},
    ),
    "package data": (
        {"top": "import pack", "fails": "pack.f('v')"},
        {
            "pack/__init__.py": "from importlib import resources\n"
            "def f(name): return int(resources.files(__name__).joinpath(name + '.x').read_text())",
            "pack/v.x": "VALUE",
        },
    ),
}


@pytest.mark.parametrize("case", HELPERS)
def test_an_installed_plugins_helpers_count_by_contents(case, site, tmp_path, monkeypatch):
    plugin, helpers = HELPERS[case]
    for value in "01":
        files = {name: text.replace("VALUE", value) for name, text in helpers.items()}
        site.write(mine=text_of(**plugin), **files)
        decoder = site.load().Mine()
        before = key(decoder)
        assert bler(decoder, tmp_path / "out") == int(value)
        assert key(decoder) == before
    monkeypatch.syspath_prepend(shutil.copytree(site.folder, tmp_path / "moved"))
    assert key(site.load().Mine()) == before


@pytest.mark.parametrize("helper", ["V = {}", "import numba\nV = {}"])
@pytest.mark.parametrize("place", ["top", "statement"])
def test_a_module_counts_as_it_was_imported_reloaded_or_patched(place, helper, site, tmp_path):
    site.write(mine=text_of("helper.V", **{place: "import helper"}), helper=helper.format(0))
    decoder, loaded = site.load().Mine(), importlib.import_module("helper")
    site.write(helper=helper.format(1))
    assert bler(decoder, tmp_path) == 0
    importlib.reload(loaded)
    assert bler(decoder, tmp_path) == 1
    reloaded, loaded.V = key(decoder), 0
    assert bler(decoder, tmp_path) == 0
    assert key(site.load().Mine()) == reloaded


def test_a_patch_of_barrierlab_or_its_plugins_changes_the_key(monkeypatch):
    decoder = bl.make_decoder("bp")
    before = key(decoder)
    for owner, name in ((type(decoder), "build"), (bl.Decoder, "prepare")):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, lambda self, code: None)
            assert key(decoder) != before
        assert key(decoder) == before


def test_a_library_counts_by_its_version_and_any_edit(site):
    def install(version, text):
        for old in site.folder.glob("*.dist-info"):
            shutil.rmtree(old)
        files = {f"big/m{i}.py": "" for i in range(30)} | {"big/__init__.py": text}
        empty = "sha256=47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU,0"
        site.write(**{f"big-{version}.dist-info/RECORD": "".join(f"{f},{empty}\n" for f in files)})
        site.write(mine=text_of(statement="import big"), **files)
        return Task(code=CODE, channel=QUIET, decoder=site.load().Mine()).identity

    assert install("1.0", "")["the library big"] == "1.0"
    assert install("1.1", "")["the library big"] == "1.1"
    assert install("1.1", "V = 1") != install("1.1", "V = 2")
    assert "big" not in sys.modules


@contextlib.contextmanager
def inner_decoder(folder, fails):
    """Installs the decoder `inner`."""
    package = folder / f"inner{len(list(folder.iterdir()))}"
    package.mkdir()
    (package / "inner_module.py").write_text(text_of(fails))
    (package / "pyproject.toml").write_text(
        '[project]\nname = "inner"\nversion = "1"\n'
        '[project.entry-points."barrierlab.decoders"]\ninner = "inner_module:Mine"'
    )
    with installed(package, package / "site"):
        yield


USUAL = """
@dataclasses.dataclass(frozen=True, kw_only=True)
class Own(type(bl.make_code("parity", n=3))):
    usual_decoder = property(lambda self: "in" + "ner"[: self.n])
"""


@pytest.mark.parametrize(
    "statement",
    [
        "return bl.make_decoder('inner').prepare(code)",
        "return bl.make_decoder(self.name).prepare(code)",
        "return bl.make_decoder('in' + self.name[2:]).prepare(code)",
        "return bl.make_decoder(code.usual_decoder).prepare(code)",
        "return lambda received: bl.make_decoder('inner').prepare(code)(received)",
        "from barrierlab import make_decoder as m; return m('inner').prepare(code)",
    ],
)
def test_a_decoder_that_is_obtained_by_name_counts(statement, cell, tmp_path):
    notebook = cell(text_of(top=USUAL, member="name: str = 'inner'", statement=statement))
    for fails in "01":
        with inner_decoder(tmp_path, fails):
            options = {"stop": STOP, "out": tmp_path / "out", "workers": 1}
            assert bl.simulate(notebook.Own(n=3), QUIET, notebook.Mine(), **options).bler == int(
                fails
            )


@pytest.mark.parametrize("name", ["two_step", "gmd", "bounded_distance", "list"])
def test_our_composed_decoders_follow_a_parts_usual_decoder_and_no_stranger(name, cell, tmp_path):
    own = cell(text_of(top=USUAL)).Own(n=3)
    codes = [bl.make_code("composite", indicator=part, residual=CODE) for part in (own, CODE)]
    keys = []
    for fails in "01":
        with inner_decoder(tmp_path, fails):
            keys.append([key(bl.make_decoder(name), c, bl.make_channel("barrier")) for c in codes])
    assert keys[0][0] != keys[1][0]
    assert keys[0][1] == keys[1][1]


@dataclass(frozen=True, kw_only=True)
class Anything(bl.Decoder):
    value: Any | None = None

    def build(self, code): ...


def test_options_count_in_full_whatever_their_text():
    def values():
        zeros = np.zeros(4096, np.int32)
        arrays = [zeros, zeros.view(np.float32), zeros.reshape(2, -1), np.eye(1, 4096, 99, "i4")[0]]
        nested = [[each] for each in arrays] + [{"a": each} for each in arrays]
        others = [lambda: 0, lambda: 1, np.sin, np.cos, 1, 1.0, "1", True, np.random.default_rng(1)]
        return [*arrays, *nested, *others, *(types.SimpleNamespace(a=each) for each in arrays)]

    keys = [key(Anything(value=value)) for value in values()]
    assert len(set(keys)) == len(keys)
    assert keys == [key(Anything(value=value)) for value in values()]


VALUES = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False) | st.text("ab"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab"), inner, max_size=3),
)


@given(VALUES, VALUES)
def test_two_values_have_one_digest_only_if_they_are_the_same(a, b):
    assert digest_of_value(a) == digest_of_value(pickle.loads(pickle.dumps(a)))
    assert (digest_of_value(a) == digest_of_value(b)) == (json.dumps(a) == json.dumps(b))


@dataclass(frozen=True, kw_only=True)
class Measured(bl.DiscreteChannel):
    path: Path | None = None
    more: Any | None = None

    @cached_property
    def flip(self):
        return float(self.path.read_text())

    def transition_matrix(self, alphabet):
        flip = self.flip if self.path else 0.1
        return np.array([[1 - flip, flip], [flip, 1 - flip]])


@dataclass(frozen=True, kw_only=True)
class Punctuated(type(CODE)):
    notes: Path | None = None


@pytest.mark.parametrize(
    "task_of",
    [
        lambda path: {"channel": Measured(path=path)},
        lambda path: {"channel": Measured(more=[path, path])},
        lambda path: {"channel": Measured(more={"folder": path.parent})},
        lambda path: {"channel": Measured(more=Measured(path=path))},
        lambda path: {"assume": Measured(path=path)},
        lambda path: {"decoder": Anything(value=(path.parent,))},
        lambda path: {"code": Punctuated(n=3, notes=path)},
    ],
)
def test_a_file_counts_by_its_contents_at_any_depth(task_of, tmp_path):
    tasks = []
    for folder, text in (("here", "0.1"), ("moved", "0.1"), ("edited", "0.2")):
        (path := tmp_path / folder / "flip.txt").parent.mkdir()
        path.write_text(text)
        tasks.append(Task(**{"code": CODE, "channel": QUIET} | task_of(path)))
    assert tasks[0].key == tasks[1].key != tasks[2].key
    assert tasks[0].stream == tasks[1].stream
    assert (tasks[0].stream != tasks[2].stream) == ("channel" in task_of(path))


def test_a_channel_that_has_read_its_file_reads_it_again_after_an_edit(tmp_path, caplog):
    channel, decoder = Measured(path=tmp_path / "flip.txt"), bl.make_decoder("syndrome")
    for flip in (0, 1):
        channel.path.write_text(str(flip * 0.5))
        result = bl.simulate(CODE, channel, decoder, stop=STOP, out=tmp_path / "out", workers=1)
        assert (result.bler > 0.5) == flip
    assert "since the file of channel.path has changed" in caplog.text


def test_an_added_option_moves_the_noise_only_away_from_its_default():
    def stream(fields, **options):
        made = dataclasses.make_dataclass("Same", fields, bases=(Measured,), frozen=True)
        return Task(code=CODE, channel=made(**options)).stream

    added = [("drift", float, field(default=0, metadata={"added": True}))]
    assert stream([]) == stream(added) != stream(added, drift=0.5)
    assert stream([]) != stream([("drift", float, 0.0)])


def test_frames_are_told_apart_by_the_encoder_but_not_by_a_matrixs_origin():
    def frames(code, channel="bsc", **options):
        return Task(code=code, channel=bl.make_channel(channel), **options).frames_identity

    ldpc = bl.make_code("ldpc", n=24, k=12)
    assert frames(ldpc) == frames(bl.make_code("matrix", entries=ldpc.checks))
    parts = {"indicator": ldpc, "residual": bl.make_code("parity", n=24)}
    plain, shaped = (bl.make_code("composite", **parts, shaped=each) for each in (False, True))
    assert frames(plain, "barrier") == frames(shaped, "barrier")
    assert len({frames(code, "barrier", messages="payload") for code in (plain, shaped)}) == 2


def test_a_redefined_class_runs_on_forks_and_threads_but_an_old_pool_is_refused(cell, tmp_path):
    forks = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with forks, ThreadPoolExecutor(1) as threads:
        old = cell(text_of("0")).Mine()
        assert bler(old, None, executor=forks) == bler(old, None, executor=threads) == 0
        new = cell(text_of("1")).Mine()
        with pytest.raises(bl.PluginError, match=r"runs other code .* the decoder's code differs"):
            bler(new, tmp_path, executor=forks)
        assert not bl.load_results(tmp_path)
        assert bler(new, None, executor=threads) == bler(new, tmp_path, workers=2) == 1
        with pytest.raises(bl.PluginError, match="defined again"):
            bler(old, None, workers=2)
        with pytest.raises(bl.PluginError, match="lacks some of this run's code"):
            bler(cell(text_of().replace("Mine", "Later")).Later(), None, executor=forks)


@pytest.mark.parametrize("kind", ["spawn", "dask"])
def test_a_worker_with_an_old_copy_of_a_helper_is_refused(kind, site, dask_cluster):
    site.write(mine=text_of("helper.V", "import helper"), helper="V = 0")
    with contextlib.ExitStack() as stack:
        if kind == "dask":
            cluster = stack.enter_context(dask_cluster(1))
            executor = stack.enter_context(cluster.get_client()).get_executor(pure=False)
        else:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            executor = stack.enter_context(pool)
        assert bler(site.load().Mine(), None, executor=executor) == 0
        site.write(helper="V = 1")
        with pytest.raises(bl.PluginError, match="the decoder's code differs"):
            bler(site.load().Mine(), None, executor=executor)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_launched_job_keeps_its_key_and_refuses_other_code(workers, site, tmp_path):
    site.write(mine=text_of("0"))
    task = Task(code=CODE, channel=QUIET, decoder=site.load().Mine())
    planned, job = task.key, pickle.dumps(task)
    assert run_task(pickle.loads(job), STOP, workers=workers).key == planned
    site.write(mine=text_of("1"))
    site.restart()
    with pytest.raises(bl.PluginError, match="the decoder's code differs"):
        run_task(pickle.loads(job), STOP, workers=workers, out=tmp_path)


KEYS = """
import sys
import barrierlab as bl
from barrierlab.simulation.task import Task
part, channel = bl.make_code("parity", n=4), bl.make_channel("barrier")
code = bl.make_code("composite", indicator=part, residual=part)
tasks = [Task(code=code, channel=channel, decoder=bl.make_decoder(name)) for name in sys.argv[1:]]
print(*[task.key for task in tasks])
print([name for name in sys.modules if name in ("numba", "galois") or ".kernels." in name])
"""


def test_a_key_needs_no_kernel_and_is_the_same_once_they_are_loaded(tmp_path):
    names = ["joint", "gmd", "list"]
    part, channel = bl.make_code("parity", n=4), bl.make_channel("barrier")
    code = bl.make_code("composite", indicator=part, residual=part)
    decoders = [bl.make_decoder(name) for name in names]
    keys = [bl.simulate(code, channel, each, stop=STOP, workers=1).key for each in decoders]
    assert python(tmp_path, "-c", KEYS, *names) == [" ".join(keys), "[]"]


PROFILED = """
import cProfile
import barrierlab as bl
system = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1), bl.make_decoder("bp")
def key():
    return bl.simulate(*system, stop=bl.Stop(errors=None, frames=64), workers=1).key
print(key(), cProfile.Profile().runcall(key), key())
"""


def test_a_profiler_changes_no_key(tmp_path):
    before, during, after = python(tmp_path, "-c", PROFILED)[-1].split()
    assert before == during == after
