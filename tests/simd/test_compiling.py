"""Compiled kernels are kept, and never used once anything that they were made of has changed."""

import collections
import importlib
import multiprocessing
import os
import subprocess
import sys
import textwrap

import numba
import pytest
from numba.core.typing.templates import builtin_registry

from barrierlab.simd import compiling

KERNEL = """
from barrierlab.simd import kernel
import rule

@kernel
def run(value):
    return rule.step(value)
"""
HEAD = "import collections, enum, numba, numba.experimental, numba.extending, numpy\n"
HEAD += "from barrierlab.simd import *\n"
PLAIN = "@inline\ndef step(value): return value + STEP"
RULES = {
    "constant": PLAIN,
    "default": "@inline\ndef step(value, by=STEP): return value + by",
    "inner function": "@inline\ndef step(value): return (lambda: value + STEP)()",
    "kernel": "@kernel\ndef step(value): return value + STEP",
    "njit": "@numba.njit\ndef step(value): return value + STEP",
    "table": "T = numpy.array([0, STEP])\n@inline\ndef step(value): return value + T[1]",
    "closure": "step = (lambda by: inline(lambda value: value + by))(STEP)",
    "enum": "E = enum.IntEnum('E', {'BY': STEP})\n@inline\ndef step(value): return value + E.BY",
    "jitclass": """
        @numba.experimental.jitclass([])
        class Adder:
            def __init__(self): pass
            def add(self, value): return value + STEP
        step = numba.extending.register_jitable(lambda value: Adder().add(value))
    """,
    "overload": """
        def step(value): ...
        numba.extending.overload(step)(lambda value: lambda value: value + STEP)
    """,
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the kernel anew, as another process would. `STEP` is in no file."""
    monkeypatch.setenv("BARRIERLAB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    compiling.cache_folder.cache_clear()
    (tmp_path / "user.py").write_text(KERNEL)

    def load(rule=PLAIN, step=1):
        for name in ("user", "rule"):
            sys.modules.pop(name, None)
        monkeypatch.setattr(sys, "step_of_rule", step, raising=False)
        text = f"{HEAD}import sys\nSTEP = sys.step_of_rule\n{textwrap.dedent(rule)}"
        (tmp_path / "rule.py").write_text(text)
        importlib.invalidate_caches()
        return importlib.import_module("user").run

    yield load
    compiling.cache_folder.cache_clear()
    for name in ("user", "rule"):
        sys.modules.pop(name, None)
    for template in builtin_registry.functions:  # Other tests' kernels must not depend on these.
        if getattr(getattr(template, "_overload_func", None), "__module__", None) == "rule":
            template._overload_func.__module__ = None


def outcome(run, value=1):
    """The kernel's answer, and whether it had to be compiled."""
    return run(value), bool(run.stats.cache_misses)


@pytest.mark.parametrize("name", RULES)
def test_a_kernel_is_kept_until_a_value_in_another_file_changes(load, name):
    assert outcome(load(RULES[name])) == (2, True)
    if name not in ("jitclass", "overload"):  # One is never kept; each import adds to the other.
        assert outcome(load(RULES[name])) == (2, False)
    assert outcome(load(RULES[name], step=5)) == (6, True)


@pytest.mark.slow
def test_a_new_process_that_compiles_nothing_has_all_that_a_kept_kernel_needs(tmp_path):
    (tmp_path / "kept.py").write_text(
        "import numpy as np\n"
        "from barrierlab.simd import kernel\n"
        "@kernel\n"
        "def run(x):\n"
        "    return {'a': np.dot(x, x)}, np.random.random() < 1\n"
        "found = run(np.ones(3))\n"
        "print(found[0]['a'], found[1], len(run.stats.cache_misses))\n"
    )
    env = os.environ | {"BARRIERLAB_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "kept.py"]
    printed = [subprocess.check_output(command, env=env, text=True) for _ in range(2)]
    assert printed == ["3.0 True 1\n", "3.0 True 0\n"]


def test_a_torn_file_is_a_miss_and_nothing_is_written_beside_the_sources(load, tmp_path):
    load()(1)
    (file,) = (tmp_path / "cache").glob("*.kernel")
    file.write_bytes(file.read_bytes()[:-10])
    assert [outcome(load()), outcome(load())] == [(2, True), (2, False)]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "rule.py", "user.py"]
    assert not numba.config.CACHE_DIR


def test_a_helper_that_is_edited_after_its_import_leaves_no_old_code_under_its_new_text(
    load, tmp_path
):
    run, rule = load(), tmp_path / "rule.py"
    rule.write_text(rule.read_text().replace("value + STEP", "value - STEP"))
    assert run(1) == 2
    assert load(PLAIN.replace("+", "-"))(1) == 0


@pytest.mark.parametrize("name", ["kernel", "njit"])
def test_a_helper_compiled_before_its_global_changed_is_not_kept_under_the_new_value(load, name):
    run = load(RULES[name])
    sys.modules["rule"].step(1)
    sys.modules["rule"].STEP = 5
    assert run(1) == 2
    assert load(RULES[name], step=5)(1) == 6


def test_the_fields_of_an_arguments_class_count(load, monkeypatch):
    rule = "@inline\ndef step(pair): return pair.a"
    for fields, expected in (("a b", 1), ("b a", 2)):
        pair = collections.namedtuple("Pair", fields)
        monkeypatch.setitem(globals(), "Pair", pair)
        assert load(rule)(pair(1, 2)) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_processes_that_miss_the_same_kernel_compile_it_once(load):
    context, run = multiprocessing.get_context("fork"), load()
    meeting, outcomes = context.Barrier(2), context.SimpleQueue()
    processes = [
        context.Process(target=lambda: (meeting.wait(), outcomes.put(outcome(run))))
        for _ in range(2)
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
        assert process.exitcode == 0
    assert sorted([outcomes.get(), outcomes.get()]) == [(2, False), (2, True)]


def test_a_cache_folder_that_cannot_be_made_gives_way_to_the_next(load, tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "other"))
    assert load()(1) == 2
    assert len(list((tmp_path / "other" / "barrierlab").glob("*.kernel"))) == 1
