"""`bp`, `joint_spa` and `joint` on float64 logs, for LLRs that even the widest lanes cannot hold.

The variable nodes are written here in numpy, across frames. The check nodes are in `log_checks`.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from barrierlab import Code
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.decoders.kernels.message_passing.lanes import Graph
from barrierlab_plugins.decoders.kernels.message_passing.log_checks import binary_pass, field_pass
from barrierlab_plugins.decoders.kernels.message_passing.paper_joint import PATIENCE


class Iteration(NamedTuple):
    """A batch that is being decoded."""

    state: list[np.ndarray]  # each with a row for every frame
    # Updates the state in place. Gives the words, and any log-posteriors (frames, n, Q).
    step: Callable[..., tuple[np.ndarray, np.ndarray | None]]


def iterate(
    code: Code,
    iteration: Iteration,
    limit: int,
    *,
    early_stop: bool,
    steps: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Step each frame until it ends. Gives the words, successes, iterations and last log-scores.

    `steps` (frames, limit, n) is filled with each iteration's words.
    """
    state, frames = iteration.state, len(iteration.state[0])
    words, logs = np.zeros((frames, code.n), np.int16), np.zeros((frames, code.n, code.alphabet))
    success, iterations = np.zeros(frames, bool), np.zeros(frames, np.int32)
    active = np.arange(frames)
    for done in range(1, limit + 1):
        words[active], scores = iteration.step(*state)
        success[active], iterations[active] = code.contains(words[active]), done
        if steps is not None:
            steps[active, done - 1] = words[active]
        ended = success[active] & early_stop | (done == limit)
        if scores is not None:
            logs[active[ended]] = scores[ended]
        if ended.all():
            break
        if ended.any():
            active, state = active[~ended], [each[~ended] for each in state]
    return words, success, iterations, logs


def _sum_product(
    checks: ParityChecks, llrs: np.ndarray, messages: np.ndarray, layered: bool
) -> np.ndarray:
    return binary_pass(Graph(*checks.unsigned()), llrs, messages, layered, False, 1.0, 0.0)


