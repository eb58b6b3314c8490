"""From indicator words to whole words: the step that the two-stage barrier decoders share.

A swap is an error between two non-zero symbols, which the indicator layer cannot see.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from barrierlab import BarrierCode, ConstituentCode, Decoded, Decoder, Received
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import factor_decoding
from barrierlab_plugins.decoders.barrier.joint_spa import symbol_priors

Choose: TypeAlias = Callable[[ConstituentCode], Decoder]
"""Gives the decoder for a factor of the residual code."""


@dataclass(frozen=True, kw_only=True)
class Completed(Decoded):
    """Whole words, with the number of `swaps` in each. Success means consistent."""

    swaps: np.ndarray


@dataclass
class ResidualStep:
    """Fills the erasures. If no word fits and the likelihoods allow swaps, corrects errors too.

    Attributes:
        fill: From residual words with erasures, and their supports, to words that agree with them.
        correcting: Chooses the decoders of errors. A code with no parent residual code uses none.
        bounded: Whether to refuse a correction beyond the distance that `correcting` promises.
    """

    code: BarrierCode
    fill: Callable[[np.ndarray, np.ndarray], Decoded]
    correcting: Choose
    bounded: bool = False

    @functools.cached_property
    def _correction(self) -> tuple[Callable[..., Decoded], float]:
        """The decoding of errors, and its bound on 2e + f. Few channels ever need them."""
        distance = promised_distance(self.code, self.correcting) if self.bounded else None
        return factor_decoding(self.code, self.correcting), distance or np.inf

    def __call__(
        self, received: Received, supports: np.ndarray, known: np.ndarray | None = None
    ) -> Completed:
        """`known` holds the residual words, with erasures. By default they are the hard symbols."""
        symbols = received.symbols
        if known is None:
            known = residual_words(symbols, supports)
        filled = self.fill(known, supports)
        residual, success = filled.words, filled.success
        # The sign bit, spread by the shift, turns an erasure in either part into -1.
        words = residual | supports
        words >>= 15
        words |= (residual + 1) * supports
        swaps = np.zeros(len(words), np.int64)
        may_swap = allows_swaps(received)
        if self.code.parent_residual_code and may_swap.any():
            frames = np.flatnonzero(~success & may_swap)
            frames, corrected = self._correct(received, supports, known, frames)
            words[frames], success[frames] = corrected, True
            swaps = count_swaps(symbols, words)
        return Completed(words=words, success=success, swaps=swaps)

    def _correct(
        self, received: Received, supports: np.ndarray, known: np.ndarray, frames: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of the frames that decoding errors and erasures solves, and their whole words."""
        decode, distance = self._correction
        if self.code.indicator_code:
            frames = frames[self.code.indicator_code.contains(supports[frames])]
        # A correction needs room for one error.
        frames = frames[2 + (known[frames] == ERASED).sum(axis=1) < distance]
        known, supports = known[frames], supports[frames]
        logs = received[frames].log_likelihoods[..., 1:].copy()
        # Outside the support the residual symbol is 0 for certain.
        logs[supports == 0] = [0] + [-np.inf] * (self.code.alphabet - 2)
        found = decode(known, supports, logs)
        erased = known == ERASED
        changed = (found.words != known) & ~erased
        impossible = np.take_along_axis(logs, found.words[..., None], axis=2)[..., 0] == -np.inf
        fits = found.success & ~(changed & impossible | (found.words == ERASED)).any(axis=1)
        fits &= 2 * changed.sum(axis=1) + erased.sum(axis=1) < distance
        return frames[fits], (found.words + supports)[fits]


def residual_words(symbols: np.ndarray, supports: np.ndarray) -> np.ndarray:
    """θ·(r - 1): 0 outside the support, and an erasure inside it where no non-zero symbol came."""
    return (symbols - (symbols != ERASED)) * (supports != 0)


def count_swaps(symbols: np.ndarray, words: np.ndarray) -> np.ndarray:
    """In each frame, the non-zero symbols that were read as other non-zero ones."""
    return ((words != symbols) & (words > 0) & (symbols > 0)).sum(axis=1)


def allows_swaps(received: Received) -> np.ndarray:
    """For each frame, whether the likelihoods let some non-zero symbol stand for another."""
    if received.table is None:
        symbols, logs = received.symbols, received.log_likelihoods
    else:
        symbols, logs = np.arange(received.alphabet), received.table[:-1]
    others = [(symbols != sent) & (logs[..., sent] > -np.inf) for sent in range(1, logs.shape[-1])]
    return np.full(len(received), (np.any(others, axis=0) & (symbols > 0)).any(axis=-1))


def promised_distance(code: BarrierCode, correcting: Choose) -> int | None:
    """The d for which the factors' decoders all promise to correct 2e + f < d."""
    assert code.parent_residual_code
    distances = []
    for factor in code.parent_residual_code.factors:
        promise = correcting(factor).promise(factor)
        if promise is None:
            return None
        distances.append(promise.distance)
        if promise.errors is not None:
            distances.append(2 * promise.errors + 2)
    return min(distances)


def drop_chance_fits(
    code: BarrierCode, received: Received, found: Completed, is_guess: np.ndarray | bool = True
) -> None:
    """Fail each word on a guessed support that needs swaps, and is no likelier than chance.

    Among many guesses some can be "corrected". A random code's other words are expected to have
    the probability of the output, summed over independent symbols. A word has to outweigh that.
    """
    frames = np.flatnonzero(found.success & (found.swaps > 0) & is_guess)
    if len(frames):
        batch, words = received[frames], found.words[frames]
        logs = batch.log_likelihoods + np.log(symbol_priors(code, "nominal"))
        chance = np.logaddexp.reduce(logs, axis=2).sum(axis=1)
        found.success[frames] = batch.log_likelihood_of(words) + code.log_prior(words) > chance


def keep_likelier(
    code: BarrierCode, received: Received, best: Decoded, frames: np.ndarray, found: Decoded
) -> None:
    """Write the successes `found` for these frames into `best`, unless its word is as likely."""
    frames, words = frames[found.success], found.words[found.success]
    wins = ~best.success[frames]
    if not wins.all():
        rivals = np.flatnonzero(~wins & (words != best.words[frames]).any(axis=1))
        batch, both = received[frames[rivals]], (words[rivals], best.words[frames[rivals]])
        new, old = (batch.log_likelihood_of(each) + code.log_prior(each) for each in both)
        wins[rivals] = new > old
    best.words[frames[wins]], best.success[frames] = words[wins], True
