"""Slow message passing, one frame at a time, written from the equations.

Everything is a float64 log, and nothing saturates. Certainties must not contradict each other.
"""

import functools
import itertools
import math

import numpy as np


def after(iterations, results):
    """What one of the generators below gives after so many iterations."""
    return next(itertools.islice(results, iterations - 1, None))


def _box_plus_two(a, b):
    least = min(abs(a), abs(b))
    if least < 1:
        return 2 * math.atanh(math.tanh(a / 2) * math.tanh(b / 2))
    signed = math.copysign(least, a * b)
    if least == math.inf:
        return signed
    return signed + math.log1p(math.exp(-abs(a + b))) - math.log1p(math.exp(-abs(a - b)))


def box_plus(llrs):
    """The LLR of the sum of independent bits."""
    return functools.reduce(_box_plus_two, map(float, llrs), math.inf)


def min_sum(scale, offset):
    def rule(llrs):
        least = np.abs(llrs).min(initial=np.inf)
        return np.prod(np.sign(llrs)) * max(scale * least - offset, 0)

    return rule


def check_pass(matrix, messages, intrinsic, rule=box_plus, *, layered):
    """Update the check-to-variable LLRs in place."""
    seen = messages if layered else messages.copy()
    for row, entries in enumerate(matrix):
        columns = np.flatnonzero(entries)
        told = list(intrinsic[columns] + np.delete(seen[:, columns], row, axis=0).sum(axis=0))
        messages[row, columns] = [rule(told[:i] + told[i + 1 :]) for i in range(len(columns))]


def belief_propagation(matrix, llrs, rule=box_plus, *, layered):
    """The posterior LLRs after each iteration."""
    messages = np.zeros(matrix.shape)
    while True:
        check_pass(matrix, messages, llrs, rule, layered=layered)
        yield llrs + messages.sum(axis=0)


def probability_domain(matrix, ones, iterations):
    """Gallager's form, as in Ryan's tutorial: P(bit = 1) from the channel's P(bit = 1)."""
    edges = matrix != 0
    to_check = np.where(edges, ones, 0.0)
    for _ in range(iterations):
        zero, one = np.ones(matrix.shape), np.ones(matrix.shape)
        for row, column in np.argwhere(edges):
            zero[row, column] = 0.5 + 0.5 * np.prod(1 - 2 * np.delete(to_check[row], column))
            one[row, column] = 1 - zero[row, column]
        for_zero, for_one = (1 - ones) * zero.prod(axis=0), ones * one.prod(axis=0)
        to_check = edges * (for_one / one) / (for_one / one + for_zero / zero)
    return for_one / (for_one + for_zero)


def field_pass(matrix, field, messages, intrinsic, *, layered):
    """Update the check-to-variable log-distributions (rows, n, q) in place."""
    seen, difference = messages if layered else messages.copy(), field.add[:, field.negative]
    for row, entries in enumerate(matrix):
        columns = np.flatnonzero(entries)
        told = intrinsic + np.delete(seen, row, axis=0).sum(axis=0)
        for column in columns:
            sums = np.where(np.arange(len(difference)), -np.inf, 0)
            for other in columns[columns != column]:
                term = field.multiply[entries[other]]
                sums = np.logaddexp.reduce(sums[difference[:, term]] + told[other], axis=1)
                sums -= sums.max()
            messages[row, column] = sums[field.negative[field.multiply[entries[column]]]]


def field_sum_product(matrix, field, logs, *, layered):
    """The posteriors (n, q) after each iteration, from log-likelihoods (n, q)."""
    messages = np.zeros((*matrix.shape, logs.shape[1]))
    while True:
        field_pass(matrix, field, messages, logs, layered=layered)
        yield _normalised(logs + messages.sum(axis=0))


def joint_sum_product(indicator, residual, field, logs, *, layered):
    """The posteriors (n, Q) after each iteration, from the logs of prior x likelihood (n, Q)."""
    from_indicator = np.zeros(indicator.shape)
    from_residual = np.zeros((*residual.shape, logs.shape[1] - 1))

    def scores(with_indicator, with_residual):
        result = logs.copy()
        if with_indicator:
            result[:, 0] += np.minimum(from_indicator.sum(axis=0), 0)
            result[:, 1:] -= np.maximum(from_indicator.sum(axis=0), 0)[:, None]
        if with_residual:
            total = from_residual.sum(axis=0)
            result += np.hstack([total[:, :1], total])
        return result

    while True:
        s = scores(True, False)
        merged = np.hstack([np.logaddexp(s[:, :1], s[:, 1:2]), s[:, 2:]])
        field_pass(residual, field, from_residual, merged, layered=layered)
        s = scores(False, True)
        llrs = s[:, 0] - np.logaddexp.reduce(s[:, 1:], axis=1)
        check_pass(indicator, from_indicator, llrs, layered=layered)
        yield _normalised(scores(True, True))


def _normalised(logs):
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def fixed(first, second):
    return lambda history: int(len(history) % (first + second) >= first)


def adaptive(history):
    side, turn = 0, []
    for _, violations in history:
        turn.append(violations)
        if violations == 0 or len(turn) - 1 - turn.index(min(turn)) >= (6, 1)[side]:
            side, turn = 1 - side, []
    return side


def algorithm_1(matrices, logs, rho, choose, iterations):
    """The Allerton paper's decoder. `choose` maps the (layer, violations) so far to a layer."""
    (l0, l1, l2), (r0, r1, r2) = logs.T, np.log(rho)
    start = [l0 - np.logaddexp(l1, l2), np.logaddexp(l0, l1) - l2]
    transfer = [
        lambda x: np.logaddexp(r0 + x, r1) - np.logaddexp(r0, r1),
        lambda x: np.logaddexp(r1, r2) - np.logaddexp(r1, r2 - x),
    ]
    messages = [np.zeros(matrix.shape) for matrix in matrices]
    intrinsic, history = list(start), []

    def outside(side):
        return start[side] + transfer[1 - side](messages[1 - side]).sum(axis=0)

    for done in range(1, iterations + 1):
        side = choose(history)
        check_pass(matrices[side], messages[side], intrinsic[side], layered=False)
        intrinsic[side] = outside(side)
        m, mu = (outside(each) + messages[each].sum(axis=0) for each in (0, 1))
        p0, p2 = np.exp(-np.logaddexp(0, -m)), np.exp(-np.logaddexp(0, mu))
        word = np.argmax([p0, 1 - p0 - p2, p2], axis=0)
        word[(word == 0) & (m < -mu)] = 2  # both probabilities have rounded to 1
        violations = [(matrices[0] @ (word > 0) % 2).sum(), (matrices[1] @ (word == 2) % 2).sum()]
        if not any(violations):
            return word, True, done
        history.append((side, violations[side]))
    return word, False, iterations
