"""How often `stop.within` names a false winner, and how many frames it saves.

Run `python benchmarks/early_stop.py [--seeds N]`. Each seed is a whole `bl.sweep` of two decoders
whose BLERs, and shared failures, are known exactly.
"""

import argparse
import statistics
from dataclasses import dataclass

import numpy as np

import barrierlab as bl
from barrierlab.simulation.comparing.sequential import LOOKS
from barrierlab.simulation.counts import PLAIN
from barrierlab.simulation.intervals import clopper_pearson

CODE, CHANNEL = bl.make_code("hamming", m=3), bl.make_channel("awgn", ebn0_db=18)


@dataclass(frozen=True, kw_only=True)
class Planted(bl.Decoder):
    """Fails where the fraction of the first LLR, which is uniform, lies in a range."""

    start: float = 0.0
    bler: float = 0.01

    def build(self, code: bl.Code) -> bl.Decode:
        """The channel is so quiet that the hard decisions are right."""

        def decode(received: bl.Received) -> bl.Decoded:
            spared = (received.llrs[:, 0] - self.start) % 1 >= self.bler
            return bl.Decoded(words=received.symbols, success=spared)

        return decode


def swept(decoders: list[Planted], stop: bl.Stop, seed: int) -> bl.Results[bl.Result]:
    """One point of both decoders."""
    return bl.sweep(CODE, CHANNEL, decoders, stop=stop, seed=seed, workers=1, progress=False)


def equal_decoders(seeds: int) -> None:
    """With within=1 only a winner or the limit ends a point, which is the hardest case."""
    decoders, bler = [Planted(bler=0.1), Planted(bler=0.1, start=0.5)], 0.1
    for within in (1.0, 1.1):
        runs = [swept(decoders, bl.Stop(within=within, frames=50_000), n) for n in range(seeds)]
        winners = sum(bool(bl.compare(run).pairs[0]["better"]) for run in runs)
        covered = sum(run[0].bler_low <= bler <= run[0].bler_high for run in runs)
        frames = statistics.fmean(run[0].frames for run in runs)
        print(
            f"equal BLERs, no shared failure, within={within:g}: a winner in {winners} of {seeds} "
            f"seeds; the BLER's interval covers in {covered}; {frames:,.0f} frames on average",
            flush=True,
        )


def frames_until_apart(decoders: list[Planted], seed: int) -> int:
    """The first look at which the two Clopper-Pearson intervals do not overlap."""
    for frames in (40_000, 400_000):
        results = swept(decoders, bl.Stop(errors=None, frames=frames), seed)
        saved = list(results)
        failed = [each.tally.groups[PLAIN].failed for each in saved]
        for look in LOOKS[: np.searchsorted(LOOKS, frames)].tolist():
            first, second = (clopper_pearson(len(f.among_first(look)[0]), look) for f in failed)
            if first.high < second.low or second.high < first.low:
                return look
    raise RuntimeError("the intervals never came apart")


def different_decoders(seeds: int) -> None:
    """The second BLER is 20% higher, and holds a share of the first's failures."""
    for shared in (1.0, 0.9, 0.8, 0.7):
        decoders = [Planted(bler=0.02), Planted(bler=0.024, start=0.02 * (1 - shared))]
        runs = [swept(decoders, bl.Stop(within=1.05), seed) for seed in range(seeds)]
        rows = [bl.compare(run).pairs[0] for run in runs]
        ours = statistics.fmean(row["frames"] for row in rows)
        apart = statistics.fmean(frames_until_apart(decoders, seed) for seed in range(seeds))
        right = sum(row["better"] == row["first"] for row in rows)
        covered = sum(row["ratio_low"] <= 1.2 <= row["ratio_high"] for row in rows)
        print(
            f"20% apart, {shared:.0%} shared: {ours:,.0f} frames against {apart:,.0f} for separate "
            f"intervals, a ratio of {ours / apart:.2f}; of {seeds} seeds {right} name the better, "
            f"and the ratio's interval covers in {covered}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=500)
    count = parser.parse_args().seeds
    equal_decoders(count)
    different_decoders(max(1, count // 5))
