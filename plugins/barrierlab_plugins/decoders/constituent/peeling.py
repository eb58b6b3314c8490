"""The peeling decoder (Luby, Mitzenmacher, Shokrollahi and Spielman, 2001)."""

from dataclasses import dataclass

from barrierlab import Code, ConstituentCode, Decode, Decoded, Decoder, Received


@dataclass(frozen=True, kw_only=True)
class Peeling(Decoder):
    """Fills erasures, over any field, for as long as some check has just one.

    What it cannot fill, a stopping set, stays -1. It corrects no errors: a word that breaks a check
    is a failure.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming")
        >>> received = bl.make_channel("bec").prepare(code).receive([[1, -1, -1, 1, 1, 1, 1]])
        >>> bl.make_decoder("peeling").prepare(code)(received).words.tolist()
        [[1, 1, 1, 1, 1, 1, 1]]
    """

    def build(self, code: Code) -> Decode:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes one linear code; use it as residual_decoder")
        from barrierlab_plugins.decoders.kernels.peeling import peel

        checks = code.checks
        by_row = *checks.unsigned(), checks.values
        by_column = checks.rows, checks.column_starts, checks.column_edges
        field = checks.tables

        def decode(received: Received) -> Decoded:
            words = received.symbols.copy()
            return Decoded(words=words, success=peel(words, *by_row, *by_column, field))

        return decode
