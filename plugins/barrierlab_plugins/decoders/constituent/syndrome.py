"""Minimum-distance decoding from a table of coset leaders."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Code, ConstituentCode, Correctable, Decode, Decoded, Decoder, Received
from barrierlab.algebra import row_reduce
from barrierlab_plugins.codes.constituent.fields import characteristic

MAX_SYNDROMES = 2**20
MAX_SINGLE_ERRORS = 2**24


def table_fits(code: ConstituentCode) -> bool:
    """Whether `syndrome` takes the code."""
    checks, order = code.checks, code.alphabet
    # Rows that start in different columns are independent: most codes need no elimination here.
    firsts = np.unique(checks.columns[checks.row_starts[:-1][checks.row_weights > 0]])
    if code.n * order > MAX_SINGLE_ERRORS or order ** len(firsts) > MAX_SYNDROMES:
        return False
    return order ** (code.n - code.k) <= MAX_SYNDROMES


@dataclass(frozen=True, kw_only=True)
class Syndrome(Decoder):
    """Finds a codeword nearest to the hard symbols, for a code with up to 2^20 syndromes.

    Erased positions do not count. It fails only if a whole codeword fits inside the erasures.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming")
        >>> received = bl.make_channel("bsc").prepare(code).receive([[1, 1, 0, 1, 1, 1, 1]])
        >>> bl.make_decoder("syndrome").prepare(code)(received).words.tolist()
        [[1, 1, 1, 1, 1, 1, 1]]
    """

    def always_corrects(self, code: Code) -> Correctable | None:
        return Correctable(distance=code.d) if isinstance(code, ConstituentCode) else None

    def build(self, code: Code) -> Decode:
        if not isinstance(code, ConstituentCode):
            raise self.refusal("it decodes one linear code; use it as indicator_decoder")
        order = code.alphabet
        if not table_fits(code):
            raise self.refusal(
                f"it has {code.checks.shape[0]:,} checks on {code.n:,} symbols of GF({order}); the "
                f"limits are {MAX_SYNDROMES:,} syndromes, and {MAX_SINGLE_ERRORS:,} for n times q"
            )
        from barrierlab_plugins.decoders.kernels import syndrome

        field, prime = code.checks.tables, characteristic(order)
        matrix = row_reduce(code.checks).toarray()
        single = np.zeros((code.n, order), np.int32)
        for row in matrix:
            single = single * order + field.multiply[row]
        distinct = np.sort(np.unique(single, return_index=True)[1])[1:]
        weights, last = syndrome.leaders(single.ravel(), distinct, order ** len(matrix), prime)

        def decode(received: Received) -> Decoded:
            words = received.symbols.copy()
            success = syndrome.correct(words, single, weights, last, len(matrix), prime, field)
            return Decoded(words=words, success=success)

        return decode
