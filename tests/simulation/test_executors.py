"""Workers: how many there are, and what happens when they or their cluster misbehave."""

import math
import os
import signal
import time
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.simulation import executors
from waiting import PATIENCE

HAMMING, BSC = bl.make_code("hamming"), bl.make_channel("bsc", p=0.1)


@pytest.mark.parametrize(
    ("files", "slurm", "cores"),
    [
        ({}, None, 64),
        ({}, "6", 6),
        ({}, "many", 64),
        ({"cpu.max": "max 100000\n"}, None, 64),
        ({"cpu.max": "250000 100000\n"}, "6", 3),
        ({"cpu.max": "20000 100000\n"}, None, 1),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, None, 2),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None, 64),
    ],
)
def test_the_default_workers_heed_a_quota_and_an_allocation(
    tmp_path, monkeypatch, files, slurm, cores
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm or "")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert executors.all_cores(tmp_path) == cores


def test_workers_leave_a_warning_of_pre_emption_to_their_parent():
    before = signal.signal(signal.SIGUSR2, lambda *_: os._exit(3))
    try:
        with executors.LocalExecutor(1) as pool:
            worker = pool.submit(os.getpid).result()
            os.kill(worker, signal.SIGUSR2)
            assert pool.submit(os.getpid).result() == worker
    finally:
        signal.signal(signal.SIGUSR2, before)


@dataclass(frozen=True, kw_only=True)
class Slow(bl.Decoder):
    def build(self, code):
        def decode(received):
            time.sleep(PATIENCE if len(received) > 1 else 0)
            return bl.Decoded(words=received.symbols, success=np.ones(len(received), bool))

        return decode


def test_a_time_limit_ends_a_first_batch_that_would_take_minutes(tmp_path, monkeypatch):
    monkeypatch.setattr("barrierlab.simulation.loop._GRACE_SECONDS", 0)
    result = bl.simulate(HAMMING, BSC, Slow(), stop=bl.Stop(seconds=0.1), workers=2, out=tmp_path)
    assert (result.frames, result.stopped_by) == (0, "seconds")
    assert math.isnan(result.bler) and (result.bler_low, result.bler_high) == (0, 1)
    assert "before the first batch ended" in bl.load_results(tmp_path)[0].note


def divide():
    return np.linalg.inv(np.zeros((2, 2)))


@dataclass(frozen=True, kw_only=True)
class RaisingDecoder(bl.Decoder):
    def build(self, code):
        return lambda received: divide()


@dataclass(frozen=True, kw_only=True)
class RaisingChannel(type(BSC)):
    def corrupt(self, words, code, rng):
        return divide()


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("parts", [(BSC, RaisingDecoder()), (RaisingChannel(),)])
def test_a_plugin_that_raises_is_given_with_its_own_file_and_line(parts, workers):
    place = f"test_executors.py, line {divide.__code__.co_firstlineno + 1}"
    with pytest.raises(bl.PluginError, match=f"raised LinAlgError: Singular matrix, at .*{place}"):
        bl.simulate(HAMMING, *parts, workers=workers)


@pytest.mark.slow
def test_a_scheduler_that_goes_away_is_named_and_costs_no_count(tmp_path, dask_cluster):
    stop, seen = bl.Stop(errors=None, frames=10**9), []
    with dask_cluster(workers=1) as cluster:

        def close_once(result):
            seen.append(result.frames)
            cluster.close()

        with (
            pytest.raises(bl.BarrierlabError, match="the Dask scheduler has gone away"),
            executors.dask_executor(cluster.scheduler_address) as dask,
        ):
            bl.simulate(HAMMING, BSC, stop=stop, executor=dask, progress=close_once, out=tmp_path)
    assert bl.load_results(tmp_path)[0].frames >= seen[0] > 0


@pytest.mark.skipif(executors.START_METHOD != "fork", reason="it needs forks")
def test_a_map_in_forks_keeps_the_order_reads_little_ahead_and_outlives_a_crash(monkeypatch):
    monkeypatch.setattr(executors, "_FORK_SECONDS", 0)
    parent, items = os.getpid(), iter(range(100))

    def inverse(number):
        if number == 10 and os.getpid() != parent:
            os._exit(1)
        return 1 / (30 - number), os.getpid()

    results = executors.map_in_forks(inverse, items, 2)
    values, processes = zip(*(next(results) for _ in range(30)), strict=True)
    assert values == tuple(1 / (30 - number) for number in range(30))
    assert processes[0] == processes[10] == parent != processes[-1]
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert next(items) == 35
    with pytest.raises(ProcessLookupError):
        os.kill(processes[-1], 0)
