"""Error floors without decoding: light codewords and small stopping sets, and what each costs."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.algebra.light_words import light_supports, light_weight_counts
from barrierlab.analysis.stopping_sets import stopping_sets
from barrierlab.analysis.transitions import checked_transitions, symbol_frequencies
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError

_HEAVIEST, _MOST_LISTED = 24, 300
_SHORT = 512
_STEP, _BINS = 1 / 8, 400  # of log-likelihood ratios: nats, and steps on each side of 0


class FloorTerm(NamedTuple):
    """The sets of one layer, kind and size.

    Attributes:
        kind: `codeword`, or `stopping set` for one that is no codeword.
        bler: What they add to the BLER together.
    """

    layer: str
    kind: str
    size: int
    sets: int
    bler: float


@dataclass(frozen=True, kw_only=True)
class Floor:
    """The leading terms of the union bound. Trapping sets, and any set not found, come on top.

    Attributes:
        terms: The largest first.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("parity", n=5), bl.make_channel("bec", epsilon=1e-3)
        >>> print(bl.counted_floor(code, channel))
        5e-06, mostly from 10 codewords of size 2
    """

    terms: tuple[FloorTerm, ...]

    @property
    def bler(self) -> float:
        """Their sum. It means little where it is not small."""
        return min(1.0, sum(term.bler for term in self.terms))

    def __str__(self) -> str:
        if not self.terms:
            return "none: no light codeword or small stopping set that matters was found"
        layer, kind, size, sets, _ = self.terms[0]
        count = f"{sets:,}" + " or more" * (sets == _MOST_LISTED)
        what = f"{count} {f'{layer} ' * (layer != 'code')}{kind}{'s' * (sets != 1)}"
        return f"{self.bler:.2g}, mostly from {what} of size {size}"


def counted_floor(
    code: Code, channel: Channel, *, joint: bool = True, elimination: bool = True
) -> Floor:
    """The BLER that a code's light codewords and small stopping sets cost, in each layer.

    A codeword costs the exact probability that it makes a rival more probable than the word sent,
    with ties counted as half. With the defaults, no decoder can avoid those errors.

    Args:
        code: A barrier code or a linear code. If it is shaped, the words are those of `encode`.
        channel: A memoryless channel with a transition matrix.
        joint: Whether the decoder tests an indicator word against the residual checks before it
            settles on it. If not, every light indicator codeword is a rival.
        elimination: Whether the decoder solves for erasures. If not, stopping sets count too.

    Returns:
        The terms, and their sum as `bler`.

    Examples:
        >>> import barrierlab as bl
        >>> floor = bl.counted_floor(bl.make_code("hamming"), bl.make_channel("bec", epsilon=1e-3))
        >>> floor.terms[0][2:4]
        (3, 7)
    """
    if not (isinstance(code, Code) and isinstance(channel, Channel)):
        raise InputError("counted_floor takes a code from make_code, and a channel")
    channel.prepare(code)
    if not channel.memoryless or channel.transition_matrix(code) is None:
        needed = "a memoryless channel with a transition matrix"
        raise InputError(f"a floor is counted on {needed}, which {name_of(channel)} is not")
    return floor_of(code, channel, symbol_frequencies(code), joint=joint, elimination=elimination)


def floor_of(
    code: Code,
    channel: Channel,
    frequencies: np.ndarray,
    *,
    joint: bool = True,
    elimination: bool = True,
    guesses: bool = True,
    quick: bool = False,
) -> Floor:
    """`counted_floor` for a channel that suits.

    Args:
        guesses: Whether the decoder picks one of the words that fit its erasures, or gives up.
        quick: With a twentieth of the search for codewords.
    """
    transitions = channel.transition_matrix(code)
    assert transitions is not None
    law = frequencies, checked_transitions(transitions)
    terms = []
    for layer, part, pairs in _rivals(code, *law, joint=joint):
        ratios, punctured = _law_of_ratios(pairs), set(code.punctured.tolist())
        for (kind, size), sets in _sets(part, punctured, elimination, quick).items():
            # A support stands for q - 1 rivals. Where all of it is erased, they tie together.
            erased, rivals = ratios[_BINS] ** size, part.alphabet - 1
            each = erased * (rivals / part.alphabet if guesses else 1)
            each += rivals * max(_loss(ratios, size) - erased / 2, 0) * (kind == "codeword")
            terms += [FloorTerm(layer, kind, size, sets, float(sets * each))] * bool(each)
    return Floor(terms=tuple(sorted(terms, key=lambda term: -term.bler)))


_Pairs = list[tuple[float, np.ndarray, np.ndarray]]
"""Each has a share, P(sent symbol, output), and the same for the rival's symbol in its place."""


