"""What the decoders that take the indicator word first, and the residual word second, share."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from barrierlab import (
    BarrierCode,
    Code,
    ConstituentCode,
    Correctable,
    Decode,
    Decoded,
    Decoder,
    make_decoder,
)
from barrierlab.algebra import ERASED
from barrierlab_plugins.decoders.barrier.filling import fill_by_support, filler
from barrierlab_plugins.notices import no_effect

Complete: TypeAlias = Callable[[np.ndarray, np.ndarray], Decoded]
"""From received symbols and indicator words to whole words. Success means consistent."""


@dataclass(frozen=True, kw_only=True)
class Composed(Decoder):
    """A decoder for barrier codes, made of a decoder for each constituent code.

    Attributes:
        indicator_decoder: Corrects errors in the indicator word. By default its code's usual one.
        residual_decoder: Fills erasures in the residual word. By default its code's usual one.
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

    def default_indicator_decoder(self, indicator: ConstituentCode) -> Decoder:
        """The indicator decoder when none is named."""
        return make_decoder(indicator.usual_decoder)

    def default_residual_decoder(self, residual: ConstituentCode) -> Decoder:
        """The residual decoder when none is named."""
        return make_decoder(residual.usual_erasure_decoder)

    def corrected_in_two_steps(self, code: Code) -> Correctable | None:
        """What the promises of the two parts add up to (Theorem 1 of the ISIT paper)."""
        if not isinstance(code, BarrierCode) or code.parent_residual_code is None:
            return None
        first: Correctable | None = Correctable(distance=2 * code.n + 1)
        if indicator := code.indicator_code:
            first = self.locating(indicator).promise(indicator)
        promises = [self._filling(each).promise(each) for each in code.parent_residual_code.factors]
        distances = [each.distance for each in promises if each]
        if first is None or len(distances) < len(promises):
            return None
        return dataclasses.replace(first, downward=min(distances) - 1)

    def locating(self, indicator: ConstituentCode) -> Decoder:
        """The indicator decoder: the one that is named, or the default."""
        return self.indicator_decoder or self.default_indicator_decoder(indicator)

    def _filling(self, factor: ConstituentCode) -> Decoder:
        return self.residual_decoder or self.default_residual_decoder(factor)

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

    def second_step(self, code: BarrierCode) -> Complete:
        """The function that fills the erasures that an indicator word leaves."""
        if parent := code.parent_residual_code:
            fill = filler(code, [self._filling(each).prepare(each) for each in parent.factors])
        else:
            fill = functools.partial(fill_by_support, code, self.residual_decoder)

        def complete(symbols: np.ndarray, supports: np.ndarray) -> Decoded:
            known = residual_words(symbols, supports)
            filled = fill(known, supports)
            words = filled.words
            # A decoder that also corrects errors may have changed a symbol that is certain.
            changed = (words != known) & (known != ERASED)
            # The sign bit, spread by the shift, turns an erasure in either part into -1.
            words = (words + 1) * supports | (words | supports) >> 15
            consistent = filled.success & ~(changed | (words == ERASED)).any(axis=1)
            return Decoded(words=words, success=consistent)

        return complete


def residual_words(symbols: np.ndarray, supports: np.ndarray) -> np.ndarray:
    """θ·(r - 1): 0 outside the support, and an erasure inside it where no non-zero symbol came."""
    return (symbols - (symbols != ERASED)) * (supports != 0)


def both_steps(symbols: np.ndarray, indicator: Decoded, complete: Complete) -> Decoded:
    """The whole words for an indicator decoder's answer. Either step's failure is a failure."""
    whole = complete(symbols, indicator.words)
    success = indicator.success & whole.success
    return Decoded(words=whole.words, success=success, iterations=indicator.iterations)
