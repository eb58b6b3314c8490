"""What it costs to record which frames failed: CPU time, and the size of the log.

Run `python benchmarks/failed_frames.py`.
"""

import dataclasses
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import barrierlab as bl
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.counts import PLAIN, Counts, Tally
from barrierlab.simulation.executors import InlineExecutor
from barrierlab.simulation.failed_frames import FailedFrames
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.runner import follow, opened
from barrierlab.simulation.samplers.plain import PlainSampler
from barrierlab.simulation.task import Task

ROUNDS = 15
HAMMING = bl.make_code("hamming", m=3)
BARRIER = bl.make_code(
    "composite",
    indicator=bl.make_code("ldpc", n=192, k=134),
    residual=bl.make_code("ldpc", n=192, k=170, seed=1),
)


class Unrecorded(PlainSampler):
    """The same frames. Those of a batch with a plan are not recorded."""

    def batches(self, tally: Tally) -> Iterator[Batch]:
        """Each with an empty plan."""
        return (batch._replace(plan=()) for batch in super().batches(tally))


def cpu_seconds(sampler: PlainSampler, frames: int) -> tuple[float, Tally]:
    """Of the whole loop in this process, with its saving."""
    with (
        tempfile.TemporaryDirectory() as out,
        opened(sampler.task, out, InlineExecutor()) as (_, log, saved),
    ):
        loop = Loop(sampler, bl.Stop(errors=None, frames=frames), InlineExecutor(), 1, saved)
        began = time.process_time()
        follow(loop, log, None)
        return time.process_time() - began, loop.tally


def speed(name: str, task: Task, frames: int) -> None:
    """The two sides take turns, and swap their order in each round."""
    sides, ratios = (PlainSampler(task), Unrecorded(task)), []
    tally = cpu_seconds(sides[0], frames)[1]
    for number in range(ROUNDS):
        order = 1 if number % 2 else -1
        recorded, bare = [cpu_seconds(side, frames)[0] for side in sides[::order]][::order]
        ratios.append(recorded / bare - 1)
    low, median, high = statistics.quantiles(ratios)
    print(
        f"{name}: BLER {tally.block_errors / frames:.2g}, {frames / bare:,.0f} frames/s; recording "
        f"costs {median:.1%} (quartiles {low:.1%} and {high:.1%})",
        flush=True,
    )


def report_size(name: str, out: str) -> None:
    """The log in a folder, read back."""
    (result,) = bl.load_results(out)
    size = sum(file.stat().st_size for file in Path(out).glob("counts/*.log"))
    print(f"{name}: {result.block_errors:,} failures in a log of {size / 1e6:.2f} MB", flush=True)


def sizes() -> None:
    """A million failures: simulated, simulated with weights, and as a long run would save them."""
    with tempfile.TemporaryDirectory() as out:
        stop, channel = bl.Stop(errors=10**6, frames=None), bl.make_channel("bsc", p=0.03)
        bl.simulate(HAMMING, channel, stop=stop, workers=1, out=out)
        report_size("plain, BLER 0.017", out)
    with tempfile.TemporaryDirectory() as out:
        code = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
        stop = bl.Stop(frames=3 * 10**6, precision=1e-6)
        channel, decoder = bl.make_channel("barrier", p=0.01), bl.make_decoder("two_step")
        bl.simulate(code, channel, decoder, sampler="stratified", stop=stop, workers=1, out=out)
        report_size("stratified", out)
    task, rng = Task(code=HAMMING, channel=bl.make_channel("bsc")), np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as out,
        opened(task, out, InlineExecutor()) as (_, log, tally),
    ):
        assert log
        for _ in range(3600 // 5):  # A record every five seconds, for an hour
            numbers = np.cumsum(rng.geometric(1e-6, 1389)) - 1
            frames, failed = int(numbers[-1]) + 1, FailedFrames.of(numbers, np.ones(len(numbers)))
            added = Counts(frames=frames, weight=frames, block_errors=len(failed), failed=failed)
            groups = {PLAIN: tally.groups.get(PLAIN, Counts()) + added}
            log.save(tally := dataclasses.replace(tally, groups=groups))
        report_size("drawn frame numbers, BLER 1e-6", out)


if __name__ == "__main__":
    for q in (0.02, 0.1):
        channel = bl.make_channel("barrier", q=q)
        speed(f"joint_spa, n=192, q={q}", Task(code=BARRIER, channel=channel), 40_000)
    for p in (0.01, 0.1):
        channel = bl.make_channel("bsc", p=p)
        speed(f"syndrome, n=7, p={p}", Task(code=HAMMING, channel=channel), 2_000_000)
    sizes()
