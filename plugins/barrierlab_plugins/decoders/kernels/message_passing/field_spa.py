"""Sum-product on the bilayer graph with residual checks over GF(q), for Q = q + 1.

The scores are as in `ternary_spa`, one for each symbol. The residual layer sees s0 + s1 for the
field's 0 and s(a + 1) for its element a; the indicator layer sees s0 against all the others. With
s0 impossible and no indicator check, this is plain sum-product for a code over GF(q).

Where Q - 1 has two factor fields, each has a layer of its own. A layer sees, for its element a, the
sum over the residual symbols that are a modulo q, and all of those share what it answers.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import Field, ParityChecks
from barrierlab.simd import (
    LANES,
    inline,
    kernel,
    lane_array,
    lanes_of,
    load,
    mask_of,
    maximum,
    select,
    splat,
    splat_like,
    store,
)
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import (
    Layer,
    sum_product_pass,
)
from barrierlab_plugins.decoders.kernels.message_passing.lanes import (
    ALL_LANES,
    Graph,
    Work,
    admit,
    failing,
    fill,
    retire,
    word_row,
)
from barrierlab_plugins.decoders.kernels.message_passing.odds import (
    Odds,
    exceeds,
    least_message,
    load_odds,
    normal,
    odds_array,
    over,
    plus,
    saturated,
    store_odds,
    times,
)
from barrierlab_plugins.decoders.kernels.message_passing.ternary_spa import emit_logs, start_total


class FieldLayer(NamedTuple):
    """A graph over GF(q) with its messages, which are distributions: q vectors each."""

    graph: Graph
    values: np.ndarray
    field: Field
    messages: np.ndarray  # (edges, q, LANES)
    terms: np.ndarray  # (row weight, q, LANES): the distribution of each term of a row's sum
    sums: np.ndarray  # (row weight + 3, q, LANES): of the terms before each; then three more
    totals: np.ndarray  # (n, q) odds
    updated: np.ndarray  # as in `binary_checks`


class Factors(NamedTuple):
    """The residual layers. There are always two, so that one kernel serves every alphabet."""

    layers: tuple[FieldLayer, FieldLayer]
    used: int


def make_factors(factors: Sequence[ParityChecks], dtype: type, *, layered: bool) -> Factors:
    """Working memory for the one or two residual graphs."""
    layers = [_make_layer(checks, dtype, layered=layered) for checks in factors]
    return Factors((layers[0], layers[-1]), len(layers))


def _make_layer(checks: ParityChecks, dtype: type, *, layered: bool) -> FieldLayer:
    q, heaviest = checks.field, int(checks.row_weights.max(initial=0))
    messages = lane_array(len(checks.columns), q, dtype=dtype)
    messages[:] = 1
    totals = odds_array(checks.n, q, dtype=dtype)
    return FieldLayer(
        graph=Graph(*checks.unsigned()),
        values=checks.values,
        field=checks.tables,
        messages=messages,
        terms=lane_array(heaviest, q, dtype=dtype),
        sums=lane_array(heaviest + 3, q, dtype=dtype),
        totals=totals,
        updated=totals if layered else odds_array(checks.n, q, dtype=dtype),
    )


@inline
def _convolve(left: np.ndarray, right: np.ndarray, result: np.ndarray, field: Field) -> None:
    """The distribution of the sum of two independent elements."""
    for total in range(len(result)):
        chance = splat_like(load(left, 0), 0.0)
        for first in range(len(result)):
            chance += load(left, first) * load(right, field.add[total, field.negative[first]])
        store(result, total, chance)


@inline
def _read_term(layer: FieldLayer, edge: int, term: np.ndarray, fresh: int) -> None:
    """The distribution of an edge's entry × its variable, leaving out the edge's own message."""
    q, totals, messages = len(term), layer.totals[layer.graph.columns[edge]], layer.messages[edge]
    mantissa, exponent = load_odds(totals, 0)
    top, mass = splat_like(exponent, -(2**30)), splat_like(mantissa, 0.0)
    for a in range(q):
        store(messages, a, select(mask_of(fresh), 1.0, load(messages, a)))
        mantissa, exponent = load_odds(totals, a)
        top = maximum(top, normal((mantissa / load(messages, a), exponent))[1])
    for a in range(q):
        mantissa, exponent = load_odds(totals, a)
        chance = saturated((mantissa / load(messages, a), exponent - top))[0]
        store(term, layer.field.multiply[layer.values[edge], a], chance)
        mass += chance
    for a in range(q):
        store(term, a, load(term, a) / mass)


@inline
def _field_pass(layer: FieldLayer, fresh: int) -> None:
    """For each edge, the chance that the row's other terms cancel each value of its own."""
    (row_starts, columns), field, terms, sums = layer.graph, layer.field, layer.terms, layer.sums
    q, others = terms.shape[1], sums[-1]
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        after, spare = sums[-2], sums[-3]
        for a in range(q):
            store(sums, a, 0.0 if a else 1.0)
            store(after, a, 0.0 if a else 1.0)
        for step in range(weight):
            _read_term(layer, first + step, terms[step], fresh)
            if step:
                _convolve(sums[step - 1], terms[step - 1], sums[step], field)
        for step in range(weight - 1, -1, -1):
            edge = first + step
            updated, messages = layer.updated[columns[edge]], layer.messages[edge]
            _convolve(sums[step], after, others, field)
            for a in range(q):
                new = load(others, field.negative[field.multiply[layer.values[edge], a]])
                new += least_message(new)
                mantissa, exponent = load_odds(updated, a)
                store_odds(updated, a, normal((mantissa * (new / load(messages, a)), exponent)))
                store(messages, a, new)
            _convolve(after, terms[step], spare, field)
            after, spare = spare, after


