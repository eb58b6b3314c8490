"""The whole chain beside its peers, on one core, with scaling, memory and start-up.

    python benchmarks/speed.py [--reference FOLDER] [PART ...]

FOLDER holds `allerton2024/n192_{indicator,residual}.alist` and `aff3ct/WIMAX_288_576.alist`.
Without it, codes of the same sizes are built. AFF3CT is used if `aff3ct` is on PATH.
The sides take turns; a ratio is the median of the rounds, with their range.
"""

import argparse
import functools
import multiprocessing
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import barrierlab as bl
import peers
from barrierlab.algebra import write_alist
from barrierlab.simulation.batches import Proposal, next_batch
from barrierlab.simulation.judging import judge
from barrierlab.simulation.task import Task
from turns import Side, Trial, in_turns

BARRIER = bl.make_channel("barrier", p=1e-5, q=0.023714)


def constituent(folder: Path, name: str, n: int, k: int) -> bl.ConstituentCode:
    """A published matrix, or ours of the same size where it is not at hand."""
    if (folder / name).is_file():
        return bl.make_code("matrix", path=folder / name)
    print(f"  {folder / name} is missing: using an ldpc code ({n}, {k}) in its place")
    return bl.make_code("ldpc", n=n, k=k)


def allerton(folder: Path) -> bl.BarrierCode:
    """The Allerton paper's code of length 192."""
    sizes = {"indicator": 153, "residual": 96}
    parts = {
        r: constituent(folder, f"allerton2024/n192_{r}.alist", 192, k) for r, k in sizes.items()
    }
    return bl.make_code("composite", **parts)


def run(task: Task, frames: int, seed: int = 0, workers: int = 1) -> Trial:
    """Time `simulate` from outside, so that everything that it does counts."""
    stop = bl.Stop(errors=None, frames=frames)
    began = time.perf_counter()
    result = bl.simulate(
        task.code, task.channel, task.decoder, stop=stop, seed=seed, workers=workers
    )
    return Trial(frames, result.block_errors, time.perf_counter() - began)


def stages(task: Task) -> dict[str, float]:
    """Microseconds a frame in each stage: the median of 25 full batches."""
    code, link = task.code, task.channel.prepare(task.code)
    decode = task.chosen_decoder.prepare(code)
    frames, rng, spent = next_batch(code, (), 10**6).size, np.random.default_rng(0), []
    for _ in range(25):
        marks = [time.perf_counter()]
        sent = code.draw(frames, rng)
        marks.append(time.perf_counter())
        outputs = link.corrupt(sent, rng)
        received = link.receive(outputs)
        marks.append(time.perf_counter())
        decoded = decode(received)
        marks.append(time.perf_counter())
        judge(task, code, Proposal(sent, outputs, np.ones(frames)), received, decoded)
        spent.append(np.diff([*marks, time.perf_counter()]))
    names = ("codewords", "channel", "decoding", "counting")
    return dict(zip(names, np.median(spent, axis=0) / frames * 1e6, strict=True))


def compare(title: str, task: Task, frames: int, theirs: dict[str, Side]) -> None:
    """Print our speed and stages, and the ratio to each of the peer's settings."""
    run(task, 5000)
    speeds = in_turns({"barrierlab": functools.partial(run, task, frames), **theirs})
    ours = speeds.pop("barrierlab")
    print(f"{title}\n  {ours.rate:9,.0f} frames/s  BLER {ours.bler:.4f}  barrierlab")
    for name, peer in speeds.items():
        ratios = ours.ratios(peer)
        print(
            f"  {peer.rate:9,.0f} frames/s  BLER {peer.bler:.4f}  "
            f"ratio {statistics.median(ratios):5.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})  "
            f"{name}{'; its BLER is worse' if peer.is_worse_than(ours) else ''}"
        )
    print("  us a frame:", ", ".join(f"{name} {us:.1f}" for name, us in stages(task).items()))


def against_ldpc(folder: Path) -> None:
    code, decoder = allerton(folder), bl.make_decoder("joint_spa")
    theirs = peers.ldpc_package(code, BARRIER, decoder, 10_000)
    title = "joint_spa, n=192, p=1e-5, q=0.023714: our whole chain, and their decoding alone"
    compare(title, Task(code=code, channel=BARRIER, decoder=decoder), 500_000, theirs)


def against_aff3ct(folder: Path) -> None:
    code = constituent(folder, "aff3ct/WIMAX_288_576.alist", 576, 288)
    if not (found := shutil.which("aff3ct")):
        print("There is no aff3ct on PATH, so only our side is shown.")
    with tempfile.TemporaryDirectory() as scratch:
        write_alist(code.checks, matrix := Path(scratch) / "code.alist")
        for iterations, early_stop in ((100, True), (10, False)):
            for rule, scale in (("sum_product", 1.0), ("min_sum", 0.825)):
                options = {"iterations": iterations, "early_stop": early_stop, "scale": scale}
                decoder = bl.make_decoder("bp", rule=rule, schedule="layered", **options)
                task = Task(code=code, channel=bl.make_channel("awgn", ebn0_db=2), decoder=decoder)
                theirs = (
                    peers.aff3ct(matrix, rule, iterations, early_stop, 2, 20_000) if found else {}
                )
                limit = f"up to {iterations}" if early_stop else f"exactly {iterations}"
                title = f"bp {rule}, layered, n=576, 2 dB, {limit} iterations"
                compare(title, task, 100_000, theirs)


