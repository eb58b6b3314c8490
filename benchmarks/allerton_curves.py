"""The Allerton paper's figures on the authors' matrices, as ratios to the published points.

    python benchmarks/allerton_curves.py FOLDER PART

FOLDER holds `n{192,256}_{indicator,residual}.alist`, `figure5.csv` and `figure6.csv`, taken from
github.com/saarst/Cooperative-LDPC-Decoder-for-a-Ternary-Memory-Channel.
"""

import argparse
import csv
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import barrierlab as bl
from barrierlab.simulation.executors import LocalExecutor


@cache
def authors_code(folder: Path, n: int) -> bl.BarrierCode:
    """The paper's code of that length."""
    roles = ("indicator", "residual")
    parts = {role: bl.make_code("matrix", path=folder / f"n{n}_{role}.alist") for role in roles}
    return bl.make_code("composite", **parts)


def _curves(path: Path) -> Iterator[tuple[int, str, np.ndarray]]:
    """Each curve's length, decoder, and rows of p, q and BLER."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    for n, decoder in dict.fromkeys((row["n"], row["decoder"]) for row in rows):
        own = [row for row in rows if (row["n"], row["decoder"]) == (n, decoder)]
        points = [[float(row[key]) for key in ("channel.p", "channel.q", "bler")] for row in own]
        yield int(n), decoder, np.array(points)


def figure_5(folder: Path, lowest_q: float, **options: Any) -> None:
    everything, began = [], time.perf_counter()
    for n, name, points in _curves(folder / "figure5.csv"):
        code, decoder = authors_code(folder, n), bl.make_decoder(name)
        points = points[points[:, 1] >= lowest_q]
        channels = [bl.make_channel("barrier", p=p, q=q) for p, q, _ in points]
        results = [bl.simulate(code, channel, decoder, **options) for channel in channels]
        ratios = np.array([result.bler for result in results]) / points[:, 2]
        everything += ratios.tolist()
        print(
            f"n={n} {name:8} ratios {ratios.min():.2f} to {ratios.max():.2f}, geometric mean "
            f"{np.exp(np.log(ratios).mean()):.2f}; "
            f"{results[0].frames:,} frames at q={points[0, 1]:g}",
            flush=True,
        )
    factors = np.exp(np.abs(np.log(everything)))
    print(
        f"{(factors <= 1.5).sum()} of {len(factors)} points within a factor of 1.5; the worst is "
        f"{factors.max():.2f}; {time.perf_counter() - began:.0f} s"
    )


def figure_6(folder: Path, executor: Executor) -> None:
    for n, name, points in _curves(folder / "figure6.csv"):
        for p, q, bler in points[[0, -1]]:
            found = bl.find_threshold(
                *(authors_code(folder, n), bl.make_channel("barrier", p=p), bl.make_decoder(name)),
                option="q",
                bler=bler,
                sampler="stratified",
                stop=bl.Stop(precision=0.1),
                executor=executor,
            )
            ratio = "none" if found.value is None else f"{found.value / q:.2f}"
            print(f"{name:8} p={p:g}: {found}; published {q:g}, ratio {ratio}", flush=True)


def variants(folder: Path, executor: Executor) -> None:
    """Decoders and options on the same noise, at p=1e-5."""
    decoders: dict[str, tuple[str, dict[str, Any]]] = {
        "two_step": ("two_step", {}),
        "joint, as printed": ("joint", {"priors": "nominal", "jitter": 0.05}),
        "joint": ("joint", {}),
        "joint, adaptive": ("joint", {"schedule": "adaptive"}),
        "joint_spa, flooding": ("joint_spa", {"schedule": "flooding"}),
        "joint_spa": ("joint_spa", {}),
    }
    points = [(192, 0.0090852), (192, 0.023714), (192, 0.038312), (256, 0.023714)]
    print("BLER (mean iterations) of 100,000 frames at (n, q) =", *points)
    for label, (name, options) in decoders.items():
        results = (
            bl.simulate(
                *(authors_code(folder, n), bl.make_channel("barrier", p=1e-5, q=q)),
                bl.make_decoder(name, **options),
                stop=bl.Stop(errors=None, frames=100_000),
                executor=executor,
            )
            for n, q in points
        )
        print(f"{label:20}", *(f"{r.bler:.4f} ({r.mean_iterations:.1f})" for r in results))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", choices=["plain", "stratified", "figure6", "variants"])
    parser.add_argument("--precision", type=float, default=0.2, help="of the stratified points")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    with LocalExecutor(arguments.workers) as executor:
        if arguments.part == "plain":
            figure_5(arguments.folder, 2e-3, stop=bl.Stop(errors=1000), executor=executor)
        elif arguments.part == "stratified":
            stop = bl.Stop(frames=None, precision=arguments.precision)
            figure_5(arguments.folder, 0, stop=stop, sampler="stratified", executor=executor)
        else:
            {"figure6": figure_6, "variants": variants}[arguments.part](arguments.folder, executor)


if __name__ == "__main__":
    main()
