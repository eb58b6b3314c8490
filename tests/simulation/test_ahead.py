"""Kernels are compiled ahead only on a cold cache, and nothing depends on that."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

import barrierlab as bl
from barrierlab.simulation import ahead, executors
from barrierlab.simulation.ahead import _decode_one, compiling_ahead
from barrierlab.simulation.task import Task
from waiting import PATIENCE

pytestmark = pytest.mark.skipif(executors.START_METHOD != "fork", reason="only forks compile ahead")


@dataclass(frozen=True, kw_only=True)
class Hanging(bl.Decoder):
    """Leaves its process id in a file, and never answers."""

    file: str

    def build(self, code):
        def decode(received):
            Path(self.file).symlink_to(str(os.getpid()))
            time.sleep(2 * PATIENCE)

        return decode


def tasks(file):
    system = {"code": bl.make_code("hamming"), "channel": bl.make_channel("bsc")}
    return [
        Task(**system, decoder=x) for x in (bl.make_decoder("syndrome"), Hanging(file=str(file)))
    ]


def test_a_cold_start_decodes_elsewhere_and_waits_for_no_decoder(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "kernels_compiled", ["a kernel"])
    with compiling_ahead(tasks(file := tmp_path / "id"), 2):
        deadline = time.monotonic() + PATIENCE
        while not file.is_symlink() and time.monotonic() < deadline:
            time.sleep(0.01)
    helper = int(file.readlink().name)
    assert helper != os.getpid()
    with pytest.raises(ProcessLookupError):
        os.kill(helper, 0)


@pytest.mark.parametrize(("compiled", "workers"), [([], 2), (["a kernel"], 1)])
def test_a_warm_start_or_one_worker_starts_no_process(tmp_path, monkeypatch, compiled, workers):
    started, every = [], tasks(tmp_path / "id")
    monkeypatch.setattr(ahead, "kernels_compiled", compiled)
    monkeypatch.setattr(executors.LocalExecutor, "submit", lambda *call: started.append(call))
    with compiling_ahead(every, workers):
        assert not started


@pytest.mark.parametrize("channel", [bl.make_channel("bsc"), bl.make_channel("awgn", ebn0_db=20)])
def test_the_frame_is_no_codeword_which_a_decoder_could_pass_without_its_kernel(
    channel, monkeypatch
):
    code, seen = bl.make_code("hamming"), []
    monkeypatch.setattr("logging.disable", lambda: None)
    monkeypatch.setattr(Hanging, "prepare", lambda *_: seen.append)
    _decode_one(Task(code=code, channel=channel, decoder=Hanging(file="")))
    assert not code.contains(seen[0].symbols).any()
