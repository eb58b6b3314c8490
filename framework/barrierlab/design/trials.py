"""Quick trials of candidate codes: importance sampling on noise that all candidates share."""

import functools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.decoder import Decode, Decoder

# For each of three levels: the share of the checks that the errors' entropy may take, and how
# rare, in nats, one kind of error alone may be made.
_LEVELS = ((0.35, 1.0), (0.52, 3.5), (0.68, 7.0))


class Noise(NamedTuple):
    """A barrier channel, and the noisier ones that the frames of a trial take in turn."""

    channel: Channel
    rates: np.ndarray  # (2,): p and q
    raised: np.ndarray  # (channels, 2)
    seed: int


def raised_rates(rates: np.ndarray, n: int, alphabet: int, spare_bits: float) -> np.ndarray:
    """Values of (p, q) at which codes with so much redundancy begin to fail.

    The odds of an error are raised to a power below 1, as in Gallager's bound. That finds the
    waterfall. Raising p or q alone finds the floor that too few checks in one layer leave.
    """
    from scipy.special import entr, rel_entr

    powers = np.linspace(1, 0.02, 200)[:, None]
    tilted = rates**powers / (rates**powers + (1 - rates) ** powers)
    chosen = []
    for varied in ((True, True), (True, False), (False, True)):
        path = np.where(varied, tilted, rates)
        lost = entr(path) + entr(1 - path) + path * [math.log(alphabet - 1), 0]
        nats = (lost * varied).sum(axis=1)
        rarity = (rel_entr(path, rates) + rel_entr(1 - path, 1 - rates)).sum(axis=1) * n / 2
        for share, rarest in _LEVELS:
            allowed = nats * n / 2 <= share * spare_bits * math.log(2)
            allowed &= all(varied) | (rarity <= rarest)
            chosen.append(path[max(int(allowed.sum()) - 1, 0)])
    return np.array(chosen)


def trial_frames(n: int) -> int:
    """The frames of one trial: a multiple of the nine raised channels."""
    return 9 * min(64, max(2, 2**13 // n))


@functools.lru_cache(maxsize=32)
def _prepared(code: BarrierCode, decoder: Decoder) -> tuple[BarrierCode, Decode]:
    """An equal code whose encoder is warm, and its decoding function."""
    return code, decoder.prepare(code)


def run_trial(code: BarrierCode, decoder: Decoder, noise: Noise, number: int) -> np.ndarray:
    """Two estimates of the BLER, times `trial_frames`: one unbiased, and one of the floor."""
    code, decode = _prepared(code, decoder)
    frames, rng = trial_frames(code.n), np.random.default_rng([noise.seed, number])
    dice = rng.random((2, frames, code.n))
    risen = 1 + random_symbols(rng, frames, code.n, code.alphabet - 1)
    sent = code.encode(random_symbols(rng, frames, code.payload_bits, 2))

    # The i-th zero of a frame has the same luck in every code, and so has its i-th other symbol.
    classes = np.stack([sent != 0, sent == 0])
    luck = np.take_along_axis(dice, classes.cumsum(axis=2) - 1, axis=2)
    errors = classes & (luck < np.resize(noise.raised, (frames, 2)).T[..., None])
    outputs = np.where(errors[0], 0, np.where(errors[1], risen, sent))
    received = noise.channel.prepare(code).receive(outputs)
    decoded = decode(received)
    failed = ~decoded.success | (decoded.words != sent).any(axis=1)

    # Where a likelier codeword won, the errors outside the two words' differences played no part.
    # Weighing a frame by those inside alone shows a few light codewords far sooner.
    words, sent, received = decoded.words[failed], sent[failed], received[failed]
    odds = [
        received.log_likelihood_of(np.maximum(each, 0))
        + math.log(code.alphabet - 1) * (each == 0).sum(axis=1)
        for each in (words, sent)
    ]
    beaten = decoded.success[failed] & (odds[0] >= odds[1] - 1e-6)
    errors, classes = errors[:, failed], classes[:, failed]
    inside = (words != sent)[beaten]
    floor = _weight(errors[:, beaten] & inside, classes[:, beaten] & inside, noise)
    return np.array([_weight(errors, classes, noise), floor])


def _weight(errors: np.ndarray, classes: np.ndarray, noise: Noise) -> float:
    """The sum over frames of the errors' true chance, over their mean chance in the trial."""
    from scipy.special import xlog1py, xlogy

    wrong, sizes = errors.sum(axis=2).T, classes.sum(axis=2).T
    rates = np.vstack([noise.rates, noise.raised])[:, None]
    logs = (xlogy(wrong, rates) + xlog1py(sizes - wrong, -rates)).sum(axis=2)
    return float(np.exp(logs[0] - np.logaddexp.reduce(logs[1:])).sum()) * len(noise.raised)