def binary_bp(
    checks: ParityChecks, llrs: np.ndarray, *, layered: bool, min_sum: np.ndarray | None
) -> Iteration:
    """Belief propagation on a binary code, from LLRs (frames, n).

    `min_sum` has that rule's scale and offset for each iteration, or is None for sum-product.
    """
    graph = Graph(*checks.unsigned())
    rows = [(False, 1.0, 0.0)] if min_sum is None else [(True, *row) for row in min_sum.tolist()]
    rules = itertools.chain(rows, itertools.repeat(rows[-1]))

    def step(llrs: np.ndarray, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = llrs + binary_pass(graph, llrs, messages, layered, *next(rules))
        return totals < 0, np.stack([totals, np.zeros_like(totals)], axis=2)

    return Iteration([llrs.astype(np.float64), np.zeros((len(llrs), len(checks.columns)))], step)


def _field_messages(checks: ParityChecks, frames: int) -> np.ndarray:
    shape = (frames, len(checks.columns))
    return np.zeros(shape if checks.field == 2 else (*shape, checks.field))


def _field_sum_product(
    checks: ParityChecks, logs: np.ndarray, messages: np.ndarray, layered: bool
) -> np.ndarray:
    """The sums (frames, n, q) of the new messages. Over GF(2) a message is kept as one LLR."""
    if checks.field == 2:
        llrs = _sum_product(checks, logs[..., 0] - logs[..., 1], messages, layered)
        return np.stack([np.minimum(llrs, 0), np.minimum(-llrs, 0)], axis=2)
    graph, field = Graph(*checks.unsigned()), checks.tables
    return field_pass(graph, checks.values, field, logs, messages, layered)


def field_bp(checks: ParityChecks, logs: np.ndarray, *, layered: bool) -> Iteration:
    """Sum-product on a code over GF(q), from log-likelihoods (frames, n, q)."""

    def step(logs: np.ndarray, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = logs + _field_sum_product(checks, logs, messages, layered)
        return scores.argmax(axis=2), scores

    return Iteration([logs, _field_messages(checks, len(logs))], step)


def bilayer_sum_product(
    indicator: ParityChecks, *residuals: ParityChecks, logs: np.ndarray, layered: bool
) -> Iteration:
    """Sum-product on the bilayer graph, from the logs (frames, n, Q) of prior × likelihood.

    The equations are those of `field_spa`.
    """

    def step(
        logs: np.ndarray,
        for_zero: np.ndarray,
        indicator_messages: np.ndarray,
        *rest: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        # For each factor, its messages, and what they add to each residual symbol's score.
        messages, heard = rest[: len(residuals)], rest[len(residuals) :]
        merged = logs[..., 1:].copy()
        merged[..., 0] = np.logaddexp(logs[..., 0] + for_zero, logs[..., 1])
        for checks, own_messages, own in zip(residuals, messages, heard, strict=True):
            told = sum((other for other in heard if other is not own), merged)
            by_residue = told.reshape(*told.shape[:2], -1, checks.field)
            new = _field_sum_product(
                checks, np.logaddexp.reduce(by_residue, axis=2), own_messages, layered
            )
            own[:] = np.tile(new, by_residue.shape[2])
        total = np.sum(heard, axis=0)
        scores = logs + np.concatenate([total[..., :1], total], axis=2)
        llrs = scores[..., 0] - np.logaddexp.reduce(scores[..., 1:], axis=2)
        for_zero[:] = _sum_product(indicator, llrs, indicator_messages, layered)
        scores[..., 0] += for_zero
        return scores.argmax(axis=2), scores

    # An output that none of the code's symbols can give says nothing.
    logs[logs.max(axis=2) == -np.inf, 1:] = 0
    messages = [_field_messages(checks, len(logs)) for checks in (indicator, *residuals)]
    heard = [np.zeros(logs[..., 1:].shape) for _ in residuals]
    return Iteration([logs, np.zeros(logs.shape[:2]), *messages, *heard], step)


def _sums_by(groups: np.ndarray, count: int, values: np.ndarray) -> np.ndarray:
    """Values (frames, edges), added up over the edges of each row or of each column."""
    indices = np.arange(len(values))[:, None] * count + groups
    sums = np.bincount(indices.ravel(), values.ravel(), minlength=len(values) * count)
    return sums.reshape(len(values), count)


def _transfer(side: int, share: float, llrs: np.ndarray) -> np.ndarray:
    """T3 (14) for the indicator layer's messages, or T1 (13) for the residual layer's."""
    sign = -1 if side else 1
    return sign * np.logaddexp(sign * llrs + np.log1p(-share), np.log(share))


def _decide(indicator: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """(6) with (15) and (16). P(0) ≥ P(2) is decided on the LLRs, since both may round to 1."""
    p0, p2 = np.exp(-np.logaddexp(0, -indicator)), np.exp(-np.logaddexp(0, residual))
    return np.where((indicator < -residual) & (p2 + p2 + p0 > 1), 2, p0 + p0 + p2 < 1)


def paper_joint(
    layers: tuple[ParityChecks, ...],
    llrs: np.ndarray,
    shares: np.ndarray,
    schedule: np.ndarray,
) -> Iteration:
    """Algorithm 1, from initial LLRs (frames, layer, n). The rest is as in `paper_joint`."""

    def step(
        llrs: np.ndarray,
        inputs: np.ndarray,
        own: np.ndarray,
        cross: np.ndarray,
        progress: np.ndarray,
        *messages: np.ndarray,
    ) -> tuple[np.ndarray, None]:
        done, sides, fewest, stalled = progress.T
        if len(schedule):
            sides[:] = schedule[done]
        done += 1
        for side, checks in enumerate(layers):
            frames = np.flatnonzero(sides == side)
            sent = messages[side][frames]
            own[frames, side] = _sum_product(checks, inputs[frames, side], sent, False)
            messages[side][frames] = sent
            told = _transfer(side, shares[side], sent)
            cross[frames, 1 - side] = _sums_by(checks.columns, checks.n, told)
            inputs[frames, side] = llrs[frames, side] + cross[frames, side]
        words = _decide(*(llrs + cross + own).swapaxes(0, 1))
        if not len(schedule):
            counts = [
                (_sums_by(each.rows, each.shape[0], words[:, each.columns] > side) % 2).sum(axis=1)
                for side, each in enumerate(layers)
            ]
            violations = np.choose(sides, counts)
            stalled[:] = np.where(violations < fewest, 0, stalled + 1)
            fewest[:] = np.minimum(fewest, violations)
            leaving = (violations == 0) | (stalled >= np.take(PATIENCE, sides))
            sides[leaving], fewest[leaving] = 1 - sides[leaving], 2**31
        return words, None

    messages = [np.zeros((len(llrs), len(checks.columns))) for checks in layers]
    progress = np.tile([0, 0, 2**31, 0], (len(llrs), 1))
    sums = [np.zeros(llrs.shape), np.zeros(llrs.shape)]
    return Iteration([llrs, llrs.copy(), *sums, progress, *messages], step)
