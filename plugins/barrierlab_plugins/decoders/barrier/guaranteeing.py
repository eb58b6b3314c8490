"""Constituent decoders that keep Construction 1's guarantee where the usual ones do not."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from barrierlab import (
    Code,
    ConstituentCode,
    Correctable,
    Decode,
    Decoder,
    InputError,
    Received,
    make_decoder,
)
from barrierlab_plugins.decoders.constituent.syndrome import table_fits
from barrierlab_plugins.notices import log


def bounded_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d/2 errors; the usual one, if the code is too large for any."""
    usual = make_decoder(code.usual_decoder)
    return usual if _reaches_distance(usual, code, (code.d - 1) // 2) else _Nearest(otherwise=usual)


def erasure_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d erasures."""
    usual = make_decoder(code.usual_erasure_decoder)
    return usual if _reaches_distance(usual, code, 0) else make_decoder("gaussian")


def correcting_decoder(code: ConstituentCode) -> Decoder:
    """The usual decoder on a sparse graph; elsewhere `syndrome`, if only that reaches d."""
    usual = make_decoder(code.usual_decoder)
    is_sparse = code.suits_belief_propagation and not code.checks.is_dense
    if is_sparse or not table_fits(code) or code.d < 3:
        return usual
    return usual if _reaches_distance(usual, code, (code.d - 1) // 2) else make_decoder("syndrome")


def _reaches_distance(decoder: Decoder, code: ConstituentCode, errors: int) -> bool:
    """Whether it promises all that the distance allows, of which up to so many may be errors."""
    promise = decoder.promise(code)
    if promise is None or promise.distance < code.d:
        return False
    return promise.errors is None or promise.errors >= errors


@dataclass(frozen=True, kw_only=True)
class _Nearest(Decoder):
    """The nearest codeword, from a table of syndromes or of codewords if either is small."""

    otherwise: Decoder

    def always_corrects(self, code: Code) -> Correctable | None:
        if isinstance(code, ConstituentCode) and _by_table(code):
            return Correctable(distance=code.d)
        return self.otherwise.promise(code)

    def build(self, code: Code) -> Decode:
        if decode := _by_table(code):
            return decode
        log.warning(
            "warning: a constituent code is too large for bounded-distance decoding, so its usual "
            "decoder is used, which may fail on fewer than d/2 errors"
        )
        return self.otherwise.prepare(code)


def _by_table(code: Code) -> Decode | None:
    with suppress(InputError):
        return make_decoder("syndrome").prepare(code)
    with suppress(InputError):
        likeliest = make_decoder("map").prepare(code)
        symmetric = np.eye(code.alphabet + 1, code.alphabet) - 1
        symmetric[-1] = 0
        return lambda received: likeliest(Received(received.symbols, table=symmetric))
    return None
