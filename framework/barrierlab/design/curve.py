"""The winner's BLER about the design point, where a few seconds can tell it."""

import functools
import itertools
import math
from operator import attrgetter
from statistics import NormalDist

from barrierlab.design.budget import CURVE_SHARE, Budget, Work
from barrierlab.design.screening import Screen, run_trial
from barrierlab.simulation.task import Task

_NOISE_FACTORS = (2.0, 1.7, 1.45, 1.3, 1.2, 1.12, 1.06, 0.9)
_HIGHEST = 0.5
_LARGEST_PART = 0.15  # of a point's estimate, that one trial may hold
_TRIALS_AT_ONCE = 4
# Of a point's BLER to the design point's. A rough one may be a few times too low, so one that lay
# nearer would overstate the noise margin.
_LEAST_RATIO = 20
_NORMAL = NormalDist()


def curve_about(task: Task, bler: float, frame_effort: float, budget: Budget) -> dict[float, float]:
    """BLERs by noise level: the design point's, and others from the noisiest down.

    An estimate that rests on a few frames is mostly far too low, so the first such ends the curve.
    """
    channel, option = task.channel, task.channel.noise_option
    if not option or not attrgetter(option)(channel) or not 0 < bler < _HIGHEST:
        return {}
    curve, last = {attrgetter(option)(channel): bler}, (math.inf, _HIGHEST)
    deadline = min(budget.reading(budget.spent), budget.grace_end) + CURVE_SHARE * budget.limit
    for factor in _NOISE_FACTORS:
        other = channel.noisier(factor)
        if other is None:
            continue
        share = 1.0 if last[0] == math.inf else (factor - 1) / (last[0] - 1)
        expected = _NORMAL.cdf(_probit(bler) + share * (_probit(last[1]) - _probit(bler)))
        screen = Screen.for_bler(other, task.code, -math.log(max(expected, 1e-300)), task.seed + 1)
        if task.assume:
            screen = screen._replace(assume=task.believed)
        found = _measured(task, screen.within(frame_effort), frame_effort, budget, deadline)
        if found is None or (found > bler) != (factor > 1):
            break
        is_apart = max(found, bler) > _LEAST_RATIO * min(found, bler)
        if found < last[1] and is_apart:
            curve[attrgetter(option)(other)], last = found, (factor, found)
    return dict(sorted(curve.items()))


def _measured(
    task: Task, screen: Screen, frame_effort: float, budget: Budget, deadline: float
) -> float | None:
    trials = list[float]()
    trial = functools.partial(run_trial, task.code, task.chosen_decoder, screen)
    while True:
        numbers = range(len(trials), len(trials) + _TRIALS_AT_ONCE)
        jobs = [Work(screen.frames * frame_effort, functools.partial(trial, n)) for n in numbers]
        results = budget.run(jobs, deadline)
        if not results:
            return None
        trials += [float(sampled.sum()) for sampled, _ in results]
        if min(trials) > _HIGHEST or max(trials) < _LARGEST_PART * sum(trials):
            return sum(trials) / len(trials)


def _probit(bler: float) -> float:
    return _NORMAL.inv_cdf(min(max(bler, 1e-300), 0.999))


def level_at(curve: dict[float, float], bler: float) -> float | None:
    """Where a curve has this BLER. Between two points, a waterfall is straight in probits."""
    for (a, low), (b, high) in itertools.pairwise(curve.items()):
        if 0 < min(low, high) <= bler < max(low, high):
            return a + (b - a) * (_probit(bler) - _probit(low)) / (_probit(high) - _probit(low))
    return None
