"""Constituent decoders that keep Construction 1's guarantee where the usual ones do not."""

from contextlib import suppress
from dataclasses import dataclass

from barrierlab import Code, ConstituentCode, Decode, Decoder, InputError, Received, make_decoder

_ITERATIVE = ("bp", "local", "peeling")


def bounded_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d/2 errors; the usual one, if the code is too large for any."""
    usual = make_decoder(code.usual_decoder)
    return _Nearest(otherwise=usual) if code.usual_decoder in _ITERATIVE else usual


def erasure_decoder(code: ConstituentCode) -> Decoder:
    """A decoder for fewer than d erasures."""
    usual = code.usual_erasure_decoder
    return make_decoder("gaussian" if usual in _ITERATIVE else usual)


@dataclass(frozen=True, kw_only=True)
class _Nearest(Decoder):
    """The nearest binary codeword, from a table of syndromes or of codewords if either is small."""

    otherwise: Decoder

    def build(self, code: Code) -> Decode:
        with suppress(InputError):
            return make_decoder("syndrome").prepare(code)
        with suppress(InputError):
            likeliest = make_decoder("map").prepare(code)
            symmetric = [[0, -1], [-1, 0], [0, 0]]
            return lambda received: likeliest(Received(received.symbols, table=symmetric))
        return self.otherwise.prepare(code)
