"""Where to read a cell: the thresholds that give the highest capacity."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from barrierlab.analysis.capacity import blahut_arimoto
from barrierlab.core.channel import Channel
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, OptionError

MAX_READS = 255
_GRID = 700  # places that the first search chooses from
_COARSER = 5  # The search for another start takes every fifth of them, for speed.
_MOST_RESTARTED = 6  # levels. With more, another start would cost ten times the first.
_ROUNDS = 12
_LEAST_GAIN = 1e-9
_TINY = 1e-300
_JEFFREYS = 0.5


class BestReads(NamedTuple):
    """The best thresholds for a number of reads.

    Attributes:
        thresholds: Rising, as `channel.reads` takes them.
        capacity: Bits per symbol, with the cell read at them.

    Examples:
        >>> import barrierlab as bl
        >>> len(bl.best_reads(bl.make_channel("levels"), 2).thresholds)
        2
    """

    thresholds: tuple[float, ...]
    capacity: float


def best_reads(channel: Channel | list[Any], count: int) -> BestReads:
    """The thresholds at which a cell has the highest capacity.

    Dynamic programming finds the best of a fine grid for given symbol frequencies, a gradient
    method refines them, and both alternate with the Blahut-Arimoto algorithm.

    Args:
        channel: A channel that declares `analogue_levels`, or a list of such laws. Its own
            thresholds play no part.
        count: How many thresholds, from 1 to 255.

    Returns:
        The thresholds and the capacity with them.

    Examples:
        >>> import barrierlab as bl
        >>> best = bl.best_reads(bl.make_channel("levels", means=[0, 1], sigmas=0.25), 1)
        >>> round(best.thresholds[0], 3), round(best.capacity, 3)
        (0.5, 0.843)
    """
    levels: tuple[Sequence[Any], Sequence[float]] | None
    if isinstance(channel, Channel):
        levels = channel.analogue_levels()
    elif isinstance(channel, list) and channel and all(hasattr(law, "sf") for law in channel):
        levels = channel, ()
    else:
        raise InputError(f"channel={channel!r} is not a channel; make one with make_channel")
    if levels is None:
        problem = f"needs analogue levels, which the channel {name_of(channel)} does not have"
        raise OptionError("reads", count, f"{problem}; use channel=levels, without coupling")
    if isinstance(count, bool) or not isinstance(count, numbers.Integral):
        raise OptionError("reads", count, "is not a whole number of thresholds")
    if not 1 <= count <= MAX_READS:
        raise OptionError("reads", count, f"is out of range; use 1 to {MAX_READS}")
    best = _searched(levels[0], count)
    if not is_sampled(levels[0]):
        return best
    readings = np.unique(np.concatenate([law.readings for law in levels[0]]))
    thresholds = _between_readings(np.array(best.thresholds), readings)
    if count == len(levels[0]) - 1:
        thresholds = _between_readings(_best_for_counts(levels[0], thresholds, readings), readings)
    return best._replace(thresholds=thresholds)


def is_sampled(laws: Sequence[Any]) -> bool:
    """Whether the laws of `analogue_levels` come with their readings."""
    return all(hasattr(law, "readings") for law in laws)


def _best_for_counts(
    laws: Sequence[Any], start: Sequence[float], readings: np.ndarray
) -> np.ndarray:
    """Each threshold in turn moves to another gap, if the counts are then better."""
    from scipy.special import entr

    below = np.zeros((len(laws), len(readings) + 1))
    for row, law in zip(below, laws, strict=True):
        row[np.searchsorted(readings, law.readings) + 1] = law.counts
    below, thresholds = below.cumsum(axis=1), np.array(start)
    cuts = [0, *np.searchsorted(readings, thresholds, side="right"), len(readings)]
    sizes = below[:, -1:] + _JEFFREYS * len(laws)
    inputs = blahut_arimoto((np.diff(below[:, cuts]) + _JEFFREYS) / sizes)[0].inputs
    for at in range(len(thresholds)):
        low, cut, high = cuts[at : at + 3]
        if not low < cut < high:
            continue
        inner = below[:, low + 1 : high]
        sides = np.array([inner - below[:, [low]], below[:, [high]] - inner])
        joint = inputs[:, None] * (sides + _JEFFREYS) / sizes
        equivocation = entr(joint).sum(axis=(0, 1)) - entr(joint.sum(axis=1)).sum(axis=0)
        cuts[at + 1] = best = low + 1 + int(equivocation.argmin())
        if best != cut:
            thresholds[at] = (readings[best - 1] + readings[best]) / 2
    return thresholds


def _between_readings(thresholds: np.ndarray, readings: np.ndarray) -> tuple[float, ...]:
    """Each in the middle half of its gap, and in few digits, which then give the same counts."""
    above = np.searchsorted(readings, thresholds, side="right").clip(1, len(readings) - 1)
    low, gaps = readings[above - 1], np.diff(readings)[above - 1]
    places = thresholds.clip(low + gaps / 4, low + 3 * gaps / 4)
    # Two in one gap, as between levels that lie far apart, stay two.
    is_distinct = np.diff(places, prepend=-np.inf, append=np.inf) > 0
    places = np.where(is_distinct[:-1] & is_distinct[1:], places, thresholds)
    spacing = np.diff(places, prepend=-np.inf, append=np.inf)
    digits = np.ceil(-np.log10(np.min([gaps, spacing[:-1], spacing[1:]], axis=0) / 4))
    return tuple(map(round, places.tolist(), digits.astype(int).tolist()))


def _searched(laws: Sequence[Any], count: int) -> BestReads:
    grid, even = _places(laws), np.ones(len(laws))
    best = _alternated(laws, grid, even / even.sum(), count)
    if count > len(laws) or not 2 < len(laws) <= _MOST_RESTARTED:
        return best
    # With few thresholds it may pay to give up a symbol, which even frequencies need not lead to.
    tails, starts = _tails(laws, grid[::_COARSER]), []
    for inputs in (even - np.eye(len(laws))) / (len(laws) - 1):
        edges = [0, *(_best_of_grid(tails, inputs, count) + 1), -1]
        starts.append(blahut_arimoto(_intervals(tails[..., edges]))[0])
    other = _alternated(laws, grid, max(starts, key=lambda start: start.bits).inputs, count)
    return other if other.capacity > best.capacity + _LEAST_GAIN else best


def _alternated(laws: Sequence[Any], grid: np.ndarray, inputs: np.ndarray, count: int) -> BestReads:
    """The local optimum that these symbol frequencies lead to."""
    tails, best = _tails(laws, grid), BestReads((), -1.0)
    for _ in range(_ROUNDS):
        thresholds = _refined(laws, inputs, grid[_best_of_grid(tails, inputs, count)])
        found = blahut_arimoto(_intervals(_tails(laws, thresholds)))[0]
        gain = found.bits - best.capacity
        if gain > 0:
            best = BestReads(tuple(thresholds.tolist()), found.bits)
        if gain < _LEAST_GAIN:
            break
        inputs = found.inputs
    return best


def _places(laws: Sequence[Any]) -> np.ndarray:
    """Points evenly spaced between the medians of neighbours, and out into the two tails."""
    ends = min(law.ppf(1e-4) for law in laws), max(law.isf(1e-4) for law in laws)
    quartiles = [law.ppf([0.1, 0.5, 0.9]) for law in laws]
    knots = np.unique(np.concatenate([ends, *quartiles]))
    steps = 2 * max(_GRID // len(knots) // 2, 2)  # even, so that each midpoint is among them
    return np.unique(np.linspace(knots[:-1], knots[1:], steps, endpoint=False))


def _tails(laws: Sequence[Any], places: np.ndarray) -> np.ndarray:
    """(2, Q, places + 2): the chance of a value below, and above, each place and ±infinity."""
    edges = np.concatenate([[-np.inf], places, [np.inf]])
    return np.array([[law.cdf(edges) for law in laws], [law.sf(edges) for law in laws]])


def _between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The chance between two places, from whichever tails are small and so keep their digits."""
    return np.where(low[0] > 0.5, low[1] - high[1], high[0] - low[0]).clip(0)


