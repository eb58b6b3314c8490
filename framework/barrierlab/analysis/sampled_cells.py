"""A channel that was estimated from a sample, perhaps within another, and how sure it is."""

import numpy as np

from barrierlab.core.averaging import matrix_channel
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.discrete import DiscreteChannel, column_symbols, is_discrete, transitions_of
from barrierlab.simulation.inputs import parts_by_key

CONFIDENCE = 0.95


def channels_in(channel: Channel) -> list[tuple[str, Channel]]:
    """A channel and those nested in it, the innermost first, each with its config key."""
    parts = parts_by_key("channel", channel)
    return [(key, part) for key, part in parts if isinstance(part, Channel)][::-1]


def sampled_cell(channel: Channel) -> tuple[str, Channel]:
    """The innermost channel that comes from counts, with its key; or else the channel itself."""
    sampled = (each for each in channels_in(channel) if each[1].observed_counts() is not None)
    return next(sampled, ("channel", channel))


def with_cell(channel: Channel, key: str, cell: Channel) -> Channel:
    """The channel with another at a config key such as `channel.cell`."""
    rest = key.partition(".")[2]
    return channel.with_options({rest: cell}) if rest else cell


def error_rates(cell: DiscreteChannel, code: Code, is_chosen: np.ndarray) -> np.ndarray:
    """(3, Q): how often each symbol gives the chosen outputs, and the 95% limits of that.

    The limits are Clopper and Pearson's, which rest on the counts alone, and on no prior or fit.
    """
    from scipy.special import betaincinv

    counts = np.asarray(cell.observed_counts())
    rates, outside = (transitions_of(cell, code) * is_chosen).sum(axis=1), (1 - CONFIDENCE) / 2
    seen = (counts * is_chosen[:, : counts.shape[1]]).sum(axis=1)
    others = counts.sum(axis=1) - seen
    low = np.where(seen > 0, betaincinv(seen.clip(1), others + 1, outside), 0)
    high = np.where(others > 0, betaincinv(seen + 1, others.clip(1), 1 - outside), 1)
    return np.array([rates, np.minimum(low, rates), np.maximum(high, rates)])


def at_limits(channel: Channel, code: Code) -> tuple[Channel, Channel] | None:
    """The channel with all error rates at their lower 95% limits, and at their upper ones.

    Each symbol has two rates: that of its barrier errors, and that of its others. None if the
    channel does not come from counts.
    """
    key, cell = sampled_cell(channel)
    if cell.observed_counts() is None or not is_discrete(cell):
        return None
    matrix, read = transitions_of(cell, code), column_symbols(cell, code)
    written = np.arange(code.alphabet)[:, None]
    is_error, is_symbol = read != written, read >= 0
    is_barrier = is_error & is_symbol & ((read == 0) | (written == 0))
    errors = np.zeros((2, *matrix.shape))
    for is_chosen in (is_barrier, is_error & ~is_barrier):
        rates, *limits = error_rates(cell, code, is_chosen)[..., None]
        errors += limits * _shares(np.where(rates > 0, matrix, is_symbol) * is_chosen)
    # Past the errors of a blind guess, more of them would tell the reader more.
    most = np.maximum((matrix * is_error).sum(axis=1, keepdims=True), 1 - 1 / code.alphabet)
    errors *= most / np.maximum(errors.sum(axis=2, keepdims=True), most)
    right = _shares(matrix * ~is_error) * (1 - errors.sum(axis=2, keepdims=True)).clip(0)
    low, high = (matrix_channel(each, read[:-1]) for each in _shares(errors + right))
    return with_cell(channel, key, low), with_cell(channel, key, high)


def _shares(weights: np.ndarray) -> np.ndarray:
    totals = weights.sum(axis=-1, keepdims=True)
    return np.asarray(weights / np.where(totals > 0, totals, 1))
