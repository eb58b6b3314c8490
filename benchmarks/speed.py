"""The whole chain beside its peers, on one core, with scaling, memory and start-up.

    python benchmarks/speed.py [--reference FOLDER] [PART ...]

FOLDER holds `allerton2024/n192_{indicator,residual}.alist` and, in `aff3ct`,
`WIMAX_288_576.alist` and `MACKAY_4000_8000.alist`. Without it, codes of the same sizes are built.
AFF3CT is used if `aff3ct` is on PATH. The sides take turns; a ratio is the median of the rounds,
with their range. BARRIERLAB_PEER may name `.venv/bin/barrierlab` in another clone, with which the
parts `release`, `start`, `cold`, `unpack` and `clone` then take turns. `clone` downloads packages,
and must be named.
"""

import argparse
import dataclasses
import functools
import json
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
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import barrierlab as bl
import peers
from barrierlab.algebra import write_alist
from barrierlab.cli.config.composition import compose
from barrierlab.experiments.jobs import task_of
from barrierlab.experiments.settings import Settings
from barrierlab.simulation.batches import next_batch
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.task import Task
from turns import Side, Trial, in_turns

BARRIER = bl.make_channel("barrier", p=1e-5, q=0.023714)
# With the BLER of joint_spa, on the Allerton code.
FASTEST_JOINT: dict[str, Any] = {"iterations": 8, "fallback": "joint_spa"}
# For any install's Python, in a folder with the two matrices.
_JOINT_SPA = """
import time, barrierlab as bl
parts = {role: bl.make_code("matrix", path=f"{role}.alist") for role in ("indicator", "residual")}
channel = bl.make_channel("barrier", p=1e-5, q=0.023714)
system = bl.make_code("composite", **parts), channel, bl.make_decoder("joint_spa")
for frames in (20_000, 1_000_000):
    began = time.perf_counter()
    result = bl.simulate(*system, stop=bl.Stop(errors=None, frames=frames), workers=1)
print([frames, result.block_errors, time.perf_counter() - began])
"""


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
    # Each peer's own count: AFF3CT, which meets the binary codes, counts wrong messages.
    rate = result.message_bler if task.code.alphabet == 2 else result.bler
    return Trial(frames, round(rate * frames), time.perf_counter() - began)


def stages(task: Task) -> dict[str, float]:
    """Microseconds a frame in the decoder, and outside it, in a run of 100 full batches."""
    frames = 100 * next_batch(task.code, (), 10**6).size
    tally = run_task(task, bl.Stop(errors=None, frames=frames), workers=1).tally
    spent = {"decoding": tally.decoding_seconds, "the rest": tally.seconds - tally.decoding_seconds}
    return {name: seconds / frames * 1e6 for name, seconds in spent.items()}


