"""Constituent decoders that keep Construction 1's guarantee where the usual ones do not."""

from contextlib import suppress
from dataclasses import dataclass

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
from barrierlab_plugins.notices import log


def bounded_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d/2 errors; the usual one, if the code is too large for any."""
    usual = make_decoder(code.usual_decoder)
    return usual if _reaches_distance(usual, code, (code.d - 1) // 2) else _Nearest(otherwise=usual)


def erasure_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d erasures."""
    usual = make_decoder(code.usual_erasure_decoder)
    return usual if _reaches_distance(usual, code, 0) else make_decoder("gaussian")


def _reaches_distance(decoder: Decoder, code: ConstituentCode, errors: int) -> bool:
    """Whether it promises all that the distance allows, of which up to so many may be errors."""
    promise = decoder.promise(code)
    if promise is None or promise.distance < code.d:
        return False
    return promise.errors is None or promise.errors >= errors


@dataclass(frozen=True, kw_only=True)
class _Nearest(Decoder):
    """The nearest binary codeword, from a table of syndromes or of codewords if either is small."""

    otherwise: Decoder

    def always_corrects(self, code: Code) -> Correctable | None:
        if isinstance(code, ConstituentCode) and _by_table(code):
            return Correctable(distance=code.d)
        return self.otherwise.promise(code)

    def build(self, code: Code) -> Decode:
        if decode := _by_table(code):
            return decode
        log.warning(
            "warning: the indicator code is too large for bounded-distance decoding, so its usual "
            "decoder is used, which may fail on fewer than d/2 errors"
        )
        return self.otherwise.prepare(code)


def _by_table(code: Code) -> Decode | None:
    with suppress(InputError):
        return make_decoder("syndrome").prepare(code)
    with suppress(InputError):
        likeliest = make_decoder("map").prepare(code)
        symmetric = [[0, -1], [-1, 0], [0, 0]]
        return lambda received: likeliest(Received(received.symbols, table=symmetric))
    return None
