"""Finds the decoded words that erasures leave open: another codeword fits all that was read."""

import functools
from collections.abc import Callable

import numpy as np

from barrierlab.algebra import ERASED, SupportEncoder
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.mapping import MappedCode
from barrierlab.core.received import Received


def guess_finder(code: Code) -> Callable[[Received, np.ndarray], np.ndarray]:
    """A test of codewords (frames, n), which is true of those that have such a rival.

    In a barrier code, erasures that neither layer can fill by itself count as leaving one.
    """
    if isinstance(code, MappedCode):
        of_bits = guess_finder(code.binary)
        return lambda received, words: of_bits(code.demapped(received), code.to_bits(words))
    solver_of = functools.cache(SupportEncoder)

    def holds_codeword(part: ConstituentCode | None, unknown: np.ndarray) -> np.ndarray:
        found, frames = np.zeros(len(unknown), bool), np.flatnonzero(unknown.any(axis=1))
        if part is None or not len(frames):
            return found
        for factor in part.factors:
            blank = np.zeros((len(frames), factor.k), np.int16)
            supports = unknown[frames].astype(np.int16)
            found[frames] |= (
                solver_of(factor.checks, factor.k).encode(supports, blank).dimensions > 0
            )
        return found

    def are_guesses(received: Received, words: np.ndarray) -> np.ndarray:
        erased = received.symbols == ERASED
        if not isinstance(code, BarrierCode):
            return holds_codeword(code if isinstance(code, ConstituentCode) else None, erased)
        # Where the residual word is known, the indicator layer has only to tell 0 from 1.
        is_open = holds_codeword(code.residual_code, erased)[:, None]
        found = holds_codeword(code.indicator_code, erased & (is_open | (words <= 1)))
        # A symbol that fell to 0 is erased in the residual layer.
        restored = (words != 0) & (received.symbols <= 0)
        if restored.any():
            logs = received.log_likelihoods[restored][:, 1:]
            restored[restored.nonzero()] = (logs == logs[:, :1]).all(axis=1)
        return found | holds_codeword(code.residual_code, restored)

    return are_guesses
