import dataclasses
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.simulation import executors

CHANNEL = bl.make_channel("barrier", p=0.003, q=0.03)


@pytest.fixture(scope="module")
def code():
    part = bl.make_code("ldpc", n=48, k=32)
    return bl.make_code("composite", indicator=part, residual=part)


def counts(result):
    return dataclasses.replace(result, seconds=0, created=0)


@dataclass(frozen=True, kw_only=True)
class Uncoded(bl.Decoder):
    """Returns what it got. It can note that in a file, dawdle, or crash on large batches."""

    notes: str | None = None
    pause: float = 0
    crash_from: int | None = None

    def build(self, code):
        def decode(received):
            if self.notes:
                with open(self.notes, "a") as file:  # noqa: PTH123
                    print(received.symbols[:8].tobytes().hex(), file=file)
            if self.crash_from and len(received) >= self.crash_from:
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(self.pause)
            return bl.Decoded(words=received.symbols, success=np.ones(len(received), bool))

        return decode


@pytest.mark.parametrize(
    ("sampler", "stop"), [("plain", bl.Stop(errors=300)), ("stratified", bl.Stop(precision=0.1))]
)
def test_counts_do_not_depend_on_the_workers(code, sampler, stop):
    one, *others = (
        counts(bl.simulate(code, CHANNEL, stop=stop, sampler=sampler, workers=workers))
        for workers in (1, 2, 4)
    )
    assert one.frames > 2000
    assert others == [one, one]


def test_threads_share_no_working_memory(code):
    stop = bl.Stop(errors=None, frames=40_000)
    with ThreadPoolExecutor(3) as threads:
        threaded = bl.simulate(code, CHANNEL, stop=stop, executor=threads)
    assert counts(threaded) == counts(bl.simulate(code, CHANNEL, stop=stop, workers=1))


def test_decoders_meet_the_same_noise_and_no_two_batches_are_alike(code, tmp_path):
    for name in "ab":
        decoder = Uncoded(notes=str(tmp_path / name))
        bl.simulate(code, CHANNEL, decoder, stop=bl.Stop(errors=None, frames=30_000), workers=2)
    first, second = ((tmp_path / name).read_text().split() for name in "ab")
    assert sorted(first) == sorted(second)
    assert len(set(first)) == len(first) > 10


def test_the_framework_judges_each_frame():
    code, p = bl.make_code("repetition", n=3), 0.3
    stop = bl.Stop(errors=None, frames=50_001)
    result = bl.simulate(code, bl.make_channel("bsc", p=p), Uncoded(), stop=stop, workers=1)
    assert result.frames == 50_001
    assert result.undetected_errors == result.block_errors
    # Only three flips give a wrong codeword, and that one is the likelier.
    rates = result.bler, result.map_bler, result.symbol_error_rate, result.bit_error_rate
    assert rates == pytest.approx((1 - (1 - p) ** 3, p**3, p, p), abs=0.009)  # 4 standard errors
    assert result.map_errors == result.by_errors[3].frames
    assert [row.bler for row in result.by_errors.values()] == [0, 1, 1, 1]


def test_a_decoder_that_misjudges_the_channel_meets_the_same_frames_and_does_worse(code):
    stop = bl.Stop(errors=None, frames=4000)
    right, wrong = (
        bl.simulate(code, CHANNEL, stop=stop, assume=assume, workers=1)
        for assume in (None, {"p": 0.3, "q": 1e-6})
    )
    assert wrong.bler_low > right.bler_high
    assert wrong.parameters["assume.q"] == 1e-6
    assert [r.frames for r in wrong.by_errors.values()] == [
        r.frames for r in right.by_errors.values()
    ]


@pytest.mark.parametrize("sampler", ["plain", "stratified"])
def test_a_higher_limit_tops_up_to_the_counts_of_one_run(code, tmp_path, sampler):
    def run(frames, out):
        stop = bl.Stop(errors=None, frames=frames, precision=1e-3)
        return bl.simulate(code, CHANNEL, stop=stop, sampler=sampler, out=out, workers=1)

    for frames in (100, 1000, 1001, 9000):
        topped = run(frames, tmp_path)
        assert topped.frames == frames
    whole = run(9000, None)
    assert (topped.block_errors, topped.map_errors) == (whole.block_errors, whole.map_errors)
    assert topped.bler == pytest.approx(whole.bler, rel=1e-12, abs=0)
    assert bl.load_results(tmp_path) == [topped]


def test_a_finished_point_is_not_simulated_again(code, tmp_path):
    first = bl.simulate(code, CHANNEL, Uncoded(), out=tmp_path, workers=1)
    (log,) = tmp_path.glob("counts/*.log")
    saved = log.read_bytes()
    assert bl.simulate(code, CHANNEL, Uncoded(), out=tmp_path, workers=1) == first
    assert log.read_bytes() == saved


