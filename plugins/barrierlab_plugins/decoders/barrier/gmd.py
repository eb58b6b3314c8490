"""Algorithms 1 and 2 of Ben-Hur and Cassuto (ISIT 2023)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from barrierlab import BarrierCode, Code, ConstituentCode, Correctable, Decode, Decoded, Received
from barrierlab.algebra import ERASED, to_residues
from barrierlab_plugins.decoders.barrier.composed import Composed, both_steps
from barrierlab_plugins.decoders.barrier.filling import put_back, residual_order
from barrierlab_plugins.decoders.barrier.residual_step import (
    drop_chance_fits,
    keep_likelier,
    residual_words,
)
from barrierlab_plugins.notices import no_effect


@dataclass(frozen=True, kw_only=True)
class Gmd(Composed):
    """`two_step`, tried again flipping the indicator bits that break most residual checks.

    The first word that needs no error between non-zero symbols ends the search, and the likeliest
    so far is returned. Its iteration count is the number of tries. For a code with no residual
    matrix, the bits that the channel leaves least reliable are flipped.

    Attributes:
        indicator_decoder: Corrects errors in the indicator word. By default its code's usual one,
            but `bounded_distance`'s if m > 0 and the code's distance is known exactly and over 2.
        residual_decoder: Decodes the residual word. For erasures its default follows the same rule.
        m: How many bits may be flipped: up to 2^m tries. With 0 this is `two_step`.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=7, down=1, up=0)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[2, 0, 1, 1, 1, 1, 1]])
        >>> bl.make_decoder("gmd").prepare(code)(received).words.tolist()
        [[2, 2, 1, 1, 1, 1, 1]]
    """

    m: int = 4

    def validate(self) -> None:
        self.require_range("m", 0, 12)

    def owes_guarantee(self, part: ConstituentCode) -> bool:
        return self.m > 0 and part.distance.exact and part.d > 2

    def always_corrects(self, code: Code) -> Correctable | None:
        promise = self.corrected_in_two_steps(code)
        if promise and self.m and isinstance(code, BarrierCode) and code.indicator_code:
            # A word on another support may be likelier than a corrected one.
            return replace(promise, residual_distance=None)
        return promise

    def build(self, code: Code) -> Decode:
        barrier = self.barrier_code(code)
        if barrier.indicator_code is None and self.m != Gmd.m:
            no_effect("m", self.m, "this code has no indicator bits to flip")
        locate, complete = self.first_step(barrier), self.second_step(barrier)
        doubts = _doubts(barrier)
        m = min(self.m, code.n) if barrier.indicator_code else 0
        subsets = [list(each) for size in range(1, m + 1) for each in combinations(range(m), size)]

        def decode(received: Received) -> Decoded:
            bits = received.indicator()
            located = locate(bits)
            best = both_steps(received, located, complete)
            tries = np.ones(len(received), np.int32)

            pending = np.flatnonzero(~best.success | (best.swaps > 0))
            supports = np.where(located.success[:, None], located.words, bits.symbols)[pending]
            scores = doubts(received, pending, supports)
            doubted = np.argsort(-scores, axis=1, kind="stable")[:, :m]
            for subset in subsets:
                if not len(pending):
                    break
                located = locate(_flipped(bits[pending], doubted[:, subset]))
                batch = received[pending]
                found = both_steps(batch, located, complete)
                drop_chance_fits(barrier, batch, found)
                tries[pending] += 1
                keep_likelier(barrier, received, best, pending, found)
                goes_on = ~found.success | (found.swaps > 0)
                pending, doubted = pending[goes_on], doubted[goes_on]
            return Decoded(words=best.words, success=best.success, iterations=tries)

        return decode


def _doubts(code: BarrierCode) -> Callable[[Received, np.ndarray, np.ndarray], np.ndarray]:
    """From a batch, some of its frames and their supports to a score for each indicator bit."""
    if code.parent_residual_code is None:
        return lambda received, frames, _: -np.abs(received.indicator().llrs[frames])
    from barrierlab_plugins.decoders.kernels.gmd import inconsistency

    layers = [factor.checks for factor in code.parent_residual_code.factors]
    matrices = [(*each.unsigned(), each.values, each.tables) for each in layers]

    def broken_checks(received: Received, frames: np.ndarray, supports: np.ndarray) -> np.ndarray:
        words = residual_words(received.symbols[frames], supports)
        order = residual_order(code, supports)
        if order is not None:
            words = np.take_along_axis(words, order, 1)
        parts = zip(to_residues(words, code.residual_bases), matrices, strict=True)
        scores = np.sum([inconsistency(part, *matrix) for part, matrix in parts], axis=0)
        return scores if order is None else put_back(scores, order)

    return broken_checks


def _flipped(bits: Received, positions: np.ndarray) -> Received:
    """ι(r) ⊕ f: the batch as if the other bit had come at each frame's positions."""
    places = np.arange(len(bits))[:, None], positions
    symbols = bits.symbols.copy()
    symbols[places] ^= symbols[places] != ERASED
    if bits.table is not None:
        return Received(symbols, table=bits.table)
    llrs = bits.llrs.copy()
    llrs[places] *= -1
    return Received(symbols, llrs=llrs)
