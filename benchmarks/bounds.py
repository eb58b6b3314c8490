"""Checks the bounds on the BLER: their order, their tightness, and their time.

Run `python benchmarks/bounds.py`. It takes about a minute, and exits 1 if a bound is not true.
"""

import math
import sys
import time

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import binom

import barrierlab as bl

channel = bl.make_channel
LENGTHS = (8, 192, 4096, 65_536)
# The rates, as standard deviations of the information density below the capacity.
BACK_OFFS = (-1, 1, 4, 8)
CHANNELS = {
    "bsc, p=0.05": channel("bsc", p=0.05),
    "bsc, p=1e-8": channel("bsc", p=1e-8),
    "barrier, p=1e-5, q=0.0237": channel("barrier", p=1e-5, q=0.0237),
    "barrier, p=0.04, q=0.4": channel("barrier", p=0.04, q=0.4),
    "two Gaussian levels": channel("levels", means=[1, -1], sigmas=0.8),
    "three Gaussian levels": channel("levels"),
}


def sweep(name: str, noise: bl.Channel) -> bool:
    """Whether the converse is below the RCU bound at every size."""
    size = 3 if "barrier" in name or "three" in name else 2
    best = bl.capacity(noise.transition_matrix(bl.make_code("parity", n=2, field=size)))
    slowest, points, ordered = {"converse": 0.0, "rcu": 0.0}, 0, 0
    for n in LENGTHS:
        for back_off in BACK_OFFS:
            bits = max(n * best.bits - back_off * (1 + math.sqrt(n * best.dispersion)), 1)
            found = {}
            for kind in slowest:
                start = time.process_time()
                found[kind] = bl.bler_bound(noise, n=n, bits=bits, kind=kind)  # type: ignore[arg-type]
                slowest[kind] = max(slowest[kind], time.process_time() - start)
            points += 1
            ordered += found["converse"] <= found["rcu"]
    times = ", ".join(f"{kind} {seconds:.2f} s" for kind, seconds in slowest.items())
    print(f"{name}: in order at {ordered} of {points} points; at most {times}")
    return ordered == points


def z_channel_rcu(p: float, n: int, bits: int, ones: float) -> float:
    """The RCU bound's own sum. A rival is as likely if it covers the output and is no heavier."""
    weight, lost = np.ogrid[: n + 1, : n + 1]
    arrived = np.maximum(weight - lost, 0)
    pairwise = ones**arrived * binom.cdf(lost, n - arrived, ones)
    chances = binom.pmf(weight, n, ones) * binom.pmf(lost, weight, p)
    return float((chances * np.minimum(1, (2.0**bits - 1) * pairwise)).sum())


def tightness(p: float, n: int, bits: int) -> bool:
    """Whether the bound for any channel is above the exact sum at the best inputs."""
    best = minimize_scalar(
        lambda ones: math.log(z_channel_rcu(p, n, bits, ones)), bounds=(0.2, 0.8)
    )
    noise = channel("measured", entries=[[1.0, 0.0], [p, 1 - p]], prior=0)
    exact, ours = math.exp(best.fun), bl.bler_bound(noise, n=n, bits=bits, kind="rcu")
    print(
        f"Z channel, p={p}, n={n}, {bits} bits: {exact:.3e}, and ours {ours / exact:.3f} times that"
    )
    return ours >= exact * (1 - 1e-6)


if __name__ == "__main__":
    bl.bler_bound(channel("awgn"), n=8, bits=4, kind="rcu")  # Imports are no part of a time.
    sizes = [(0.1, 16, 6), (0.1, 64, 32), (0.3, 200, 70), (0.01, 200, 160), (1e-8, 200, 170)]
    sizes += [(0.1, 500, 300), (0.1, 500, 360)]
    passed = [tightness(*each) for each in sizes] + [sweep(*each) for each in CHANNELS.items()]
    sys.exit(0 if all(passed) else 1)
