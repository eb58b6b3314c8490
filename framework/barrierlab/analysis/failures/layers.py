"""A code's layers, and what a wrong word looks like on the Tanner graph of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from barrierlab.algebra import ERASED, ParityChecks
from barrierlab.algebra.field import characteristic, element_digits
from barrierlab.analysis.puncturing import peeled
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode

INDICATOR, RESIDUAL, WHOLE = "indicator", "residual", "code"


@dataclass(frozen=True)
class Layer:
    """A linear code on its own, or one part of a barrier code.

    Words are those of the whole code, with the positions on their last axis.

    Attributes:
        part: None for a residual code that changes with the support, which has no one graph.
        alone: Whether the code has no other layer.
    """

    role: str
    part: ConstituentCode | None
    alone: bool

    @cached_property
    def factors(self) -> list[ParityChecks]:
        """The layer's matrix; or two, where its alphabet is a product of two fields."""
        return [factor.checks for factor in self.part.factors] if self.part else []

    @cached_property
    def checks(self) -> ParityChecks:
        """The layer's Tanner graph. A second factor's checks are numbered after the first's."""
        first, *others = self.factors
        if not others:
            return first
        starts = np.cumsum([0, *(each.shape[0] for each in self.factors)])
        rows = [each.rows + start for each, start in zip(self.factors, starts, strict=False)]
        columns = np.concatenate([each.columns for each in self.factors])
        return ParityChecks((int(starts[-1]), first.n), np.concatenate(rows), columns)

    def wrong(self, words: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Where the words are wrong in this layer. An erasure counts as some non-zero symbol."""
        if self.role == INDICATOR:
            return (words != 0) != (sent != 0)
        return (words != sent) & (self.alone | ((words != 0) & (sent != 0)))

    def unknown(self, received: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Where the channel erased this layer's symbol. A downward error erases a residual one."""
        return (received <= 0) & (sent > 0) if self.role == RESIDUAL else received == ERASED

    def unsatisfied(self, words: np.ndarray) -> np.ndarray:
        """(words, checks): the checks that fail, or that hold an erasure."""
        if self.role == INDICATOR:
            return self._failing(words != 0)
        holes = _row_sums(self.checks, words[:, self.checks.columns] == ERASED) > 0
        symbols = words - 1 if self.role == RESIDUAL else words
        return holes | self._failing(np.maximum(symbols, 0))

    def fails_only_crc(self, word: np.ndarray) -> bool:
        """Whether some checks of a CRC inside the layer's code fail, and no other."""
        if not (self.part and self.part.crc_rows):
            return False
        others, of_crc = np.split(self.unsatisfied(word[None])[0], [-self.part.crc_rows])
        return bool(of_crc.any() and not others.any())

    def odd_checks(self, positions: np.ndarray) -> np.ndarray:
        """The checks that fail if 1 is added at each of the positions, which are a mask."""
        return self._failing(positions[None])[0]

    def _failing(self, symbols: np.ndarray) -> np.ndarray:
        values = symbols.astype(np.int16)
        return np.hstack([_has_syndrome(each, values % each.field) for each in self.factors])

    def stopping_set_in(self, positions: np.ndarray) -> np.ndarray:
        """The largest stopping set inside a mask of positions: what peeling leaves of them."""
        return np.logical_or.reduce([peeled(each, positions) for each in self.factors])

    @cached_property
    def equal_columns(self) -> dict[int, tuple[int, ...]]:
        """For each position whose column is repeated, up to a factor, all that have that column."""
        groups = [group for each in self.factors for group in each.repeated_columns()]
        return {position: tuple(group) for group in groups for position in group}


def _has_syndrome(checks: ParityChecks, symbols: np.ndarray) -> np.ndarray:
    order, terms = checks.field, symbols[:, checks.columns]
    if order == 2:
        return _row_sums(checks, terms) % 2 > 0
    terms = checks.tables.multiply[checks.values, terms]
    sums = [_row_sums(checks, digit[terms]) for digit in element_digits(order).T]
    return np.any(np.array(sums) % characteristic(order), axis=0)


def _row_sums(checks: ParityChecks, by_edge: np.ndarray) -> np.ndarray:
    """Values (words, edges), added up over each check."""
    running = np.zeros((len(by_edge), by_edge.shape[1] + 1), np.int32)
    np.cumsum(by_edge, axis=1, out=running[:, 1:])
    return np.diff(running[:, np.append(0, checks.row_weights.cumsum())], axis=1)


def layers_of(code: Code) -> list[Layer]:
    """A barrier code's indicator layer, if it has one, and its residual layer; or the one layer."""
    if not isinstance(code, BarrierCode):
        return [Layer(WHOLE, code if isinstance(code, ConstituentCode) else None, alone=True)]
    if code.indicator_code is None:
        return [Layer(RESIDUAL, code.residual_code, alone=True)]
    parts = {INDICATOR: code.indicator_code, RESIDUAL: code.residual_code}
    return [Layer(role, part, alone=False) for role, part in parts.items()]
