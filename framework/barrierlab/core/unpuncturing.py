"""Puts punctured indicator bits back, so that a decoder works on the matrix that was punctured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.core.as_sent import AsSent
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.census import Census
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.derived import DerivedCode
from barrierlab.core.received import Received


def unpunctured(code: Code, passes_messages: bool) -> Code | None:
    """The code with a position for each punctured bit, if a decoder is to decode that instead."""
    if isinstance(code, AsSent):
        return code.parent
    if passes_messages and isinstance(code, BarrierCode) and code.residual_code:
        indicator = code.indicator_code
        if isinstance(indicator, AsSent):
            return _WithHiddenCells(alphabet=code.alphabet, sent=code, indicator=indicator)
    return None


def restored(sent: Received, indicator: AsSent) -> Received:
    """A batch of the unpunctured code, with erasures at the punctured positions."""
    sources, punctured = np.zeros(indicator.parent.n, np.int64), indicator.parent.punctured
    sources[indicator.kept] = np.arange(len(indicator.kept))
    symbols = sent.symbols[:, sources]
    if sent.alphabet > 2:
        logs = sent.log_likelihoods[:, sources]
        # The residual checks leave one non-zero symbol, which gets the prior of them all.
        logs[:, punctured, 0] = -math.log(sent.alphabet - 1)
        logs[:, punctured, 1:] = 0
        symbols[:, punctured] = -1
        return Received(symbols, log_likelihoods=logs)
    if sent.table is not None:
        return Received(symbols, table=sent.table).erased(punctured)
    return Received(symbols, llrs=sent.llrs[:, sources]).erased(punctured)


@dataclass(frozen=True, kw_only=True)
class _WithHiddenCells(BarrierCode):
    """The barrier code `sent`, with a cell of 0 or 1 for each punctured indicator bit."""

    sent: BarrierCode
    indicator: AsSent

    @property
    def indicator_code(self) -> ConstituentCode:
        return self.indicator.parent

    @cached_property
    def residual_code(self) -> ConstituentCode:
        assert self.sent.residual_code
        spread = _Spread(parent=self.sent.residual_code, indicator=self.indicator)
        return spread.over_alphabet(self.alphabet - 1)

    @property
    def census(self) -> Census:
        return self.sent.census

    @cached_property
    def payload_frequencies(self) -> np.ndarray:
        return self.sent.payload_frequencies


@dataclass(frozen=True, kw_only=True)
class _Spread(DerivedCode):
    """A residual code with a 0 at each punctured position of the indicator code."""

    indicator: AsSent

    def over_factors(self, fields: Sequence[int]) -> tuple[ConstituentCode, ...]:
        return tuple(_Spread(parent=each, indicator=self.indicator) for each in self.parent.factors)

    def build(self) -> ParityChecks:
        checks, zeros = self.parent.checks, self.indicator.parent.punctured
        count = checks.shape[0] + len(zeros)
        return ParityChecks(
            (count, checks.n + len(zeros)),
            np.append(checks.rows, np.arange(checks.shape[0], count)),
            np.append(self.indicator.kept[checks.columns], zeros),
            np.append(checks.values, np.ones(len(zeros), np.int16)),
            field=checks.field,
            polynomial=checks.polynomial,
        )
