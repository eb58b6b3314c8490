"""Reed's majority-logic decoder."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from barrierlab import Code, Decode, Decoded, Decoder, Received
from barrierlab.algebra import ERASED
from barrierlab_plugins.codes.constituent.designed import unshortened
from barrierlab_plugins.codes.constituent.reed_muller import ReedMuller
from barrierlab_plugins.codes.constituent.repetition import Repetition


@dataclass(frozen=True, kw_only=True)
class Reed(Decoder):
    """Majority votes on hard symbols, for Reed-Muller codes, and repetition codes over any field.

    It corrects e errors and f erasures if 2e + f < d. A tie goes to the lowest symbol. It fails if
    erasures leave a vote with no voter.
    """

    def build(self, code: Code) -> Decode:
        if isinstance(code, Repetition):
            return _plurality
        parent, kept = unshortened(code)
        if not isinstance(parent, ReedMuller):
            raise self.refusal("it needs a reed_muller or repetition code, shortened or not")
        vote = majority_logic(parent, kept)
        return lambda received: vote(hard_signs(received, kept, parent.n))


def hard_signs(received: Received, kept: np.ndarray, n: int) -> np.ndarray:
    """+1 for 0, -1 for 1 and 0 for an erasure, on the parent's n positions."""
    signs = np.array([1, -1, 0], np.float32).take(received.symbols)
    if len(kept) == n:
        return signs
    lengthened = np.ones((len(signs), n), np.float32)
    lengthened[:, kept] = signs
    return lengthened


def majority_logic(parent: ReedMuller, kept: np.ndarray) -> Callable[[np.ndarray], Decoded]:
    """The function that decodes such signs, which it overwrites, to words on `kept`."""
    from barrierlab.simd import lane_array
    from barrierlab_plugins.decoders.kernels import reed_muller

    degrees = np.bitwise_count(np.arange(parent.n))
    monomials = np.concatenate([np.flatnonzero(degrees == r) for r in range(parent.r, -1, -1)])
    dropped = np.setdiff1d(np.arange(parent.n), kept)

    def vote(signs: np.ndarray) -> Decoded:
        success = reed_muller.majority_logic(signs, monomials, lane_array(3, parent.n))
        words = (signs < 0).astype(np.int16)
        if len(dropped):
            success[words[:, dropped].any(axis=1)] = False
            words = words[:, kept]
        return Decoded(words=words, success=success)

    return vote


def _plurality(received: Received) -> Decoded:
    frames, bins = len(received), received.alphabet + 1
    places = received.symbols + (1 + bins * np.arange(frames))[:, None]
    votes = np.bincount(places.ravel(), minlength=frames * bins).reshape(frames, bins)[:, 1:]
    success = votes.max(axis=1) > 0
    winners = np.where(success, votes.argmax(axis=1), ERASED).astype(np.int16)
    return Decoded(words=winners[:, None].repeat(places.shape[1], axis=1), success=success)
