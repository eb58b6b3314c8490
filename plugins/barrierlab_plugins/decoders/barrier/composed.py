"""What the decoders that take the indicator word first, and the residual word second, share."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from barrierlab import (
    BarrierCode,
    Code,
    ConstituentCode,
    Correctable,
    Decode,
    Decoded,
    Decoder,
    Received,
    make_decoder,
)
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import factor_decoding, fill_by_support
from barrierlab_plugins.decoders.barrier.guaranteeing import (
    bounded_decoder,
    correcting_decoder,
    erasure_decoder,
)
from barrierlab_plugins.decoders.barrier.residual_step import (
    Completed,
    ResidualStep,
    promised_distance,
)
from barrierlab_plugins.notices import no_effect


@dataclass(frozen=True, kw_only=True)
class Composed(Decoder):
    """A decoder for barrier codes, made of a decoder for each constituent code.

    Attributes:
        indicator_decoder: Corrects errors in the indicator word. By default its code's usual one.
        residual_decoder: Fills erasures in the residual word, and corrects errors between non-zero
            symbols if the channel makes them. By default its code's usual one for each.
    """

    indicator_decoder: Decoder | None = None
    residual_decoder: Decoder | None = None

    def barrier_code(self, code: Code) -> BarrierCode:
        """The code, if it is a barrier code."""
        if not isinstance(code, BarrierCode):
            raise self.refusal(f"it decodes barrier codes; use decoder={code.usual_decoder}")
        if code.indicator_code is None and self.indicator_decoder:
            no_effect("indicator_decoder", None, "this code has no indicator code")
        return code

    def corrected_in_two_steps(self, code: Code) -> Correctable | None:
        """What the promises of the two parts add up to (Theorem 1 of the ISIT paper)."""
        if not isinstance(code, BarrierCode) or code.parent_residual_code is None:
            return None
        first: Correctable | None = Correctable(distance=2 * code.n + 1)
        if indicator := code.indicator_code:
            first = self.locating(indicator).promise(indicator)
        promises = [self.filling(each).promise(each) for each in code.parent_residual_code.factors]
        distances = [each.distance for each in promises if each]
        if first is None or len(distances) < len(promises):
            return None
        distance = promised_distance(code, self.correcting) or 0
        residual = min(distance, *distances) if distance > 2 else None
        return dataclasses.replace(first, downward=min(distances) - 1, residual_distance=residual)

    def owes_guarantee(self, part: ConstituentCode) -> bool:
        """Whether the default decoder of a part must correct all that its distance allows."""
        return False

    def locating(self, indicator: ConstituentCode) -> Decoder:
        """The indicator decoder: the one that is named, or the default."""
        if self.indicator_decoder is None and self.owes_guarantee(indicator):
            return bounded_decoder(indicator)
        return self.indicator_decoder or make_decoder(indicator.usual_decoder)

    def filling(self, factor: ConstituentCode) -> Decoder:
        """Likewise, the decoder of residual erasures."""
        if self.residual_decoder is None and self.owes_guarantee(factor):
            return erasure_decoder(factor)
        return self.residual_decoder or make_decoder(factor.usual_erasure_decoder)

    def correcting(self, factor: ConstituentCode) -> Decoder:
        """Likewise, the decoder of residual errors and erasures."""
        return self.residual_decoder or correcting_decoder(factor)

    def prolonged(self, code: Code, factor: int) -> Decoder | None:
        if not isinstance(code, BarrierCode) or code.indicator_code is None:
            return None
        longer = self.locating(code.indicator_code).prolonged(code.indicator_code, factor)
        return longer and dataclasses.replace(self, indicator_decoder=longer)

    def first_step(self, code: BarrierCode) -> Decode:
        """The function that decodes `Received.indicator()`."""
        indicator = code.indicator_code
        if indicator is None:
            return lambda received: Decoded(
                words=np.ones_like(received.symbols), success=np.ones(len(received), bool)
            )
        return self.locating(indicator).prepare(indicator)

    def second_step(self, code: BarrierCode) -> ResidualStep:
        """The function that completes indicator words. A named decoder may pass its distance."""
        if code.parent_residual_code:
            decode = factor_decoding(code, self.filling)
        else:
            decode = functools.partial(fill_by_support, code, self.residual_decoder)

        def fill(known: np.ndarray, supports: np.ndarray) -> Decoded:
            filled = decode(known, supports)
            # A decoder that also corrects errors may have changed a symbol that is certain.
            changed = (filled.words != known) & (known != ERASED)
            consistent = filled.success & ~(changed | (filled.words == ERASED)).any(axis=1)
            return Decoded(words=filled.words, success=consistent)

        return ResidualStep(code, fill, self.correcting, bounded=self.residual_decoder is None)


def both_steps(received: Received, indicator: Decoded, complete: ResidualStep) -> Completed:
    """The whole words for an indicator decoder's answer. Either step's failure is a failure."""
    whole = complete(received, indicator.words)
    success = indicator.success & whole.success
    return dataclasses.replace(whole, success=success, iterations=indicator.iterations)
