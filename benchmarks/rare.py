"""The rare sampler on AFF3CT's lowest published points, with the time of both.

Run `python benchmarks/rare.py [--reference FOLDER] [--seed N] [--seconds S] [NAME ...]`. The folder
holds AFF3CT's matrices and its lowest published points, as `aff3ct/deep.csv`.
"""

import argparse
import csv
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import barrierlab as bl

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder


class Point(NamedTuple):
    """A system, and the BLER and cost that another method gave."""

    name: str
    system: tuple[Any, ...]
    bler: float
    source: str
    seconds: float = 60


def published_points(folder: Path) -> Iterator[Point]:
    """AFF3CT's points of 100 errors each, which are good to about 20%."""
    with (folder / "deep.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            noise = {"ebn0_db" if row["channel"] == "awgn" else "p": float(row["noise"])}
            options = {"rule": row["rule"], "schedule": row["schedule"]}
            options |= {"iterations": int(row["iterations"]), "scale": float(row["scale"] or 1)}
            system = (
                code("matrix", path=folder / row["matrix"]),
                channel(row["channel"], **noise),
                decoder(row["decoder"], **options),
            )
            name = f"{row['matrix'].partition('_')[0]}-{row['channel']}-{row['noise']}"
            bler = int(row["block_errors"]) / int(row["frames"])
            yield Point(name, system, bler, f"AFF3CT, {row['their_time']}", 600)


def main() -> None:
    """Measure each point with the default precision, within its time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=Path("../shared/reference"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=600, help="the most for any point")
    parser.add_argument("names", nargs="*", help="only the points whose names start so")
    arguments = parser.parse_args()
    folder = arguments.reference / "aff3ct"
    for point in published_points(folder):
        if not point.name.startswith(tuple(arguments.names or [""])):
            continue
        stop = bl.Stop(frames=None, seconds=min(point.seconds, arguments.seconds))
        began = time.perf_counter()
        found = bl.simulate(*point.system, sampler="rare", stop=stop, seed=arguments.seed)
        ratio = found.bler / point.bler if point.bler else math.nan
        print(
            f"{point.name:24} {found.bler:.3g} ({found.bler_low:.3g} to {found.bler_high:.3g}, "
            f"{found.interval}) in {time.perf_counter() - began:.0f} s and {found.frames:,} frames"
            f"\n{'':24} {ratio:.2f} times {point.bler:.3g} ({point.source}) {found.note}",
            flush=True,
        )


if __name__ == "__main__":
    main()
