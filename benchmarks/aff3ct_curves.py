"""Simulates every point of AFF3CT's published curves, and compares the counts.

    python benchmarks/aff3ct_curves.py FOLDER

FOLDER holds the matrices of github.com/aff3ct/configuration_files and a `curves.csv` of points from
github.com/aff3ct/error_rate_references, with the columns matrix, channel, decoder, rule, schedule,
scale, iterations, noise, frames and block_errors. Exits with 1 if any |z| is 3.5 or more.
"""

import argparse
import csv
import math
from functools import cache
from pathlib import Path

import barrierlab as bl

LARGEST_Z = 3.5
_NOISE_OPTIONS = {"awgn": "ebn0_db", "bsc": "p", "bec": "epsilon"}
_DECODER_OPTIONS = {"rule": str, "schedule": str, "scale": float, "iterations": int}


def published_curves(folder: Path) -> dict[str, list[dict[str, str]]]:
    """The points of each curve, by a name for it."""
    curves: dict[str, list[dict[str, str]]] = {}
    with (folder / "curves.csv").open(newline="") as file:
        for point in csv.DictReader(file):
            parts = (point[key] for key in ("matrix", "channel", "decoder", *_DECODER_OPTIONS))
            curves.setdefault(" ".join(filter(None, parts)), []).append(point)
    return curves


@cache
def _code(path: Path) -> bl.Code:
    return bl.make_code("matrix", path=path)


def compare(folder: Path, point: dict[str, str], workers: int | None) -> tuple[int, float]:
    """Simulate as many frames as AFF3CT did. Gives the wrong messages, and their z score."""
    frames, theirs = int(point["frames"]), int(point["block_errors"])
    noise = {_NOISE_OPTIONS[point["channel"]]: float(point["noise"])}
    options = {key: kind(point[key]) for key, kind in _DECODER_OPTIONS.items() if point[key]}
    result = bl.simulate(
        _code(folder / point["matrix"]),
        bl.make_channel(point["channel"], **noise),
        bl.make_decoder(point["decoder"], **options),
        stop=bl.Stop(errors=None, frames=frames),
        workers=workers,
    )
    ours = round(result.message_bler * frames)
    return ours, z_score(ours, theirs, frames)


def z_score(ours: int, theirs: int, frames: int) -> float:
    """Of two counts of errors, each in so many frames."""
    pooled = (ours + theirs) / (2 * frames)
    return (ours - theirs) / math.sqrt(2 * frames * pooled * (1 - pooled))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if not (arguments.folder / "curves.csv").is_file():
        parser.error(f"{arguments.folder} holds no curves.csv")
    scores = []
    for name, points in published_curves(arguments.folder).items():
        print(f"{name}\n  noise   frames  AFF3CT    ours      z")
        for point in points:
            ours, z = compare(arguments.folder, point, arguments.workers)
            scores.append(abs(z))
            counts = f"{point['frames']:>8} {point['block_errors']:>7} {ours:7}"
            print(f"{point['noise']:>7} {counts} {z:6.2f}", flush=True)
    met = sum(z < LARGEST_Z for z in scores)
    print(f"{met} of {len(scores)} points have |z| < {LARGEST_Z}; the largest is {max(scores):.2f}")
    raise SystemExit(met < len(scores))


if __name__ == "__main__":
    main()