def _rivals(
    code: Code, frequencies: np.ndarray, transitions: np.ndarray, *, joint: bool
) -> Iterator[tuple[str, ConstituentCode, _Pairs]]:
    chances = frequencies[:, None] * transitions

    def within(first: int, order: int, field: int) -> _Pairs:
        """The symbols from `first` on that differ in one factor field alone, at equal priors."""
        others, digits = order // field, range(order)
        return [
            (1 / (field - 1), chances[first + a], frequencies[first + a] * transitions[first + b])
            for a in digits
            for b in digits
            if a != b and (a - b) % others == 0
        ]

    if isinstance(code, ConstituentCode):
        for part in code.factors:
            yield "code", part, within(0, code.alphabet, part.alphabet)
    if not isinstance(code, BarrierCode):
        return
    if code.indicator_code:
        # Between 0 and 1 the residual word stays as it is, so the rival is surely a codeword.
        other = chances[1] if joint else chances[1:].sum(axis=0)
        yield "indicator", code.indicator_code, [(1, chances[0], other), (1, other, chances[0])]
    for part in code.parent_residual_code.factors if code.parent_residual_code else ():
        yield "residual", part, within(1, code.alphabet - 1, part.alphabet)


def _law_of_ratios(pairs: _Pairs) -> np.ndarray:
    """The law of ln P(sent) / P(rival) at one position. An impossible rival has no part in it."""
    law = np.zeros(2 * _BINS + 1)
    for share, sent, rival in pairs:
        both = (sent > 0) & (rival > 0)
        steps = np.rint((np.log(sent[both]) - np.log(rival[both])) / _STEP).clip(-_BINS)
        kept = steps <= _BINS
        law += share * np.bincount(steps[kept].astype(int) + _BINS, sent[both][kept], len(law))
    return law


def _loss(law: np.ndarray, size: int) -> float:
    """The probability that the sum of so many ratios is negative, and half that it is 0."""
    total = np.ones(1)
    for _ in range(size):
        total = np.convolve(total, law)
    return float(total[: size * _BINS].sum() + total[size * _BINS] / 2)


def _sets(
    code: ConstituentCode, punctured: set[int], elimination: bool, quick: bool
) -> Counter[tuple[str, int]]:
    """How many sets there are of each kind, by their number of sent positions."""
    checks = code.checks
    found, words = Counter[tuple[str, int]](), set[tuple[int, ...]]()
    exact = None if punctured else light_weight_counts(checks)
    if exact is None:
        words.update(light_supports(checks, _HEAVIEST, _MOST_LISTED, 0.05 if quick else 1))
    # In a long code, only this search reaches the light codewords.
    if not (elimination and (checks.is_dense or (quick and checks.n <= _SHORT))):
        for positions in stopping_sets(checks, punctured=sorted(punctured)).minimal:
            if checks.field == 2 and _is_codeword(checks, positions):
                words.add(positions)
            elif not elimination and positions not in words:
                found["stopping set", len(set(positions) - punctured)] += 1
    weights = Counter(exact or [len(set(each) - punctured) for each in words])
    if exact is None and not punctured:
        # There may be far more pairs of equal columns than were listed.
        pairs = sum(math.comb(len(group), 2) for group in checks.repeated_columns())
        weights[2] = max(weights[2], pairs)
        weights |= _binomial_counts(code)
    return found + Counter({("codeword", weight): count for weight, count in weights.items()})


def _binomial_counts(code: ConstituentCode) -> Counter[int]:
    """About how many supports a dense code's two least weights have: as many as by chance."""
    if not (code.checks.is_dense and (known := code.known_distance())):
        return Counter()
    q, n = code.alphabet, code.n
    step = 1 + (q == 2 and not (code.draw(32, np.random.default_rng(0)).sum(axis=1) % 2).any())
    least = known.value + known.value % step
    weights = [each for each in (least, least + step) if each <= _HEAVIEST]
    return Counter(
        {w: math.comb(n, w) * (q - 1) ** (w - 1) * step // q ** (n - code.k) for w in weights}
    )


def _is_codeword(checks: ParityChecks, positions: tuple[int, ...]) -> bool:
    starts = checks.column_starts
    edges = np.concatenate([checks.column_edges[starts[at] : starts[at + 1]] for at in positions])
    return not (np.bincount(checks.rows[edges]) % 2).any()
