"""The rare sampler on the yardstick: how often its intervals hold the truth, and how soon.

Run `python benchmarks/coverage_of_rare.py [--seeds 5] [--seconds 120] [--part PART] [NAME ...]`.
A third of the points are `held_out`: the sampler was tuned without those. Each run has one core,
and its times are CPU seconds.
"""

import argparse
import contextlib
import json
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import barrierlab as bl
from yardstick import exact, sampled

EXACT, SAMPLED = exact.POINTS | exact.HELD_OUT, sampled.POINTS | sampled.HELD_OUT
NAMES = sorted([*EXACT, *SAMPLED])
PARTS = {
    "held_out": sorted([*exact.HELD_OUT, *sampled.HELD_OUT]),
    "tuning": sorted([*exact.POINTS, *sampled.POINTS]),
}
_EXACT = 0.01  # The exact values leave out terms of up to this relative size.


class Run(NamedTuple):
    """One point with one seed.

    Attributes:
        holds: Whether the interval holds the truth, or overlaps its interval where it was sampled.
        loose_seconds: When the upper limit first was under twice the estimate, with no note.
    """

    name: str
    ratio: float
    holds: bool
    note: str
    loose_seconds: float


def known(name: str) -> tuple[sampled.Arguments, float, float, float]:
    """A point, and its true BLER with the limits of that."""
    if name in EXACT:
        arguments, bler = EXACT[name]()
        return arguments, bler, bler * (1 - _EXACT), bler * (1 + _EXACT)
    counts = json.loads(sampled.COUNTS.read_text())[name]
    return SAMPLED[name](), counts["bler"], counts["bler_low"], counts["bler_high"]


class OutOfTimeError(Exception):
    """The run has had its CPU time."""


def results(arguments: sampled.Arguments, seed: int, seconds: float) -> dict[float, bl.Result]:
    """The results of one run as it goes, by its CPU time, until it stops or has had so much."""
    seen, began = dict[float, bl.Result](), time.process_time()

    def watch(result: bl.Result) -> None:
        seen[time.process_time() - began] = result
        if max(seen) > seconds:
            raise OutOfTimeError

    stop = bl.Stop(frames=None)
    with contextlib.suppress(OutOfTimeError):
        watch(
            bl.simulate(
                **arguments, sampler="rare", stop=stop, seed=seed, workers=1, progress=watch
            )
        )
    return seen


def runs(name: str, seeds: range, seconds: float) -> Iterator[Run]:
    """Measure a point with the default precision, and print each result."""
    arguments, bler, low, high = known(name)
    bl.simulate(**arguments, sampler="rare", stop=bl.Stop(frames=9000), workers=1)  # compiles
    for seed in seeds:
        seen = results(arguments, seed, seconds)
        found = seen[max(seen)]
        loose = [
            at for at, each in seen.items() if each.bler_high < 2 * each.bler and not each.note
        ]
        holds = found.bler_low <= high and low <= found.bler_high
        run = Run(name, found.bler / bler, holds, found.note, min(loose, default=np.inf))
        shares = found.share_cores, found.share_converged, found.share_unconverged
        print(
            f"{name:22} seed {seed}  BLER {bler:8.2e}  ratio {run.ratio:4.2f}",
            f"({found.bler_low / bler:4.2f} to {found.bler_high / bler:4.2f})",
            "holds " if holds else "MISSES",
            f"{run.loose_seconds:3.0f} s, {max(seen):3.0f} s {found.frames:10,} frames  shares",
            *(f"{share or 0:.2f}" for share in shares),
            found.note,
            flush=True,
        )
        yield run


def summary(found: list[Run]) -> str:
    """The figures by which the sampler is judged."""
    trusted = [run.ratio for run in found if not run.note] or [np.nan]
    loose = np.array([run.loose_seconds for run in found])
    return (
        f"{len(found)} runs, of which {np.mean([run.holds for run in found]):.0%} hold the truth; "
        f"median ratio {np.nanmedian([run.ratio for run in found]):.2f}; "
        f"{sum(bool(run.note) for run in found)} have a note, and the others lie from "
        f"{min(trusted):.2f} to {max(trusted):.2f}; the upper limit is under twice the estimate "
        f"in 60 s for {np.mean(loose <= 60):.0%}, and in 120 s for {np.mean(loose <= 120):.0%}"
    )


def main() -> None:
    """Print a line for each run, and a summary of each part."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=240, help="the most for any run")
    parser.add_argument("--part", choices=PARTS)
    parser.add_argument("names", nargs="*", help="only the points whose names start so")
    given = parser.parse_args()
    seeds, starts = (
        range(given.first_seed, given.first_seed + given.seeds),
        tuple(given.names or [""]),
    )
    names = [name for name in PARTS.get(given.part, NAMES) if name.startswith(starts)]
    found = [run for name in names for run in runs(name, seeds, given.seconds)]
    for part, members in {**PARTS, "all": NAMES}.items():
        if its := [run for run in found if run.name in members]:
            print(f"{part}: {summary(its)}")


if __name__ == "__main__":
    main()
