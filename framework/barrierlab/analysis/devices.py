"""How well the barrier model fits a device, and what its measurements could have missed."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.analysis.capacity import blahut_arimoto
from barrierlab.analysis.reads import MAX_READS, best_reads, is_sampled
from barrierlab.analysis.sampled_cells import (
    CONFIDENCE,
    at_limits,
    channels_in,
    error_rates,
    sampled_cell,
    with_cell,
)
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.declarations import is_memoryless
from barrierlab.core.discrete import column_symbols, hard_transitions, is_discrete
from barrierlab.errors import InputError


class BarrierFit(NamedTuple):
    """The barrier channel that is nearest to another.

    Attributes:
        p: The mean probability that a non-zero symbol falls to 0.
        q: The probability that a 0 rises.
        unexplained: The share of errors that are between non-zero symbols or are erasures, when
            all symbols are written equally often.

    Examples:
        >>> nearest_barrier([[0.75, 0.25], [0.5, 0.5]]).q
        0.25
    """

    p: float
    q: float
    unexplained: float


class PriorShares(NamedTuple):
    """How much of a channel's errors its prior made, when all symbols are written equally often.

    Attributes:
        errors: The share of all errors, with each output taken as its hard symbol.
        unexplained: The share of those that no barrier channel makes.
    """

    errors: float
    unexplained: float


def nearest_barrier(transitions: ArrayLike) -> BarrierFit:
    """The barrier channel with the same rates of errors to and from 0.

    Args:
        transitions: P(read | written), of shape (Q, Q), or (Q, Q + 1) with the erasure last.

    Returns:
        Its p and q, and the share of errors that it cannot make.

    Examples:
        >>> import barrierlab as bl
        >>> bl.nearest_barrier([[0.5, 0.25, 0.25], [0.125, 0.625, 0.25], [0.125, 0, 0.875]])
        BarrierFit(p=0.125, q=0.5, unexplained=0.25)
    """
    matrix = checked_transitions(transitions)
    size = len(matrix)
    if matrix.shape[1] - size not in (0, 1):
        problem = f"a barrier channel has an output for each of its {size} symbols"
        raise InputError(f"{problem}, but this matrix has {matrix.shape[1]}; merge its soft reads")
    errors, unexplained = _error_totals(matrix)
    p, q = matrix[1:, 0].mean(), min(matrix[0, 1:size].sum(), 1.0)
    return BarrierFit(float(p), float(q), _share(unexplained, errors))


def prior_shares(channel: Channel, code: Code) -> PriorShares | None:
    """What the prior made of a channel that was estimated from counts; None for any other."""
    channel = sampled_cell(channel)[1]
    counts, prior = channel.observed_counts(), channel.prior_counts()
    if counts is None or prior is None or not is_discrete(channel):
        return None
    hard = hard_transitions(channel, code)
    made = np.zeros(hard.shape)
    np.add.at(made.T, column_symbols(channel, code)[: prior.shape[1]], prior.T)
    made /= (counts + prior).sum(axis=1, keepdims=True)
    return PriorShares(*map(_share, _error_totals(made), _error_totals(hard)))


def _error_totals(hard: np.ndarray) -> tuple[float, float]:
    """The sum of a hard matrix's errors, and of those that no barrier channel makes."""
    errors = hard * (1 - np.eye(*hard.shape))
    return errors.sum(), errors[1:, 1:].sum() + errors[0, len(hard) :].sum()


def _share(part: float, whole: float) -> float:
    return min(float(part / whole), 1.0) if part else 0.0


def device_summary(channel: Channel, code: Code, reads: int | None) -> dict[str, Any]:
    """The facts that a channel's abilities give, with JSON values."""
    key, cell = sampled_cell(channel)
    facts: dict[str, Any] = {"outputs": channel.prepare(code).outputs, "cell_key": key}
    if is_discrete(channel) and code.alphabet > 2:
        fit = nearest_barrier(hard_transitions(channel, code))
        facts["nearest_barrier"] = {"p": fit.p, "q": fit.q}
        facts["unexplained_errors"] = fit.unexplained
    if cell.observed_counts() is not None:
        facts |= _sample_summary(channel, cell, code)
    laws, own = cell.analogue_levels() or ((), ())
    if reads is None and laws:
        reads = min(len(own) or code.alphabet - 1, MAX_READS)
    if reads is not None:
        best = best_reads(cell, reads)
        facts |= {"best_reads": list(best.thresholds), "best_reads_capacity": best.capacity}
    if laws and is_sampled(laws):
        facts["cell_options"] = cell_options(channel)
        facts["best_reads_capacity"] = _capacity(channel, code, key, reads=best.thresholds)
    if options := cell.best_levels(code.alphabet):
        facts["best_levels"] = {f"{key}.{name}": value for name, value in options.items()}
        facts["best_levels_capacity"] = _capacity(channel, code, key, **options)
    return facts


def _sample_summary(channel: Channel, cell: Channel, code: Code) -> dict[str, Any]:
    counts = np.asarray(cell.observed_counts())
    sizes = counts.sum(axis=1)
    facts: dict[str, Any] = {"tails": tails_of(cell), "counts": counts.astype(int).tolist()}
    facts["sample_sizes"] = [int(size) for size in sizes]
    # The rate at which so many cells show no error one time in twenty; about 3 / size.
    facts["missed_error_rates"] = (-np.expm1(np.log(1 - CONFIDENCE) / sizes)).tolist()
    if shares := prior_shares(cell, code):
        facts["prior_share"], facts["prior_share_of_unexplained"] = shares
    limits = at_limits(channel, code)
    if limits and is_discrete(cell):
        is_error = column_symbols(cell, code) != np.arange(code.alphabet)[:, None]
        facts["error_rates"] = error_rates(cell, code, is_error).T.tolist()
        if channel.transition_matrix(code) is not None and is_memoryless(channel, code):
            bits = [_capacity(each, code) for each in (channel, *limits)]
            facts["capacity_interval"] = [min(bits), max(bits)]
    return facts


def _capacity(channel: Channel, code: Code, key: str = "", **options: Any) -> float:
    """In bits, perhaps with other options of the cell at a key."""
    if options:
        cell = dataclasses.replace(dict(channels_in(channel))[key], **options)
        channel = with_cell(channel, key, cell)
    return blahut_arimoto(np.asarray(channel.transition_matrix(code)))[0].bits


def tails_of(channel: Channel) -> str | None:
    """Where the rare errors of a sampled cell come from: "counts" and a prior, or "fitted"."""
    cell = sampled_cell(channel)[1]
    if cell.observed_counts() is None:
        return None
    return "fitted" if cell.has_fitted_tails() else "counts"


def cell_options(channel: Channel) -> dict[str, list[Any]]:
    """The levels and thresholds at which analogue readings were counted, as config keys."""
    key, cell = sampled_cell(channel)
    laws, reads = cell.analogue_levels() or ((), ())
    if not (laws and is_sampled(laws)):
        return {}
    return {f"{key}.levels": [law.name for law in laws], f"{key}.reads": list(reads)}


def with_levels(channel: Channel, code: Code) -> Channel:
    """The channel; with the best levels, if it is a device that cannot do without a choice."""
    key, cell = channels_in(channel)[0]
    try:
        cell.check(code)
    except InputError:
        options = cell.best_levels(code.alphabet)
        if not options or getattr(cell, "levels", None):
            raise
        return with_cell(channel, key, dataclasses.replace(cell, **options))
    return channel
