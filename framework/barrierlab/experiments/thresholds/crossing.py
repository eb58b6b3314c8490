"""The search for the noise level at which one system's block error rate crosses a target."""

import dataclasses
import html
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from barrierlab.core.channel import Channel, nested_options
from barrierlab.core.code import Code
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, suggestion
from barrierlab.simulation.result import Point, Result

_SMALLEST_END, _LARGEST_END = 1e-150, 1e150
_FINEST = 1e-13  # of a linear range
_QUIETER_TRIES = 4  # points spent on an interval that meets the target, where only estimates do


@dataclass(frozen=True, kw_only=True)
class Threshold(Point):
    """The outcome of a threshold search.

    Attributes:
        value: Where the BLER rises through the target for the last time; the range's noisy end if
            the target is still met there. None if it is met nowhere, or the frames do not tell.
        low: With `high`, the interval of `value`: at one end the BLER's own 95% interval lies below
            the target, and at the other above. An end of the range stands in where none does.
        status: "found", "unreachable", "always_met"; "crossed_again" if a quieter channel clearly
            misses the target too; or "inconclusive" if the frames were too few to show any of them.
        note: The same in a sentence, for all but "found".
        points: Every point that was simulated, by its value of the option, from quiet to noisy.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")
        >>> found = bl.find_threshold(
        ...     code, channel, option="p", bler=0.5, between=(0.01, 0.02), workers=1
        ... )
        >>> found.status, found.value
        ('always_met', 0.02)
    """

    value: float | None
    low: float | None
    high: float | None
    status: Literal["found", "unreachable", "always_met", "crossed_again", "inconclusive"]
    note: str
    points: dict[float, Result] = dataclasses.field(repr=False)

    def _columns(self, key: str, target: float) -> dict[str, Any]:
        """Its measures in a table, where `key` was searched for this BLER."""
        tried = list(self.points.values())
        return {
            key: self.value,
            f"{key}_low": self.low,
            f"{key}_high": self.high,
            "bler": target,
            "status": self.status,
            "frames": sum(result.frames for result in tried),
            "bits_per_word": tried[0].bits_per_word,
            "seconds": sum(result.seconds for result in tried),
            "note": self.note,
        }

    def __str__(self) -> str:
        value = "no threshold" if self.value is None else f"threshold {self.value:.4g}"
        ends = "" if self.low is None else f" (95% interval {self.low:.4g} to {self.high:.4g})"
        return f"{value}{ends}: {self.note or self.status}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


def find_crossing(scale: "Scale", bler: float, measure: Callable[[float], Result]) -> Threshold:
    """Scan from quiet to noisy, then bisect the last crossing. `measure` simulates one value."""
    points: dict[float, Result] = {}  # by position on the scale

    def last_crossing(rate: str) -> tuple[float | None, float | None]:
        """The last position where this rate meets the target, and the next one. NaN never does."""
        while True:
            met = [at for at, result in points.items() if getattr(result, rate) <= bler]
            inside = max(met, default=None)
            beyond = min((at for at in points if met and at > max(met)), default=None)
            if inside is None or beyond is None or scale.resolved(inside, beyond):
                return inside, beyond
            points[(inside + beyond) / 2] = measure(scale.value((inside + beyond) / 2))

    for step in range(scale.steps + 1):
        points[step / scale.steps] = result = measure(scale.value(step / scale.steps))
        if result.bler_low > max(0.5, 2 * bler):
            break
    last_crossing("bler")
    # An estimate may meet the target where its interval does not, and a quieter point then can.
    for _ in range(_QUIETER_TRIES):
        seen = [at for at, result in points.items() if 0 < result.bler <= bler]
        quieter = max((at for at in points if seen and at < min(seen)), default=None)
        if quieter is None or any(result.bler_high <= bler for result in points.values()):
            break
        points[(quieter + min(seen)) / 2] = measure(scale.value((quieter + min(seen)) / 2))
    surely_met = last_crossing("bler_high")[0]
    perhaps_met, surely_missed = last_crossing("bler_low")
    inside, beyond = last_crossing("bler")

    option, found = scale.option, {scale.value(at): points[at] for at in sorted(points)}
    # A third party's option may be quieter when it is larger, so this is no error.
    backwards = scale.quiet > scale.noisy and not option.endswith("_db")
    advice = "; the range must give its quiet end first" if backwards else ""
    if perhaps_met is None:
        best = min(found, key=lambda value: found[value].bler_high)
        lowest = found[best].bler if found[best].bler >= 0 else found[best].bler_low
        note = (
            f"BLER {bler:g} cannot be met for {option} from {scale.quiet:g} to {scale.noisy:g}; "
            f"the lowest is {lowest:.2g}, at {option}={best:.3g}{advice}"
        )
        return Threshold(
            value=None, low=None, high=None, status="unreachable", note=note, points=found
        )
    noisiest = 1.0 if surely_missed is None else surely_missed
    low, high = sorted([scale.value(surely_met or 0.0), scale.value(noisiest)])

    def outcome(value: float | None, status: Any, note: str) -> Threshold:
        return Threshold(value=value, low=low, high=high, status=status, note=note, points=found)

    value: float | None = None
    if surely_met == 1 and backwards and points[0].bler_low > bler:
        note = f"BLER {bler:g} is missed at {option}={scale.quiet:g} and met at {scale.noisy:g}"
        low, high = scale.noisy, scale.quiet
        return outcome(None, "inconclusive", note + advice)
    if surely_met == 1:
        note = f"BLER {bler:g} is still met at {option}={scale.noisy:g}, the end of the range"
        value, status = scale.value(1.0), "always_met"
    else:
        if inside is not None and beyond is not None:
            value = _interpolated(scale, points, inside, beyond, bler)
        if value is None or surely_met is None or surely_missed is None:
            note = f"no point has frames enough to show where BLER {bler:g} is "
            if surely_met is None:
                note += "met; raise the stop limits, or use sampler=stratified or sampler=rare"
            else:
                note += "missed; raise the stop limits, or widen the range"
            return outcome(value, "inconclusive", note + advice)
        note, status = "", "found"
    missed = [at for at in sorted(points) if at < (inside or 0) and points[at].bler_low > bler]
    if missed:
        place = f"{option}={scale.value(missed[-1]):.3g}"
        note = f"BLER {bler:g} is crossed more than once: it is missed at {place}{advice}"
    return outcome(value, "crossed_again" if missed else status, note)


