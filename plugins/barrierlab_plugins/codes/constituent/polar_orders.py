"""The reliability orders of a polar code's bits, each from the least reliable to the most."""

import math
import re
from pathlib import Path

import numpy as np

from barrierlab import OptionError
from barrierlab.algebra import read_lines

# A code's words depend on all the numbers here.
_WEIGHT_BITS = 48  # after the point; no two weights of a length that we allow are nearly so close
# ln φ(m) is a m² + b m below the knee, and α m^γ + β above it (Chung, Richardson and Urbanke, 2001;
# Ha, Kim and McLaughlin, 2004).
_A, _B, _ALPHA, _BETA, _GAMMA, _KNEE = 0.0564, -0.485, -0.4527, 0.0218, 0.86, 0.867861
_USELESS, _CERTAIN = 1e-6, 1e30  # reliabilities past these are equal
_DECIMALS = 6  # of their logs: bits that only rounding would set apart go by their weights


def by_weight(n: int) -> np.ndarray:
    """By the polarization weight Σ 2^(j/4) over a bit's binary ones j, in integers."""
    weights = np.zeros(n, np.int64)
    for j in range(n.bit_length()):
        weights += (np.arange(n) >> j & 1) * math.isqrt(math.isqrt(1 << j + 4 * _WEIGHT_BITS))
    return np.argsort(weights)


def for_channel(n: int, transitions: np.ndarray) -> np.ndarray:
    """Exact for an erasure channel, and else by the Gaussian approximation.

    A bit's reliability is -ln of its erasure probability, or the mean of its LLR. Any other channel
    stands as the Gaussian one with the same Bhattacharyya parameter.
    """
    zero, one = transitions
    erases = ((zero == 0) | (one == 0) | (zero == one)).all()
    exponent = -math.log(np.clip(np.sqrt(zero * one).sum(), np.finfo(float).tiny, 1))
    levels = (n - 1).bit_length()
    reliabilities = np.full(2**levels, _CERTAIN)
    reliabilities[:n] = exponent if erases else 4 * exponent
    for level in range(levels):
        a, b = reliabilities.reshape(2**level, 2, -1).swapaxes(0, 1)
        worse = -_either(-a, -b) if erases else _mean_of(_either(_log_phi(a), _log_phi(b)))
        reliabilities = np.stack([worse.clip(_USELESS), a + b], axis=1)
    scores = np.log(reliabilities.ravel().clip(_USELESS, _CERTAIN)).round(_DECIMALS)
    ties = by_weight(n)
    return ties[np.argsort(scores[ties], kind="stable")]


def _either(log_p: np.ndarray, log_q: np.ndarray) -> np.ndarray:
    """ln(1 - (1 - p)(1 - q))."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.logaddexp(log_p, log_q + np.log(-np.expm1(log_p))))


def _log_phi(means: np.ndarray) -> np.ndarray:
    return np.where(means < _KNEE, _A * means**2 + _B * means, _ALPHA * means**_GAMMA + _BETA)


def _mean_of(log_phi: np.ndarray) -> np.ndarray:
    """The inverse of `_log_phi`."""
    large = ((log_phi - _BETA) / _ALPHA) ** (1 / _GAMMA)
    small = 2 * log_phi / (_B - np.sqrt((_B**2 + 4 * _A * log_phi).clip(0)))
    return np.where(large < _KNEE, small, large)


def from_file(n: int, path: Path) -> np.ndarray:
    """The bits below n, from a list that may be for a longer code."""
    lines = (line.partition("#")[0] for _, line in read_lines(path))
    items = re.findall(r"[^\s,;\[\]]+", " ".join(lines))
    advice = "list each bit once, counted from 0, with the least reliable first"
    for item in items:
        if not re.fullmatch(r"[0-9]{1,9}", item):
            raise OptionError("order", path, f"holds {item[:20]!r}; {advice}")
    order = np.array([int(item) for item in items if int(item) < n], np.int64)
    counts = np.bincount(order, minlength=n)
    if (counts != 1).any():
        bit = int(np.argmax(counts != 1))
        problem = f"lists bit {bit} {counts[bit]} times, for n={n}"
        raise OptionError("order", path, f"{problem}; {advice}")
    if np.argmax(order) < np.argmin(order):
        raise OptionError("order", path, f"has bit {n - 1} before bit 0; {advice}")
    return order
