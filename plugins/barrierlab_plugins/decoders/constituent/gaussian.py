"""Maximum-likelihood erasure decoding."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Code, ConstituentCode, Correctable, Decode, Decoded, Decoder, Received

MAX_BINARY_ENTRIES = 2**30
MAX_FIELD_ENTRIES = 2**26


@dataclass(frozen=True, kw_only=True)
class Gaussian(Decoder):
    """Solves the checks for the erased symbols, over any field. It corrects no error.

    It succeeds if exactly one codeword agrees with the symbols that arrived. If several do, the
    symbols on which they differ stay erased; if none does, all erasures stay.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming")
        >>> received = bl.make_channel("bec").prepare(code).receive([[1, -1, -1, 1, 1, 1, 1]])
        >>> bl.make_decoder("gaussian").prepare(code)(received).words.tolist()
        [[1, 1, 1, 1, 1, 1, 1]]
    """

    def always_corrects(self, code: Code) -> Correctable | None:
        return Correctable(distance=code.d, errors=0) if isinstance(code, ConstituentCode) else None

    def build(self, code: Code) -> Decode:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes one linear code; use it as residual_decoder")
        checks = code.checks
        rows, n = checks.shape
        limit = MAX_BINARY_ENTRIES if checks.field == 2 else MAX_FIELD_ENTRIES
        if rows * n > limit:
            raise self.refusal(
                f"its matrix has {rows:,} x {n:,} entries and the limit is {limit:,}; use peeling"
            )
        from barrierlab_plugins.decoders.kernels import gaussian

        if checks.field == 2:
            columns = np.zeros((-(-rows // 64), n), np.int64)
            bits = 1 << (checks.rows % 64).astype(np.int64)
            np.bitwise_or.at(columns, (checks.rows // 64, checks.columns), bits)
            fill, matrix = gaussian.fill_binary, [columns, min(rows, n)]
        else:
            edges = checks.column_edges
            by_column = checks.column_starts, checks.rows[edges], checks.values[edges]
            fill, matrix = gaussian.fill, [*by_column, rows, checks.tables]

        def decode(received: Received) -> Decoded:
            words = received.symbols.copy()
            return Decoded(words=words, success=fill(words, *matrix))

        return decode