def _intervals(tails: np.ndarray) -> np.ndarray:
    return _between(tails[..., :-1], tails[..., 1:])


def _surprises(joint: np.ndarray) -> np.ndarray:
    """-ln P(sent | output) from P(sent, output), exact also where it is close to 0."""
    joint = joint.clip(_TINY)
    is_top = np.arange(len(joint))[:, None] == joint.argmax(axis=0)
    others = (joint * ~is_top).sum(axis=0)
    top = joint.max(axis=0)
    return np.log1p(others / top) + (np.log(top) - np.log(joint))


def _best_of_grid(tails: np.ndarray, inputs: np.ndarray, count: int) -> np.ndarray:
    """The places that leave the least H(sent | output)."""
    edges = tails.shape[2]
    costs = np.full((edges, edges), np.inf)
    for low in range(edges - 1):
        joint = inputs[:, None] * _between(tails[..., low, None], tails[..., low + 1 :])
        costs[low, low + 1 :] = (joint * _surprises(joint)).sum(axis=0)
    totals, choices = costs[0], []
    for _ in range(count):
        sums = totals[:, None] + costs
        choices.append(sums.argmin(axis=0))
        totals = sums.min(axis=0)
    chosen = [edges - 1]
    for choice in reversed(choices):
        chosen.append(choice[chosen[-1]])
    return np.array(chosen[:0:-1]) - 1


def _refined(laws: Sequence[Any], inputs: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The nearest minimum of ln H(sent | output), which has a slope on quiet cells too."""
    from scipy.optimize import minimize

    unit = min(law.ppf(0.84) - law.ppf(0.5) for law in laws)

    def objective(moves: np.ndarray) -> tuple[float, np.ndarray]:
        order = np.argsort(start + unit * moves)
        places = (start + unit * moves)[order]
        joint = inputs[:, None] * _intervals(_tails(laws, places))
        surprises = _surprises(joint)
        entropy = (joint * surprises).sum() + 1e-250
        densities = inputs[:, None] * np.array([law.pdf(places) for law in laws])
        slopes = -(densities * np.diff(surprises, axis=1)).sum(axis=0) * unit / entropy
        return float(np.log(entropy)), slopes[np.argsort(order)]

    limits = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 200}
    found = minimize(objective, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=limits)
    places = np.sort(start + unit * found.x)
    return places if (np.diff(places) > 0).all() else start