def compare(
    title: str,
    code: bl.Code,
    channel: bl.Channel,
    decoders: dict[str, bl.Decoder],
    frames: int,
    theirs: dict[str, Side],
) -> None:
    """Print each decoder's speed and stages, and its ratio to each of the peer's settings."""
    tasks = {name: Task(code=code, channel=channel, decoder=x) for name, x in decoders.items()}
    for task in tasks.values():
        run(task, frames // 20)
    sides: dict[str, Side] = {name: functools.partial(run, x, frames) for name, x in tasks.items()}
    speeds = in_turns(sides | theirs)
    print(title)
    for name, task in tasks.items():
        ours, spent = speeds[name], (f"{stage} {us:.2f}" for stage, us in stages(task).items())
        print(f"  {ours.rate:9,.0f} frames/s  BLER {ours.bler:.4f}  {name}; us: {', '.join(spent)}")
        for other in theirs:
            peer, ratios = speeds[other], ours.ratios(speeds[other])
            print(
                f"    {peer.rate:7,.0f} frames/s  BLER {peer.bler:.4f}  "
                f"ratio {statistics.median(ratios):5.1f} ({ratios[0]:.1f} to {ratios[-1]:.1f})  "
                f"{other}{'; its BLER is worse' if peer.is_worse_than(ours) else ''}"
            )


def against_ldpc(folder: Path) -> None:
    code, decoder = allerton(folder), bl.make_decoder("joint_spa")
    theirs = peers.ldpc_package(code, BARRIER, decoder, 5000)
    ours = {
        "joint_spa": decoder,
        "joint_min_sum": bl.make_decoder("joint_min_sum", **FASTEST_JOINT),
    }
    title = "n=192, p=1e-5, q=0.023714: our whole chain, and their decoding alone"
    compare(title, code, BARRIER, ours, 400_000, theirs)


def against_aff3ct(folder: Path) -> None:
    short = constituent(folder, "aff3ct/WIMAX_288_576.alist", 576, 288)
    long = constituent(folder, "aff3ct/MACKAY_4000_8000.alist", 8000, 4000)
    if not (found := shutil.which("aff3ct")):
        print("There is no aff3ct on PATH, so only our side is shown.")
    both = ("sum_product", "min_sum")
    for code, ebn0_db, iterations, early_stop, rules in (
        (short, 2, 100, True, both),
        (short, 2, 10, False, both),
        (long, 1.7, 30, True, both[1:]),
    ):
        channel, frames = bl.make_channel("awgn", ebn0_db=ebn0_db), 2**28 // code.n
        limit = f"up to {iterations}" if early_stop else f"exactly {iterations}"
        options = {"schedule": "layered", "iterations": iterations, "early_stop": early_stop}
        for rule in rules:
            ours = {"float32": bl.make_decoder("bp", **options)}
            if rule == "min_sum":
                ours = {
                    name: bl.make_decoder("bp", rule=rule, scale=0.825, bits=bits, **options)
                    for name, bits in (("16-bit", None), ("8-bit", 8))
                }
            with tempfile.TemporaryDirectory() as scratch:
                write_alist(code.checks, matrix := Path(scratch) / "code.alist")
                setting = matrix, rule, iterations, early_stop, ebn0_db, frames // 24
                title = f"bp {rule}, layered, n={code.n}, {ebn0_db} dB, {limit} iterations"
                theirs = peers.aff3ct(*setting) if found else {}
                compare(title, code, channel, ours, frames, theirs)


def _seconds(*works: Callable[[], object], turns: int = 5) -> list[float]:
    """The median CPU time of each one's turns, after one that compiles."""
    spent = []
    for _ in range(turns + 1):
        marks = [time.process_time()]
        for work in works:
            work()
            marks.append(time.process_time())
        spent.append(np.diff(marks))
    return [float(each) for each in np.median(spent[1:], axis=0)]


def scaling(folder: Path) -> None:
    print("On ldpc codes of rates 0.8 and 0.5: a word, and an edge in one of 10 iterations")
    rng, fixed = np.random.default_rng(0), {"iterations": 10, "early_stop": False}
    for alphabet, n in ((3, 192), (3, 2000), (3, 20_000), (5, 2000), (5, 20_000)):
        rates = {"indicator": 0.8, "residual": 0.5}
        parts = {role: bl.make_code("ldpc", n=n, k=round(n * rate)) for role, rate in rates.items()}
        code, frames = bl.make_code("composite", alphabet=alphabet, **parts), 64 * (20_000 // n)
        received = BARRIER.prepare(code).transmit(code.draw(frames, rng), rng)
        names = ("joint_spa", "joint_min_sum")[: 1 + (alphabet == 3)]
        decoders = [bl.make_decoder("joint_spa"), *(bl.make_decoder(x, **fixed) for x in names)]
        drawing, decoding, *passes = _seconds(
            functools.partial(code.draw, frames, rng),
            *(functools.partial(each.prepare(code), received) for each in decoders),
        )
        updates = 10 * frames * sum(len(checks.columns) for checks in code.matrices.values())
        edges = (
            f"{x} {each / updates * 1e9:.2f} ns" for x, each in zip(names, passes, strict=True)
        )
        print(
            f"  Q={alphabet}, n={n:<6} drawing {drawing / frames * 1e6:,.1f} us, decoding "
            f"{decoding / frames * 1e6:,.1f} us; {', '.join(edges)}",
            flush=True,
        )


def sectors(folder: Path) -> None:
    print("The sector presets at their design point: us a word")
    rng = np.random.default_rng(0)
    for name in ("sector_512", "sector_4k"):
        task = task_of(compose([f"system={name}"], Settings).single(("code", "channel", "decoder")))
        code, frames = task.code, next_batch(task.code, (), 10**6).size
        messages = rng.integers(2, size=(frames, code.message_length), dtype=np.int16)
        received = BARRIER.prepare(code).transmit(code.encode(messages), rng)
        encoding, decoding = _seconds(
            functools.partial(code.encode, messages),
            functools.partial(task.chosen_decoder.prepare(code), received),
            turns=25,
        )
        both = f"encoding {encoding / frames * 1e6:.1f}, decoding {decoding / frames * 1e6:.1f}"
        print(f"  {name}: {both}")


def rare_overhead(folder: Path) -> None:
    print("us a frame outside the decoder, which has more to do on the rare sampler's frames")
    wimax = constituent(folder, "aff3ct/WIMAX_288_576.alist", 576, 288)
    min_sum = bl.make_decoder("bp", rule="min_sum", schedule="layered", scale=0.825)
    tasks = {
        "joint_spa, n=192": Task(
            code=allerton(folder), channel=BARRIER, decoder=bl.make_decoder("joint_spa")
        ),
        "bp, n=576, 3 dB": Task(
            code=wimax, channel=bl.make_channel("awgn", ebn0_db=3), decoder=min_sum
        ),
    }
    for name, task in tasks.items():
        spent = {}
        for sampler in ("plain", "rare"):
            stop = bl.Stop(errors=None, frames=200_000, precision=1e-6)
            tally = run_task(dataclasses.replace(task, sampler=sampler), stop, workers=1).tally
            spent[sampler] = (tally.seconds - tally.decoding_seconds) / tally.frames * 1e6
        print(f"  {name}: plain {spent['plain']:.1f}, rare {spent['rare']:.1f}", flush=True)


def quiet_channels(folder: Path) -> None:
    print("Decoding the same frames as p falls: the time, as a multiple of that at p=1e-5")
    code, rng = allerton(folder), np.random.default_rng(0)
    outputs = BARRIER.prepare(code).corrupt(code.draw(4096, rng), rng)
    chances = (1e-5, 1e-20, 1e-100, 1e-270)
    batches = [BARRIER.with_options({"p": p}).prepare(code).receive(outputs) for p in chances]
    for name in ("joint_spa", "joint"):
        decode = bl.make_decoder(name).prepare(code)
        usual, *quiet = _seconds(*(functools.partial(decode, each) for each in batches), turns=15)
        ratios = (f"{x / usual:.1f} at {p:g}" for p, x in zip(chances[1:], quiet, strict=True))
        print(f"  {name}: {', '.join(ratios)}")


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


def _programs() -> list[str]:
    ours = str(Path(sys.executable).with_name("barrierlab"))
    return list(filter(None, [ours, os.environ.get("BARRIERLAB_PEER")]))


def _against_peer(title: str, command: Callable[[Path, Path], list[Any]], rounds: int) -> None:
    """Time a command of this checkout, and of BARRIERLAB_PEER's, each turn in an empty folder.

    Args:
        command: Is given a checkout's `barrierlab` program, and the folder.
    """
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    cpu_seconds: dict[str, list[float]] = {}

    def turn(program: str, number: int) -> Trial:
        with tempfile.TemporaryDirectory() as scratch:
            arguments = command(Path(program), Path(scratch))
            began, before = time.perf_counter(), sum(os.times()[2:4])
            subprocess.run(arguments, cwd=scratch, capture_output=True, check=True)
            cpu_seconds.setdefault(program, []).append(sum(os.times()[2:4]) - before)
            return Trial(1, 0, time.perf_counter() - began)

    programs = _programs()
    speeds = in_turns({each: functools.partial(turn, each) for each in programs}, rounds)
    print(title)
    for program, speed in speeds.items():
        ratio = statistics.median(speed.ratios(speeds[programs[0]]))
        spent = f"{1 / speed.rate:5.1f} s ({statistics.median(cpu_seconds[program]):.1f} s of CPU)"
        print(f"  {spent}, of which ours takes {ratio:.0%}  {program}", flush=True)


def start_up(folder: Path) -> None:
    _against_peer("barrierlab --help", lambda program, _: [program, "--help"], 5)
    _against_peer("barrierlab list", lambda program, _: [program, "list"], 5)
    short = ["run", "stop.frames=1000"]
    title = "barrierlab run stop.frames=1000, once compiled"
    _against_peer(f"{title}, with a new MLflow store", lambda program, _: [program, *short], 5)
    with tempfile.TemporaryDirectory() as stores:
        short.append(f"tracking.uri={stores}")
        _against_peer(f"{title}, with a used one", lambda program, _: [program, *short], 5)


def cold_start(folder: Path) -> None:
    def demo(program: Path, scratch: Path) -> list[Any]:
        return ["env", f"BARRIERLAB_CACHE_DIR={scratch}", program, "run", "experiment=demo"]

    _against_peer("barrierlab run experiment=demo, with an empty cache and no store", demo, 3)


def against_release(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for role, checks in allerton(folder).matrices.items():
            write_alist(checks, Path(scratch, f"{role}.alist"))

        def turn(program: str, number: int) -> Trial:
            python = [str(Path(program).with_name("python")), "-c", _JOINT_SPA]
            done = subprocess.run(python, cwd=scratch, capture_output=True, check=True)
            return Trial(*json.loads(done.stdout))

        ours, *others = in_turns({x: functools.partial(turn, x) for x in _programs()}).values()
    print(f"joint_spa at n=192, whole chain: {ours.rate:,.0f} frames/s")
    for other in others:
        print(f"  {statistics.median(ours.ratios(other)):.2f} times the peer's {other.rate:,.0f}")

    def figure_5(program: Path, scratch: Path) -> list[Any]:
        script, published = "benchmarks/allerton_curves.py", folder.resolve() / "allerton2024"
        return [program.with_name("python"), program.parents[2] / script, published, "stratified"]

    if (folder / "allerton2024").is_dir():
        _against_peer("All of Fig. 5", figure_5, 3)


def unpacking(folder: Path) -> None:
    run_ours = functools.partial(subprocess.run, capture_output=True, check=True)
    ours, channel = Path(sys.executable).with_name("barrierlab"), "channel.q=0.023714"
    data = np.random.default_rng(0).bytes(10**8)

    def time_one(system: str, files: str) -> None:
        run_ours([ours, "pack", system, f"output={files}/cells"], input=data)
        sent = f"input={files}/cells", f"output={files}/read"
        run_ours([ours, "transmit", system, channel, *sent])
        keys = "unpack", system, channel, f"input={files}/read", "output=back"
        title = f"barrierlab unpack {system} {channel}, of 100 MB"
        _against_peer(title, lambda program, _: [program, *keys], 3)

    for system in ("system=sector_512", "system=sector_4k"):
        with tempfile.TemporaryDirectory() as files:  # They take 1.2 GB.
            time_one(system, files)


def fresh_clone(folder: Path) -> None:
    def make_demo(program: Path, scratch: Path) -> list[Any]:
        made = (".*", "env", "__pycache__", "outputs", "mlartifacts", "mlflow.db")
        ignore = shutil.ignore_patterns(*made)
        shutil.copytree(program.parents[2], scratch, ignore=ignore, dirs_exist_ok=True)
        caches = (f"{name}_CACHE_DIR={scratch}/.{name}" for name in ("BARRIERLAB", "PIP", "UV"))
        return ["env", *caches, "make", "demo"]

    _against_peer("make demo in a fresh clone, with nothing downloaded or compiled", make_demo, 1)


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
    "sectors": sectors,
    "rare": rare_overhead,
    "quiet": quiet_channels,
    "memory": memory,
    "cores": two_cores,
    "start": start_up,
    "cold": cold_start,
    "release": against_release,
    "unpack": unpacking,
    "clone": fresh_clone,
    "generic": generic_cpu,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=Path("reference"))
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default nearly all"
    )
    arguments = parser.parse_args()
    for name in set(arguments.parts) - PARTS.keys():
        parser.error(f"there is no part {name}; use {', '.join(PARTS)}")
    with threadpool_limits(1):
        for name in arguments.parts or [name for name in PARTS if name != "clone"]:
            PARTS[name](arguments.reference)
            print(flush=True)


if __name__ == "__main__":
    main()