def scaling(folder: Path) -> None:
    print("joint_spa with 10 iterations, on ldpc codes of rates 0.8 and 0.5")
    rng = np.random.default_rng(0)
    for n in (192, 1920, 19_200):
        rates = {"indicator": 0.8, "residual": 0.5}
        parts = {role: bl.make_code("ldpc", n=n, k=round(n * rate)) for role, rate in rates.items()}
        code, frames = bl.make_code("composite", **parts), 16 * 38_400 // n
        code.draw(1, rng)
        began = time.perf_counter()
        sent = code.draw(frames, rng)
        drawing = (time.perf_counter() - began) / frames
        received = BARRIER.prepare(code).transmit(sent, rng)
        decode = bl.make_decoder("joint_spa", iterations=10, early_stop=False).prepare(code)
        decode(received[:1])
        began = time.perf_counter()
        decode(received)
        updates = 10 * frames * sum(len(checks.columns) for checks in code.matrices.values())
        per_edge = (time.perf_counter() - began) / updates * 1e9
        print(f"  n={n:<6} {per_edge:5.2f} ns an edge and iteration; {drawing:.2g} s a codeword")


def _peak_megabytes(task: Task, frames: int) -> float:
    run(task, frames)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def memory(folder: Path) -> None:
    task = Task(code=allerton(folder), channel=BARRIER)
    # A forked server starts small, so its children's peaks are their own.
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        for frames in (50_000, 500_000):
            peak = pool.apply(_peak_megabytes, (task, frames))
            print(f"Peak memory of {frames:,} frames at n=192: {peak:.0f} MB")


def two_cores(folder: Path) -> None:
    task = Task(code=allerton(folder), channel=BARRIER)
    run(task, 5000)
    # Long runs, beside which the start of the workers is small.
    sides = {f"{count}": functools.partial(run, task, 2_000_000, workers=count) for count in (1, 2)}
    one, two = in_turns(sides, rounds=3).values()
    print(f"Two workers are {statistics.median(two.ratios(one)):.2f} times as fast as one")


def start_up(folder: Path) -> None:
    print("Start-up, once compiled; the least of three")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    program = str(Path(sys.executable).with_name("barrierlab"))
    with tempfile.TemporaryDirectory() as scratch:
        for arguments in ("--help", "list", "run stop.frames=1000"):
            seconds = []
            for _ in range(3):
                began = time.perf_counter()
                subprocess.run(
                    [program, *arguments.split()], cwd=scratch, capture_output=True, check=True
                )
                seconds.append(time.perf_counter() - began)
            print(f"  {min(seconds):4.1f} s (the first {seconds[0]:.1f} s)  barrierlab {arguments}")


def _counts() -> list[tuple[str, int, float]]:
    parts = {"indicator": bl.make_code("ldpc", n=96, k=72), "residual": bl.make_code("ldpc", n=96)}
    ternary, quaternary = (bl.make_code("composite", alphabet=size, **parts) for size in (3, 4))
    noisy, awgn = bl.make_channel("barrier", p=0.003, q=0.04), bl.make_channel("awgn")
    cases = [
        *((ternary, noisy, bl.make_decoder(name)) for name in ("two_step", "joint", "joint_spa")),
        (quaternary, noisy, bl.make_decoder("joint_spa")),
        (parts["residual"], awgn, bl.make_decoder("bp", schedule="layered")),
        (parts["residual"], awgn, bl.make_decoder("bp", rule="min_sum", scale=0.8)),
    ]
    stop = bl.Stop(errors=None, frames=10_000)
    results = [bl.simulate(*case, stop=stop, workers=1) for case in cases]
    return [(r.parameters["decoder"], r.block_errors, r.mean_iterations) for r in results]


def generic_cpu(folder: Path) -> None:
    with (
        mock.patch.dict(os.environ, NUMBA_CPU_NAME="generic"),
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        generic = pool.apply(_counts)
    print("Errors and mean iterations of 10,000 frames: this CPU, and one with no AVX")
    for (name, *ours), (_, *theirs) in zip(_counts(), generic, strict=True):
        print(f"  {name:10} {ours} {theirs} {'equal' if ours == theirs else 'DIFFERENT'}")


PARTS: dict[str, Callable[[Path], None]] = {
    "ldpc": against_ldpc,
    "aff3ct": against_aff3ct,
    "scaling": scaling,
    "memory": memory,
    "cores": two_cores,
    "start": start_up,
    "generic": generic_cpu,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=Path("reference"))
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {name}; use {', '.join(PARTS)}")
    with threadpool_limits(1):
        for name in arguments.parts or PARTS:
            PARTS[name](arguments.reference)
            print(flush=True)


if __name__ == "__main__":
    main()
