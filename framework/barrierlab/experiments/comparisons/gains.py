"""The coding gain of one curve over another, at a target BLER."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from barrierlab.simulation.comparing.significance import Z
from barrierlab.simulation.result import Result

_DRAWS = 20_000
_STEPS = 1001  # between two points, in the search for a parabola's crossing


class Level(NamedTuple):
    """A point of a curve: its noise level, and its log BLER with that log's standard error."""

    level: float
    log_bler: float
    error: float


def levels_of(points: Mapping[float, Result]) -> list[Level | None]:
    """A curve in the order of its levels. None stands for a point with no error or no estimate."""
    levels: list[Level | None] = []
    for level, point in sorted(points.items()):
        if point.bler > 0 and point.bler_low > 0:
            width = math.log(point.bler_high / point.bler_low)
            levels.append(Level(level, math.log(point.bler), width / (2 * Z)))
        else:
            levels.append(None)
    return levels


def usual_target(curves: Sequence[list[Level | None]]) -> float | None:
    """The lowest power of ten that both curves cross; else a BLER in the middle of both."""
    logs = [[each.log_bler / math.log(10) for each in curve if each] or [0.0] for curve in curves]
    low, high = max(map(min, logs)), min(map(max, logs))
    middle = 10 ** ((low + high) / 2)
    powers = (float(f"1e{power}") for power in range(math.ceil(low), min(0, math.floor(high) + 1)))
    for target in (*powers, float(f"{middle:.1g}"), float(f"{middle:.3g}")):
        if target < 1 and all(_crossing(curve, target) for curve in curves):
            return target
    return None


def gain_at(
    target: float,
    axis: str,
    curves: Sequence[list[Level | None]],
    correlations: Mapping[float, float],
) -> dict[str, Any]:
    """The columns of a gain. Each curve is interpolated between the two points about the target.

    The interval is the middle 95% of the gains that normal errors of those points' log BLERs give,
    widened by the error of interpolating.

    Args:
        correlations: Of the two curves' BLERs at each level at which they decoded the same frames.
    """
    crossings = list(filter(None, (_crossing(curve, target) for curve in curves)))
    falling = {one.log_bler > other.log_bler for one, other in crossings}
    if len(crossings) < 2:
        return {"note": f"a curve does not cross BLER {target:g} between two points with errors"}
    if len(falling) > 1:
        return {"note": f"the curves cross BLER {target:g} in opposite directions"}
    levels = sorted({each.level for crossing in crossings for each in crossing})
    is_factor = not axis.endswith("db") and levels[0] > 0

    # The first draw has no error, and so gives the estimate itself.
    noise = np.random.default_rng(0).standard_normal((len(levels), 2, _DRAWS))
    noise[..., 0] = 0
    for level, (first, second) in zip(levels, noise, strict=True):
        shared = correlations.get(level, 0.0)
        second[:] = shared * first + math.sqrt(1 - shared**2) * second
    found, shifts, is_flat = [], [], np.zeros(_DRAWS, bool)
    for side, crossing in enumerate(crossings):
        a, b = (at.log_bler + at.error * noise[levels.index(at.level), side] for at in crossing)
        left, right = (math.log(at.level) if is_factor else at.level for at in crossing)
        found.append(left + (right - left) * (math.log(target) - a) / (b - a))
        is_flat |= (a > b) != (a[0] > b[0])
        shifts.append(
            _interpolation_errors(curves[side], crossing, found[-1][0], target, is_factor=is_factor)
        )
    sign = 1 if falling.pop() else -1
    gains = (found[0] - found[1]) * sign
    errors = [(first - second) * sign for first, second in itertools.product(*shifts)]
    low = np.quantile(np.where(is_flat, -np.inf, gains), 0.025, method="lower") + min(errors)
    high = np.quantile(np.where(is_flat, np.inf, gains), 0.975, method="higher") + max(errors)
    values = np.array([found[0][0], found[1][0], gains[0], low, high])
    with np.errstate(over="ignore"):
        values = np.exp(values) if is_factor else values
    names = ("first_level", "second_level", "gain", "gain_low", "gain_high")
    unit = "factor" if is_factor else "dB" if axis.endswith("db") else "difference"
    return dict(zip(names, values.tolist(), strict=True)) | {"unit": unit, "note": ""}


def _interpolation_errors(
    curve: list[Level | None],
    crossing: tuple[Level, Level],
    straight: float,
    target: float,
    *,
    is_factor: bool,
) -> list[float]:
    """How far from the interpolated crossing, `straight`, that of the bent curve may lie.

    A parabola through each neighbouring point shows it. With no neighbour, the curve may cross
    anywhere between its two points.
    """

    def place(point: Level) -> float:
        return math.log(point.level) if is_factor else point.level

    at = curve.index(crossing[0])
    beside = [*curve[max(at - 1, 0) : at], *curve[at + 2 : at + 3]]
    thirds = [each for each in beside if each and (each.level > 0 or not is_factor)]
    ends = [place(each) for each in crossing]
    if not thirds:
        return [end - straight for end in ends]
    shifts, between = [0.0], np.linspace(ends[0], ends[1], _STEPS) - straight
    for third in thirds:
        points = (*crossing, third)
        offsets = [place(each) - straight for each in points]
        parabola = np.polyfit(offsets, [each.log_bler - math.log(target) for each in points], 2)
        shifts.append(float(between[abs(np.polyval(parabola, between)).argmin()]))
    return shifts


def _crossing(curve: list[Level | None], target: float) -> tuple[Level, Level] | None:
    """The neighbours on either side of the target. Of several such, the steepest."""
    log = math.log(target)
    found = [
        (a, b)
        for a, b in itertools.pairwise(curve)
        if a and b and a.log_bler != b.log_bler and (a.log_bler - log) * (b.log_bler - log) <= 0
    ]
    return max(found, key=lambda pair: abs(pair[0].log_bler - pair[1].log_bler), default=None)
