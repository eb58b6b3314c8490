"""A key follows the options and the files of a task, and the noise follows the channel alone."""

import dataclasses
import json
import pickle
import subprocess
import sys
import types
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import barrierlab as bl
from barrierlab.simulation.identity.packages import imports_in
from barrierlab.simulation.identity.values import digest_of_value
from barrierlab.simulation.task import Task

CODE, QUIET = bl.make_code("parity", n=3), bl.make_channel("bsc", p=0)
STOP = bl.Stop(errors=None, frames=64)


def key(decoder=None, code=CODE, channel=QUIET, **options):
    return Task(code=code, channel=channel, decoder=decoder, **options).key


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
        others += [lambda x: x + x]
        others += [lambda x: x * x]
        others += [(lambda held: lambda: held)(each) for each in arrays]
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


@cache
def number_in(path):
    return float(path.read_text())


@dataclass(frozen=True, kw_only=True)
class Measured(bl.DiscreteChannel):
    path: Path | None = None
    more: Any | None = None

    @cached_property
    def flip(self):
        return number_in(self.path)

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
        lambda path: {"decoder": Anything(value=str(path))},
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
    assert "since the file of channel.path changed" in caplog.text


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


@pytest.mark.parametrize(
    ("value", "digits"),
    [
        (np.arange(3.0), "26d1dff529a6"),
        ({"a": (1, 2.5, None), "b": {"x", "y"}}, "97a7c687a1ad"),
        ([0.5] * 70, "589aec493027"),
        (types.SimpleNamespace(a=np.float32(2), b=b"x"), "835b57d1623b"),
    ],
)
def test_the_digests_that_seed_noise_are_those_of_the_release(value, digits):
    assert digest_of_value(value)[:12] == digits


def test_a_frozen_distribution_does_not_count_by_the_state_of_the_global_generator():
    before = digest_of_value(scipy.stats.norm(1))
    scipy.stats.norm(1).rvs()
    assert digest_of_value(scipy.stats.norm(1)) == before != digest_of_value(scipy.stats.norm(2))


def test_imports_are_found_in_each_form():
    text = b"import a.x as y, b\nfrom c.d import e\nif 1: import f; from g import (h)\n\timport i"
    assert imports_in(text + b"\nfrom . import j\n# import k") == set("abcfgi")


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


def test_a_key_needs_no_kernel_and_is_the_same_once_they_are_loaded():
    names = ["joint", "gmd", "list"]
    part, channel = bl.make_code("parity", n=4), bl.make_channel("barrier")
    code = bl.make_code("composite", indicator=part, residual=part)
    decoders = [bl.make_decoder(name) for name in names]
    keys = [bl.simulate(code, channel, each, stop=STOP, workers=1).key for each in decoders]
    printed = subprocess.check_output([sys.executable, "-c", KEYS, *names], text=True)
    assert printed.splitlines() == [" ".join(keys), "[]"]
