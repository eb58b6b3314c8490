"""Slow float64 message passing, one frame at a time, written from the equations."""

import numpy as np

SATURATION = 40 * np.log(2)


def box_plus(llrs):
    """The LLR of the sum of independent bits."""
    total = np.inf
    for llr in np.clip(llrs, -SATURATION, SATURATION):
        total = llr if total == np.inf else np.logaddexp(0, total + llr) - np.logaddexp(total, llr)
    return min(total, SATURATION)


def min_sum(scale, offset):
    def rule(llrs):
        return np.prod(np.sign(llrs)) * max(scale * np.abs(llrs).min() - offset, 0)

    return rule


def check_pass(matrix, messages, intrinsic, rule=box_plus, *, layered):
    """Update the check-to-variable LLRs in place."""
    seen = messages if layered else messages.copy()
    for row, entries in enumerate(matrix):
        columns = np.flatnonzero(entries)
        told = intrinsic[columns] + seen[:, columns].sum(axis=0) - seen[row, columns]
        messages[row, columns] = [rule(np.delete(told, i)) for i in range(len(columns))]


def belief_propagation(matrix, llrs, iterations, rule=box_plus, *, layered):
    messages = np.zeros(matrix.shape)
    for _ in range(iterations):
        check_pass(matrix, messages, llrs, rule, layered=layered)
    return llrs + messages.sum(axis=0)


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
    """Update the check-to-variable distributions (rows, n, q) in place."""
    seen, size = messages if layered else messages.copy(), len(field.inverse)
    for row, entries in enumerate(matrix):
        columns = np.flatnonzero(entries)
        told = intrinsic * np.delete(seen, row, axis=0).prod(axis=0)
        for column in columns:
            sums = np.eye(size)[0]
            for other in columns[columns != column]:
                grown = np.zeros(size)
                term = field.multiply[entries[other]]
                np.add.at(grown, field.add[:, term], np.outer(sums, told[other]))
                sums = grown / grown.sum()
            messages[row, column] = sums[field.negative[field.multiply[entries[column]]]]


def joint_sum_product(indicator, residual, field, weights, iterations, *, layered):
    """The posteriors (n, Q), from prior x likelihood (n, Q)."""
    from_indicator = np.zeros(indicator.shape)
    from_residual = np.ones((*residual.shape, weights.shape[1] - 1))

    def scores(with_indicator, with_residual):
        result = weights.copy()
        if with_indicator:
            result[:, 0] *= np.exp(from_indicator.sum(axis=0))
        if with_residual:
            product = from_residual.prod(axis=0)
            result *= np.hstack([product[:, :1], product])
        return result

    for _ in range(iterations):
        s = scores(True, False)
        merged = np.hstack([s[:, :1] + s[:, 1:2], s[:, 2:]])
        field_pass(residual, field, from_residual, merged, layered=layered)
        s = scores(False, True)
        llrs = np.log(s[:, 0] / s[:, 1:].sum(axis=1))
        check_pass(indicator, from_indicator, llrs, layered=layered)
    s = scores(True, True)
    return s / s.sum(axis=1, keepdims=True)


def algorithm_1(matrices, weights, rho, choose, iterations):
    """The Allerton paper's decoder. `choose` maps the (layer, violations) so far to a layer."""
    with np.errstate(divide="ignore"):
        start = np.log([weights[:, 0], weights[:, :2].sum(axis=1)])
        start -= np.log([weights[:, 1:].sum(axis=1), weights[:, 2]])
    transfer = [
        lambda x: np.log((rho[0] * np.exp(x) + rho[1]) / (rho[0] + rho[1])),
        lambda x: -np.log((rho[1] + rho[2] * np.exp(-x)) / (rho[1] + rho[2])),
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
        violations = [(matrices[0] @ (word > 0) % 2).sum(), (matrices[1] @ (word == 2) % 2).sum()]
        if not any(violations):
            return word, True, done
        history.append((side, violations[side]))
    return word, False, iterations
