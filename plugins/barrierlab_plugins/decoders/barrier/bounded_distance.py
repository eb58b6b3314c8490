"""The decoder of the worst-case model (Ben-Hur and Cassuto, ISIT 2023, Theorem 1)."""

from dataclasses import dataclass, replace

from barrierlab import (
    BarrierCode,
    Code,
    ConstituentCode,
    Correctable,
    Decode,
    Decoded,
    Decoder,
    Received,
)
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.composed import Composed, both_steps
from barrierlab_plugins.decoders.barrier.guaranteeing import bounded_decoder


@dataclass(frozen=True, kw_only=True)
class BoundedDistance(Composed):
    """Corrects the errors that the two distances guarantee, and fails on all others.

    Those are fewer than d_Θ/2 errors in all, of which fewer than d_Λ are downward. An erasure
    counts as half an error, and as a downward one if a non-zero symbol was sent. An error between
    non-zero symbols counts as two downward ones, and not against d_Θ.

    Attributes:
        indicator_decoder: Corrects errors in the indicator word. By default its code's usual one,
            but a search for the nearest codeword if that promises less and the code is small.
        residual_decoder: Decodes the residual word. By default its code's usual one, but `gaussian`
            for erasures, and that search for errors, if it promises less.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("guaranteed", n=7, down=1, up=0)
        >>> received = bl.make_channel("barrier").prepare(code).receive([[2, 0, 1, 1, 1, 1, 1]])
        >>> bl.make_decoder("bounded_distance").prepare(code)(received).words.tolist()
        [[2, 2, 1, 1, 1, 1, 1]]
    """

    def owes_guarantee(self, part: ConstituentCode) -> bool:
        return True

    def correcting(self, factor: ConstituentCode) -> Decoder:
        return self.residual_decoder or bounded_decoder(factor)

    def always_corrects(self, code: Code) -> Correctable | None:
        both = self.corrected_in_two_steps(code)
        if both is None or not isinstance(code, BarrierCode):
            return None
        distance, erasures = _limits(code)
        downward = min(both.downward or 0, erasures - 1)
        residual = both.residual_distance and min(both.residual_distance, erasures)
        distance = min(both.distance, distance)
        return replace(both, distance=distance, downward=downward, residual_distance=residual)

    def build(self, code: Code) -> Decode:
        barrier = self.barrier_code(code)
        if barrier.parent_residual_code is None:
            raise self.refusal("its residual codes have no known distance; use decoder=two_step")
        locate, complete = self.first_step(barrier), self.second_step(barrier)
        indicator_distance, residual_distance = _limits(barrier)

        def decode(received: Received) -> Decoded:
            symbols = received.symbols
            found = both_steps(received, locate(received.indicator()), complete)
            # An erasure differs from the word found, so it is counted once and an error twice.
            differences = (found.words != symbols).sum(axis=1) - found.swaps
            cost = 2 * differences - (symbols == ERASED).sum(axis=1)
            lost = ((found.words > 0) & (symbols <= 0)).sum(axis=1) + 2 * found.swaps
            success = found.success & (cost < indicator_distance) & (lost < residual_distance)
            words = found.words.copy()
            words[~success] = symbols[~success]
            return Decoded(words=words, success=success, iterations=found.iterations)

        return decode


def _limits(code: BarrierCode) -> tuple[int, int]:
    """The distances of the two layers. A layer with no code sets no limit."""
    layers = code.indicator_code, code.parent_residual_code
    indicator, residual = (layer.d if layer else 2 * code.n + 1 for layer in layers)
    return indicator, residual
