"""The linear codes inside a code, each with the channel that its codewords see."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import field_tables
from barrierlab.analysis.counting.pairwise import PairwiseErrors
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode


class CountedLayer(NamedTuple):
    """A linear code whose words turn the word sent into a rival.

    Attributes:
        errors: At a typical position.
        fewest_errors: At the position, or for the difference of symbols, that errs least.
        depends_on: The codes whose sent symbols change `errors`, which takes them as independent.
        has_all_rivals: Whether the layer's words give every rival that there is.
    """

    name: str
    code: ConstituentCode
    errors: PairwiseErrors
    fewest_errors: PairwiseErrors
    depends_on: tuple[ConstituentCode, ...]
    has_all_rivals: bool


def layers(
    code: Code, frequencies: np.ndarray, transitions: np.ndarray, *, joint: bool
) -> Iterator[CountedLayer]:
    """A linear code's factors; or a barrier code's indicator code and residual factors."""
    if isinstance(code, ConstituentCode):
        yield from _linear_layers("code", code, transitions)
    elif isinstance(code, BarrierCode):
        yield from _barrier_layers(code, frequencies, transitions, joint)


def _barrier_layers(
    code: BarrierCode, frequencies: np.ndarray, transitions: np.ndarray, joint: bool
) -> Iterator[CountedLayer]:
    indicator, residual = code.indicator_code, code.residual_code
    if indicator is None:
        if residual is not None:
            yield from _linear_layers("residual", residual, transitions[1:])
        return
    # Shaping changes the share of zeros at the message positions alone. The others have 1/2.
    zeros = float(frequencies[0]) if code.shaped else 0.5
    message_zeros = 0.5 + (zeros - 0.5) * code.n / max(indicator.k, 1)
    fewest_zeros = float(np.clip(message_zeros, 0, 0.5))
    fewest_non_zeros = float(np.clip(1 - message_zeros, 0, 0.5))
    # With a residual code for each support, a rival is a codeword only by chance.
    if residual is not None:
        shares = 1 - zeros, fewest_non_zeros
        yield from _linear_layers("residual", residual, transitions[1:], indicator, shares)
    if joint and residual is None:
        return
    # The residual checks can only make a run of the symbol 1 likelier than this.
    given_non_zero = transitions[1:] / (code.alphabet - 1)
    # Between 0 and 1 the residual word stays as it is, so the rival is surely a codeword.
    non_zero = given_non_zero[0] if joint else given_non_zero.sum(axis=0)

    def errors(zero_share: float, non_zero_share: float) -> PairwiseErrors:
        sent = np.stack([zero_share * transitions[0], non_zero_share * non_zero])
        erasure = sent[:, sent[0] == sent[1]].sum()
        return PairwiseErrors(sent, sent[::-1], float(erasure))

    typical, fewest = errors(zeros, 1 - zeros), errors(fewest_zeros, fewest_non_zeros)
    yield CountedLayer("indicator", indicator, typical, fewest, (indicator,), has_all_rivals=False)


def _linear_layers(
    name: str,
    code: ConstituentCode,
    transitions: np.ndarray,
    indicator: ConstituentCode | None = None,
    shares: tuple[float, float] = (1, 1),
) -> Iterator[CountedLayer]:
    """`shares` is how often a position holds one of the code's symbols: typically, and at least."""
    order, (typical_share, least_share) = code.alphabet, shares
    erasure = float(transitions[0, (transitions == transitions[0]).all(axis=0)].sum())
    for part in code.factors:
        rivals = _rival_symbols(order, part.alphabet)
        depends_on: tuple[ConstituentCode, ...] = (indicator,) if indicator else ()
        if _is_symmetric(transitions):
            rivals = rivals[:1]
        else:
            depends_on += (part,)
        roots = np.sqrt(transitions)
        safest = min(rivals, key=lambda symbols: (roots * roots[symbols]).sum())

        def errors(chosen: np.ndarray, share: float) -> PairwiseErrors:
            chances = share / chosen.size * transitions
            sent = np.tile(chances, (len(chosen), 1))
            return PairwiseErrors(sent, chances[chosen.ravel()], share * erasure)

        typical, fewest = errors(rivals, typical_share), errors(safest[None], least_share)
        has_all_rivals = indicator is None and len(code.factors) == 1
        yield CountedLayer(name, part, typical, fewest, depends_on, has_all_rivals)


def _rival_symbols(order: int, field: int) -> np.ndarray:
    """(field - 1, order): each symbol, after a non-zero element is added in one factor."""
    symbols, others = np.arange(order), order // field
    symbol_of = np.zeros((field, others), np.int64)
    symbol_of[symbols % field, symbols % others] = symbols
    return symbol_of[field_tables(field).add[1:, symbols % field], symbols % others]


def _is_symmetric(transitions: np.ndarray) -> bool:
    """Whether the LLR between two symbols has the same moments for every ordered pair."""
    differ = ~np.eye(len(transitions), dtype=bool)
    for tilt in (0.25, 0.5):
        moments = (transitions**tilt @ transitions.T ** (1 - tilt))[differ]
        if not np.allclose(moments, moments[0], rtol=1e-6, atol=0):
            return False
    return True
