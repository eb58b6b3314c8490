"""The rare sampler on channels with a state, beside exact values and beside plain sampling.

Run `python benchmarks/faults.py [--seeds 1] exact|plain [NAME ...]`. Each run has one
core, and its time is in CPU seconds.
"""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binom, norm

import barrierlab as bl
from yardstick.sampled import bilayer, point

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from fading import Fading
from gilbert_elliott import GilbertElliott

code, channel, decoder = bl.make_code, bl.make_channel, bl.make_decoder
N, ERRORS = 63, 3  # of BCH(63, 45)
NORMALS = np.linspace(-9, 14, 4601)


def faulty(cell: bl.Channel, **faults: Any) -> bl.Channel:
    """The cell with these faults."""
    return channel("faulty", cell=cell, **faults)


def bch_bler(rate: Any, faults: dict[str, Any]) -> float:
    """A sum over the pages and the burst. `rate` gives the cell's error rate under a factor."""
    stuck, burst, length = (faults.get(key, 0) for key in ("stuck", "burst", "burst_length"))
    variation, is_known = faults.get("variation", 0), faults.get("known", False)
    rates = rate(np.exp(variation * NORMALS - variation**2 / 2))[:, None]

    def given_burst(cells: int) -> np.ndarray:
        more = np.arange(N - cells + 1)
        if is_known:
            erased = cells + more
            lost = binom.sf((2 * ERRORS - erased) // 2, N - erased, rates)
            return lost @ binom.pmf(more, N - cells, stuck)
        inside = np.arange(cells + 1)
        lost = binom.sf(ERRORS - inside, N - cells, stuck / 2 + (1 - stuck) * rates)
        return lost @ binom.pmf(inside, cells, 0.5)

    by_page = (1 - burst) * given_burst(0) + burst * given_burst(length)
    return float(np.average(by_page, weights=norm.pdf(NORMALS)))


def on_bch(cell: bl.Channel, bler: float) -> tuple[dict[str, Any], float]:
    """A point of BCH(63, 45) under `algebraic`."""
    return point(code("bch", n=N, k=45), cell, decoder("algebraic")), bler


def on_bsc(p: float = 1e-5, **faults: Any) -> tuple[dict[str, Any], float]:
    """Around the BSC."""
    bler = bch_bler(lambda factor: np.minimum(p * factor, 1), faults)
    return on_bch(faulty(channel("bsc", p=p), **faults), bler)


def on_awgn(**faults: Any) -> tuple[dict[str, Any], float]:
    """Around AWGN at 11 dB, of whose outputs the decoder takes the signs."""
    bler = bch_bler(lambda factor: norm.sf(np.sqrt(2 * 45 / N * 10**1.1 / factor)), faults)
    return on_bch(faulty(channel("awgn", ebn0_db=11), **faults), bler)


def gilbert_elliott(n: int, k: int, errors: int, **rates: float) -> tuple[dict[str, Any], float]:
    """By the forward recursion over the state and the number of errors."""
    made = GilbertElliott(**rates)
    steps = np.array([[1 - made.enter, made.enter], [made.leave, 1 - made.leave]])
    wrong, law = np.array([made.good, made.bad]), np.zeros((n + 1, 2))
    law[0] = np.array([made.leave, made.enter]) / (made.leave + made.enter)
    for _ in range(n):
        law = (law * (1 - wrong) + np.roll(law, 1, axis=0) * wrong) @ steps
    return point(code("bch", n=n, k=k), made, decoder("algebraic")), law[errors + 1 :].sum()


def fading(n: int, ebn0_db: float) -> tuple[dict[str, Any], float]:
    """Maximal-ratio combining of n Rayleigh branches, in closed form (Proakis, 14.4-15)."""
    snr = 10 ** (ebn0_db / 10) / n
    bler = binom.sf(n - 1, 2 * n - 1, (1 - np.sqrt(snr / (1 + snr))) / 2)
    return point(code("repetition", n=n), Fading(ebn0_db=ebn0_db), decoder("map")), bler


EXACT = {
    "stuck": lambda: on_bsc(stuck=1e-4),
    "stuck-known": lambda: on_bsc(stuck=1e-3, known=True),
    "burst": lambda: on_bsc(burst=1e-9, burst_length=8),
    "variation": lambda: on_bsc(variation=1),
    "short-burst": lambda: on_bsc(burst=1e-9, burst_length=3),
    "known-burst": lambda: on_bsc(burst=1e-10, burst_length=5, known=True),
    "burst-and-stuck": lambda: on_bsc(1e-15, stuck=1e-9, burst=1e-6, burst_length=3),
    "burst-and-error": lambda: on_bsc(1e-9, stuck=1e-15, burst=1e-6, burst_length=3),
    "burst-and-either": lambda: on_bsc(1e-7, stuck=2e-7, burst=1e-9, burst_length=2),
    "burst-and-page": lambda: on_bsc(1e-9, burst=1e-7, burst_length=2, variation=1),
    "burst-stuck-page": lambda: on_bsc(1e-14, stuck=1e-8, burst=1e-6, burst_length=3, variation=1),
    "all-faults": lambda: on_bsc(stuck=3e-5, burst=1e-12, burst_length=8, variation=0.8),
    "awgn-stuck": lambda: on_awgn(stuck=1e-4),
    "awgn-known": lambda: on_awgn(stuck=1e-3, known=True),
    "awgn-variation": lambda: on_awgn(variation=0.1),
    "gilbert-elliott-63": lambda: gilbert_elliott(63, 45, 3, enter=1e-10),
    "gilbert-elliott-255": lambda: gilbert_elliott(255, 179, 10, enter=1e-7, good=1e-3),
    "fading": lambda: fading(4, 35),
}

BARRIER = channel("barrier", p=1e-4, q=5e-3)
REACHED = {
    "stuck": faulty(BARRIER, stuck=0.016),
    "stuck-known": faulty(BARRIER, stuck=0.075, known=True),
    "burst": faulty(BARRIER, burst=1e-2, burst_length=10),
    "variation": faulty(BARRIER, variation=1),
    "coupling": channel("levels", reads=[-0.55, 0.55], spread=0.8, coupling=0.05),
    "coupling-real": channel("levels", spread=1.03, coupling=0.05),
    "real-stuck": faulty(channel("levels", spread=0.7), stuck=0.018),
    "real-variation": faulty(channel("levels", spread=0.87), variation=0.1),
}


def measured(name: str, arguments: dict[str, Any], seed: int, bler: float) -> None:
    """Print the rare sampler's result over another value."""
    began, stop = time.process_time(), bl.Stop(frames=None, seconds=300)
    found = bl.simulate(**arguments, sampler="rare", stop=stop, seed=seed, workers=1)
    print(
        f"{name:20} seed {seed}  BLER {bler:8.2e}  ratio {found.bler / bler:4.2f}",
        f"({found.bler_low / bler:4.2f} to {found.bler_high / bler:4.2f})",
        f"{time.process_time() - began:3.0f} s",
        found.note,
        flush=True,
    )


def main() -> None:
    """Print a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("part", choices=["exact", "plain"])
    parser.add_argument("names", nargs="*", help="only the points whose names start so")
    given = parser.parse_args()
    for name in EXACT if given.part == "exact" else REACHED:
        if not name.startswith(tuple(given.names or [""])):
            continue
        if given.part == "exact":
            arguments, bler = EXACT[name]()
        else:
            arguments = point(bilayer(192, 140, 150), REACHED[name], decoder("joint_spa"))
            stop = bl.Stop(errors=100, frames=10**6)
            plain = bl.simulate(**arguments, stop=stop, seed=10**6, workers=1)
            print(f"{name:20} plain: {plain}", flush=True)
            bler = plain.bler or plain.bler_high
        for seed in range(given.seeds):
            measured(name, arguments, seed, bler)


if __name__ == "__main__":
    main()
