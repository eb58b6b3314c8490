"""The rare sampler's deep points, each beside its reference, with the time of both.

Run `python benchmarks/rare.py [--reference FOLDER] [--seed N] [--seconds S] [NAME ...]`. The folder
holds AFF3CT's matrices and its lowest published points, as `aff3ct/deep.csv`. Without it those are
left out.
"""

import argparse
import csv
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from scipy import stats

import barrierlab as bl

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder


class Point(NamedTuple):
    """A system, and the BLER and cost that another method gave."""

    name: str
    system: tuple[Any, ...]
    bler: float
    source: str
    seconds: float = 60


def own_points() -> Iterator[Point]:
    """References from a closed form, from counting, and from an independent implementation."""
    bch = code("bch", n=255, k=223), channel("bsc", p=1e-5)
    yield Point("bch", bch, stats.binom.sf(4, 255, 1e-5), "a binomial tail")

    began, ldpc = time.perf_counter(), code("ldpc", n=192, k=153)
    sets = bl.stopping_sets(ldpc.checks, size=5).minimal_counts
    bler = sum(count * 1e-4**size for size, count in enumerate(sets))
    source = f"counting stopping sets, {time.perf_counter() - began:.1f} s"
    yield Point("peeling", (ldpc, channel("bec", epsilon=1e-4), decoder("peeling")), bler, source)

    degrees = {"degrees": [4, 5], "fractions": [0.5, 0.5], "even_rows": True}
    designed = code(
        "composite",
        indicator=code("ldpc", n=192, k=134, **degrees),
        residual=code("ldpc", n=192, k=188, column_weight=4, seed=1),
    )
    for name, q, bler, seconds in (
        ("joint_spa", 0.001, 1.8e-8, 60),
        ("joint_spa", 0.01, 1.6e-5, 300),
        ("joint_osd", 0.023714, 6e-8, 300),
    ):
        system = designed, channel("barrier", p=1e-5, q=q), decoder(name)
        source = "a float64 prototype, ±10%, on 100,000 frames"
        yield Point(f"{name}-{q}", system, bler, source, seconds)

    guaranteed = code("guaranteed", n=3000, down=3, up=6), channel("barrier", p=1e-6, q=1e-4)
    # Four downward errors among half the symbols, or ten errors in all.
    bler = stats.binom.sf(3, 3000, 0.5e-6) + stats.binom.sf(9, 3000, (1e-6 + 1e-4) / 2)
    yield Point("guaranteed", guaranteed, bler, "two binomial tails")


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
    for point in [*own_points(), *(published_points(folder) if folder.is_dir() else ())]:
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
