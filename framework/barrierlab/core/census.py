"""Means over the words that a barrier code draws: its true rate, and its symbol frequencies."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from barrierlab.algebra import Solutions, SystematicEncoder
from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.constituent import ConstituentCode

# Indicator words are also listed past the size of a sample, if they hold so few symbols in all.
_MOST_LISTED_SYMBOLS = 2**22


class TwoLayerCode(Protocol):
    """What the census reads of a `BarrierCode`."""

    @property
    def n(self) -> int: ...
    @property
    def alphabet(self) -> int: ...
    @property
    def indicator_code(self) -> ConstituentCode | None: ...
    @property
    def residual_code(self) -> ConstituentCode | None: ...
    @property
    def parent_residual_code(self) -> ConstituentCode | None: ...
    @property
    def residual_bases(self) -> tuple[int, ...]: ...
    @property
    def most_residual_symbols(self) -> int: ...
    def encode_residual(self, supports: np.ndarray, messages: np.ndarray) -> Solutions: ...
    def factor_dimensions(self, supports: np.ndarray) -> np.ndarray: ...


class Census(NamedTuple):
    """Means over the words that a barrier code draws.

    Attributes:
        residual_symbols: The mean number of residual message symbols in a word. A residue in one
            of two factor fields counts as the part of a symbol that its bits are.
        symbol_frequencies: The share of each symbol in a fixed sample, of shape (alphabet,).
    """

    residual_symbols: float
    symbol_frequencies: np.ndarray


def take_census(code: TwoLayerCode) -> tuple[Census, float]:
    """The census, and the standard error of its `residual_symbols`, which is 0 if that is exact."""
    rng, indicator = np.random.default_rng(0), code.indicator_code
    # Long words cost more, and vary less.
    size = int(np.clip(2**31 // code.n**2 // (code.alphabet - 2), 4, 2**15))
    if indicator is None:
        supports = np.ones((1, code.n), np.int16)
    else:
        supports = _listed(indicator) if 2**indicator.k <= size else indicator.draw(size, rng)
    repeated = np.tile(supports, (size // len(supports), 1))
    messages = random_symbols(rng, len(repeated), code.most_residual_symbols, code.alphabet - 1)
    residual = code.encode_residual(repeated, messages)
    symbols = np.bincount((repeated + residual.words).ravel(), minlength=code.alphabet)

    bases, mean, error = code.residual_bases, 0.0, 0.0
    by_base = [residual.dimensions] if len(bases) == 1 else code.factor_dimensions(repeated)
    for factor, dimensions in enumerate(by_base):
        if indicator is None or 2**indicator.k <= size:
            found = float(dimensions.mean()), 0.0
        else:
            found = _mean_dimension(code, indicator, factor, supports, dimensions)
        # The factors are sampled on the same supports, so their errors may well add up.
        share = math.log(bases[factor]) / math.log(code.alphabet - 1)
        mean, error = mean + share * found[0], error + share * found[1]
    return Census(mean, symbols / symbols.sum()), error


def _listed(indicator: ConstituentCode) -> np.ndarray:
    return indicator.encode(np.arange(2**indicator.k)[:, None] >> np.arange(indicator.k) & 1)


def _mean_weight(indicator: ConstituentCode) -> float:
    """In a binary linear code, a position is 1 in half of the words, or in none."""
    rng, used = np.random.default_rng(1), np.zeros(indicator.n, bool)
    # 128 random words miss a position of the first kind with probability 2^-128.
    for _ in range(8):
        used |= indicator.draw(16, rng).any(axis=0)
        if used.all():
            break
    return int(used.sum()) / 2


def _exact_mean_dimension(
    code: TwoLayerCode, indicator: ConstituentCode, factor: int
) -> float | None:
    """The mean dimension of a residual factor, where a closed form or a short listing gives it."""
    residual = code.residual_code.factors[factor] if code.residual_code else None
    if code.most_residual_symbols == 0 or (residual and residual.k == 0):
        return 0.0
    if residual and residual.k == code.n:
        return _mean_weight(indicator)
    if residual and residual.k == code.n - 1:
        # The one check costs a symbol, except in the indicator words that are 0 all over it.
        outside = np.flatnonzero(residual.checks.column_weights == 0)
        dimension = 0
        if len(outside):
            subcode = SystematicEncoder(indicator.checks.submatrix(columns=outside))
            dimension = len(subcode.message_positions)
        return _mean_weight(indicator) - 1 + 2.0 ** (dimension - indicator.k)
    if 2**indicator.k * code.n <= _MOST_LISTED_SYMBOLS // (code.alphabet - 2) and code.n <= 256:
        return float(code.factor_dimensions(_listed(indicator))[factor].mean())
    return None


def _mean_dimension(
    code: TwoLayerCode,
    indicator: ConstituentCode,
    factor: int,
    supports: np.ndarray,
    dimensions: np.ndarray,
) -> tuple[float, float]:
    """The mean residual dimension and its standard error, with the weight as a control variate.

    A support's dimension is its weight, less the rank of the residual checks on it. The mean
    weight is known, so only the rank is sampled, unless it varies more than the dimension does.
    """
    exact = _exact_mean_dimension(code, indicator, factor)
    if exact is not None:
        return exact, 0.0
    weight, ranks = _mean_weight(indicator), supports.sum(axis=1) - dimensions
    by_rank = ranks.var() <= dimensions.var()
    samples = weight - ranks if by_rank else dimensions
    mean, count = float(samples.mean()), len(samples)
    if parent := code.parent_residual_code:
        mean = max(mean, weight - (code.n - parent.factors[factor].k))
    # One more deviation of a symbol stands for the supports that are too rare to be in the sample.
    return max(mean, 0.0), math.sqrt((count * samples.var() + 1) / (count * (count - 1)))
