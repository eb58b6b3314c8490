"""Reed's majority-logic decoder."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barrierlab import Code, ConstituentCode, Correctable, Decode, Decoded, Decoder, Received
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.constituent.families import declares, unshortened


@dataclass(frozen=True, kw_only=True)
class Reed(Decoder):
    """Majority votes on hard symbols, for binary Reed-Muller codes, and any repetition code.

    It corrects e errors and f erasures if 2e + f < d. A tie goes to the lowest symbol. It fails if
    erasures leave a vote with no voter.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("reed_muller", r=1, m=3)
        >>> received = bl.make_channel("bsc").prepare(code).receive([[0, 1, 0, 1, 0, 1, 1, 1]])
        >>> bl.make_decoder("reed").prepare(code)(received).words.tolist()
        [[0, 1, 0, 1, 0, 1, 0, 1]]
    """

    def always_corrects(self, code: Code) -> Correctable | None:
        if found := binary_reed_muller(code):
            return Correctable(distance=2 ** (found.m - found.r))
        return Correctable(distance=code.n) if _repeats(code) else None

    def build(self, code: Code) -> Decode:
        found = binary_reed_muller(code)
        if found is None and _repeats(code):
            return _plurality
        if found is None:
            advice = "; use algebraic" if declares(code, "reed_muller_order") else ""
            raise self.refusal(f"it needs a binary Reed-Muller code or a repetition code{advice}")
        vote = majority_logic(found)
        return lambda received: vote(hard_signs(received, found.kept, found.n))


class BinaryReedMuller(NamedTuple):
    """RM(r, m), and its positions that remain after shortening."""

    r: int
    m: int
    kept: np.ndarray

    @property
    def n(self) -> int:
        """The length before shortening."""
        return 2**self.m


def binary_reed_muller(code: Code) -> BinaryReedMuller | None:
    """The binary Reed-Muller code that a code declares itself, or its parent, to be."""
    parent, kept = unshortened(code)
    if code.alphabet != 2 or not declares(code, "reed_muller_order"):
        return None
    r, m = parent.reed_muller_order, parent.n.bit_length() - 1
    if parent.n != 2**m or not 0 <= r <= m:
        return None
    # A few monomials of degree r tell a wrong declaration, such as another order of the points.
    points = np.arange(parent.n)
    masks = points[np.bitwise_count(points) == r]
    masks = masks[:: 1 + len(masks) // 16, None]
    return BinaryReedMuller(r, m, kept) if parent.contains(points & masks == masks).all() else None


def _repeats(code: Code) -> bool:
    """Whether the codewords are those of one symbol, repeated."""
    ones = np.ones((1, code.n), np.int16)
    return isinstance(code, ConstituentCode) and bool(code.contains(ones)[0]) and code.k == 1


def hard_signs(received: Received, kept: np.ndarray, n: int) -> np.ndarray:
    """+1 for 0, -1 for 1 and 0 for an erasure, on the parent's n positions."""
    signs = np.array([1, -1, 0], np.float32).take(received.symbols)
    if len(kept) == n:
        return signs
    lengthened = np.ones((len(signs), n), np.float32)
    lengthened[:, kept] = signs
    return lengthened


def majority_logic(parent: BinaryReedMuller) -> Callable[[np.ndarray], Decoded]:
    """The function that decodes such signs, which it overwrites, to words on `kept`."""
    from barrierlab.simd import lane_array
    from barrierlab_plugins.decoders.kernels import reed_muller

    kept = parent.kept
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