def test_an_interrupt_saves_and_the_next_run_ends_with_the_undisturbed_counts(code, tmp_path):
    def interrupt(result):
        raise KeyboardInterrupt

    options = {"stop": bl.Stop(precision=0.1), "sampler": "stratified", "workers": 1}
    for _ in range(5):
        with pytest.raises(KeyboardInterrupt):
            bl.simulate(code, CHANNEL, out=tmp_path, progress=interrupt, **options)
    (partial,) = bl.load_results(tmp_path)
    # Four plain batches, and the first of a stratum.
    assert (partial.frames, partial.stopped_by) == (128 + 256 + 512 + 1024 + 128, None)
    resumed = bl.simulate(code, CHANNEL, out=tmp_path, **options)
    assert counts(resumed) == counts(bl.simulate(code, CHANNEL, **options))


def test_a_time_limit_ends_a_point(code):
    stop = bl.Stop(errors=None, frames=None, seconds=0.3)
    assert bl.simulate(code, CHANNEL, Uncoded(pause=0.05), stop=stop).stopped_by == "seconds"


def test_saved_failures_are_bounded_and_fail_again(code, tmp_path):
    bl.simulate(code, CHANNEL, stop=bl.Stop(errors=300), out=tmp_path, workers=1)
    (saved,) = bl.load_results(tmp_path)
    sent, outputs = map(np.array, zip(*saved.tally.failures, strict=True))
    decoded = bl.make_decoder("joint_spa").prepare(code)(CHANNEL.prepare(code).receive(outputs))
    assert len(sent) == 100
    assert ((decoded.words != sent).any(axis=1) | ~decoded.success).all()


def test_a_decoder_that_crashes_its_worker_is_named_with_the_batch(code, tmp_path):
    stop = bl.Stop(errors=None, frames=10_000)
    with pytest.raises(bl.PluginError, match="the decoder Uncoded crashed its worker in batch 2"):
        bl.simulate(code, CHANNEL, Uncoded(crash_from=512), stop=stop, workers=2, out=tmp_path)
    assert bl.load_results(tmp_path)[0].frames == 128 + 256


def test_a_worker_that_is_killed_from_outside_costs_no_count(code):
    stop, decoder, killed = bl.Stop(errors=None, frames=20_000), Uncoded(pause=0.02), []
    with executors.LocalExecutor(2) as pool:

        def kill_once(result):
            if not killed:
                killed.append(next(iter(pool._pool._processes)))
                os.kill(killed[0], signal.SIGKILL)

        result = bl.simulate(code, CHANNEL, decoder, stop=stop, executor=pool, progress=kill_once)
    assert killed
    assert counts(result) == counts(bl.simulate(code, CHANNEL, decoder, stop=stop, workers=1))


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path, dask_cluster):
    # The workers never see this file.
    (tmp_path / "h.txt").write_text("1 0 1 0 1 0 1\n0 1 1 0 0 1 1\n0 0 0 1 1 1 1\n")
    code, channel = bl.make_code("matrix", path=tmp_path / "h.txt"), bl.make_channel("bsc")
    stop, killed = bl.Stop(errors=None, frames=200_000), []
    local = bl.simulate(code, channel, stop=stop, workers=1)
    (tmp_path / "h.txt").unlink()
    with dask_cluster(workers=2) as cluster:

        def kill_once(result):
            if not killed:
                killed.append(result.frames)
                os.kill(cluster.workers[0].pid, signal.SIGKILL)

        with executors.dask_executor(cluster.scheduler_address) as dask:
            remote = bl.simulate(code, channel, stop=stop, executor=dask, progress=kill_once)
    assert killed[0] < remote.frames
    assert counts(remote) == counts(local)


SCRIPT = """
import barrierlab as bl
from barrierlab.simulation import executors
executors.START_METHOD = {method!r}
print(bl.simulate(bl.make_code("hamming"), bl.make_channel("bsc", p=0.2), workers=2).stopped_by)
import sys
print([name for name in ("hydra", "mlflow") if name in sys.modules])
"""


@pytest.mark.parametrize(
    "method", [executors.START_METHOD, pytest.param("spawn", marks=pytest.mark.slow)]
)
def test_a_script_with_no_main_guard_works_or_says_what_to_add(tmp_path, method):
    (tmp_path / "script.py").write_text(SCRIPT.format(method=method))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    if method == "fork":
        assert done.stdout.split() == ["errors", "[]"]
    else:
        assert 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]
