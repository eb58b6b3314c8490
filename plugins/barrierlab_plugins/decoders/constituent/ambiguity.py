"""Decoders that search for the best codeword declare a failure where erasures force a guess."""

import dataclasses
from functools import cache

import numpy as np

from barrierlab import ConstituentCode, Decode, Decoded, Received
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.constituent.gaussian import Gaussian


def without_guesses(decode: Decode, code: ConstituentCode) -> Decode:
    """The same decoder, with -1 on each codeword that fits inside a frame's erasures."""
    solver = cache(lambda: Gaussian().build(code))

    def honest(received: Received) -> Decoded:
        decoded = decode(received)
        if received.symbols.min() != ERASED:
            return decoded
        solved = solver()(Received.certain(np.minimum(received.symbols, 0), code.alphabet))
        words = np.where(solved.words == ERASED, ERASED, decoded.words)
        return dataclasses.replace(decoded, words=words, success=decoded.success & solved.success)

    return honest