def _interpolated(
    scale: "Scale", points: dict[float, Result], inside: float, beyond: float, bler: float
) -> float | None:
    """The crossing between two neighbours, if the first meets the target and the second not."""
    below, above = points[inside], points[beyond]
    unseen = below.bler == 0 and below.bler_high > bler  # It meets it only for want of frames.
    if unseen or not (above.bler > bler or above.bler_low > bler):
        return None
    if below.bler > 0 and above.bler > 0 and not scale.whole:
        share = math.log(bler / below.bler) / math.log(above.bler / below.bler)
        return scale.value(inside + (beyond - inside) * share)
    return scale.value(inside)


@dataclass(frozen=True)
class Scale:
    """Maps positions from 0 (quiet) to 1 (noisy) to an option's values."""

    option: str
    quiet: float
    noisy: float
    whole: bool

    @property
    def logarithmic(self) -> bool:
        return 0 < self.quiet < self.noisy and not self.whole

    @property
    def steps(self) -> int:
        """Of the first scan: three for each decade."""
        return max(8, round(3 * math.log10(self.noisy / self.quiet))) if self.logarithmic else 12

    def value(self, position: float) -> float:
        if self.logarithmic:
            return float(f"{self.quiet * (self.noisy / self.quiet) ** position:.6g}")
        value = self.quiet + (self.noisy - self.quiet) * position
        return round(value) if self.whole else float(f"{value:.6g}")

    def resolved(self, inside: float, beyond: float) -> bool:
        """Whether two positions are close enough: 5% apart, and a 500th of a linear range."""
        if self.logarithmic:
            return self.value(beyond) <= 1.05 * self.value(inside)
        if self.whole:
            return abs(self.value(beyond) - self.value(inside)) <= 1
        # Near 0 a 500th of the range can be many times the value. Decibels are logarithms already.
        near, far = sorted(abs(self.value(position)) for position in (inside, beyond))
        relative = far <= 1.05 * near or self.option.endswith("_db")
        return beyond - inside <= (0.002 if relative else _FINEST)


def search_scale(
    code: Code, channel: Channel, option: str, between: tuple[float, float] | None
) -> Scale:
    """Check a search, without simulating."""
    known = {name: o for name, o in nested_options(channel).items() if o.kind in (int, float)}
    if option not in known:
        advice = suggestion(option, known)
        raise InputError(f"the channel {name_of(channel)} has no number {option} to vary; {advice}")
    whole = known[option].kind is int
    usual = (12, -2) if option.endswith("_db") else (1e-7, 0.5)
    quiet, noisy = between or ((0, code.n) if whole else usual)
    for end in (quiet, noisy):
        if end != 0 and not _SMALLEST_END <= abs(end) <= _LARGEST_END:
            sizes = f"0, or a size from {_SMALLEST_END:g} to {_LARGEST_END:g}"
            raise InputError(f"search.between cannot have the end {end}; use {sizes}")
    if quiet == noisy:
        raise InputError(f"the range of {option} is empty: both its ends are {quiet}")
    if option.endswith("_db") and quiet < noisy:
        raise InputError(f"the quiet end of the range comes first; use [{noisy:g},{quiet:g}]")
    for end in (quiet, noisy):
        channel.with_options({option: end})
    return Scale(option, quiet, noisy, whole)