@inline
def _fails(layer: FieldLayer, symbols: np.ndarray, lane: int) -> bool:
    (row_starts, columns), field, q = layer.graph, layer.field, layer.terms.shape[1]
    for row in range(len(row_starts) - 1):
        total = 0
        for edge in range(row_starts[row], row_starts[row + 1]):
            element = max(symbols[columns[edge], lane] - 1, 0)
            if element >= q:  # A division is slow, and only a product of two fields needs it.
                element %= q
            total = field.add[total, field.multiply[layer.values[edge], element]]
        if total:
            return True
    return False


@inline
def _score_of_element(scores: np.ndarray, j: int, a: int, q: int) -> Odds:
    """The sum of the scores of the symbols that hold the element a of GF(q)."""
    odds = load_odds(scores[a + 1], j)
    odds = odds if a else plus(odds, load_odds(scores[0], j))
    for symbol in range(a + 1 + q, len(scores), q):
        odds = plus(odds, load_odds(scores[symbol], j))
    return odds


@inline
def _residual_turn(layer: FieldLayer, scores: np.ndarray, layered: bool, fresh: int) -> None:
    q, n = layer.terms.shape[1], scores.shape[1]
    for j in range(n):
        for a in range(q):
            odds = _score_of_element(scores, j, a, q)
            start_total(layer.totals[j], layer.updated[j], layered, a, odds)
    _field_pass(layer, fresh)
    for j in range(n):
        for a in range(q):
            if a and q == len(scores) - 1:  # One symbol alone holds this element.
                store_odds(scores[a + 1], j, load_odds(layer.updated[j], a))
                continue
            factor = over(load_odds(layer.updated[j], a), _score_of_element(scores, j, a, q))
            if a == 0:
                store_odds(scores[0], j, normal(times(load_odds(scores[0], j), factor)))
            for symbol in range(a + 1, len(scores), q):
                store_odds(scores[symbol], j, normal(times(load_odds(scores[symbol], j), factor)))


@kernel
def propagate(
    work: Work,
    inputs: np.ndarray,
    indicator: Layer,
    residual: Factors,
    scores: np.ndarray,
    non_zero: np.ndarray,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
) -> None:
    """An iteration is a pass over the residual checks and then one over the indicator checks."""
    alphabet, n = scores.shape[:2]
    ones, symbols = np.zeros(n, np.uint16), np.zeros((n, LANES), np.int32)
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        for symbol in range(alphabet):
            fill(work, fresh, inputs[symbol], scores[symbol])
        for factor in range(residual.used):
            _residual_turn(residual.layers[factor], scores, layered, fresh)
        for j in range(n):
            rest = load_odds(scores[1], j)
            for symbol in range(2, alphabet):
                rest = plus(rest, load_odds(scores[symbol], j))
            store_odds(non_zero, j, rest)
            start_total(totals, updated, layered, j, over(load_odds(scores[0], j), rest))
        sum_product_pass(indicator, totals, updated, layered, fresh, ALL_LANES)
        for j in range(n):
            best, choice = normal(times(load_odds(updated, j), load_odds(non_zero, j))), splat(0)
            store_odds(scores[0], j, best)
            for symbol in range(1, alphabet):
                score = load_odds(scores[symbol], j)
                wins = exceeds(score, best)
                best = select(wins, score[0], best[0]), select(wins, score[1], best[1])
                choice = select(wins, symbol, choice)
            store(symbols, j, choice)
            ones[j] = lanes_of(choice > 0)
        failed = failing(indicator.graph, ones, ~busy)
        for factor in range(residual.used):
            layer = residual.layers[factor]
            for lane in range(LANES):
                if not failed >> lane & 1 and _fails(layer, symbols, lane):
                    failed |= 1 << lane
        ended = retire(work, busy, failed)
        written = busy if work.traced else ended
        for lane in range(LANES):
            for j in range(n if written >> lane & 1 else 0):
                work.words[word_row(work, lane), j] = symbols[j, lane]
        emit_logs(work, ended, scores)
        busy ^= ended
