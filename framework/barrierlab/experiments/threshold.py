"""The noisiest channel on which a code and decoder still meet a block error rate."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import options_of
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, suggestion
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import chosen_executor, run_task
from barrierlab.simulation.stop import Stop, StopNearTarget
from barrierlab.simulation.task import Task


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """The outcome of a search.

    Attributes:
        value: Where the BLER rises through the target for the last time. None if the target is
            met nowhere in the range; the range's noisy end if it is still met there.
        low: With `high`, the interval of `value`: at one end the BLER's own 95% interval lies below
            the target, and at the other above. An end of the range stands in where none does.
        status: "found", "unreachable", "always_met", or "crossed_again" if a quieter channel
            clearly misses the target too.
        note: The same in a sentence, for all but "found"; or why the value is in doubt.
        points: Every point that was simulated, by its value of the option, from quiet to noisy.
    """

    value: float | None
    low: float | None
    high: float | None
    status: Literal["found", "unreachable", "always_met", "crossed_again"]
    note: str
    points: dict[float, Result] = dataclasses.field(repr=False)


def find_threshold(
    code: Code,
    channel: Channel,
    decoder: Decoder | None = None,
    *,
    option: str,
    bler: float,
    between: tuple[float, float] | None = None,
    stop: Stop | None = None,
    assume: Channel | Mapping[str, Any] | None = None,
    sampler: Literal["plain", "stratified"] = "plain",
    messages: Literal["drawn", "payload"] = "drawn",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Result], object] | None = None,
) -> Threshold:
    """Scan one option of the channel from quiet to noisy, then bisect the last crossing.

    Args:
        option: The channel's option to vary, such as "q".
        bler: The target.
        between: The option's quiet end and its noisy end. By default 1e-7 to 0.5 for a probability,
            12 to -2 for a name ending in `_db`, and 0 to n for a count.

    The other arguments are those of `simulate`, for each point.
    """
    scale = search_scale(code, channel, option, bler, between)
    limits = StopNearTarget(**dataclasses.asdict(stop or Stop()), target=bler)
    base = Task(
        code=code,
        channel=channel,
        decoder=decoder,
        assume=assume,
        sampler=sampler,
        messages=messages,
        seed=seed,
    )
    base.check()
    points: dict[float, Result] = {}  # by position on the scale

    with chosen_executor(workers, executor) as pool:

        def visit(position: float) -> None:
            varied = dataclasses.replace(channel, **{option: scale.value(position)})
            task = dataclasses.replace(base, channel=varied)
            points[position] = run_task(
                task, limits, workers=workers, executor=pool, out=out, progress=progress
            )

        def last_crossing(rate: str) -> tuple[float | None, float | None]:
            """The last position where this rate meets the target, and the next one."""
            while True:
                met = [at for at, result in points.items() if getattr(result, rate) <= bler]
                inside = max(met, default=None)
                beyond = min((at for at in points if met and at > max(met)), default=None)
                if inside is None or beyond is None or scale.resolved(inside, beyond):
                    return inside, beyond
                visit((inside + beyond) / 2)

        for step in range(scale.steps + 1):
            visit(step / scale.steps)
            if points[step / scale.steps].bler_low > max(0.5, 2 * bler):
                break
        sure, unsure = last_crossing("bler_high")[0], last_crossing("bler_low")[1]
        inside, beyond = last_crossing("bler")

    found = {scale.value(at): points[at] for at in sorted(points)}
    # A third party's option may be quieter when it is larger, so this is no error.
    backwards = scale.quiet > scale.noisy and not option.endswith("_db")
    advice = "; the range must give its quiet end first" if backwards else ""
    if inside is None:
        best = min(found, key=lambda value: found[value].bler)
        note = (
            f"BLER {bler:g} cannot be met for {option} from {scale.quiet:g} to {scale.noisy:g}; "
            f"the lowest is {found[best].bler:.2g}, at {option}={best:.3g}{advice}"
        )
        return Threshold(
            value=None, low=None, high=None, status="unreachable", note=note, points=found
        )
    at = inside
    if beyond is not None and points[inside].bler > 0 and not scale.whole:
        below, above = points[inside].bler, points[beyond].bler
        at += (beyond - inside) * math.log(bler / below) / math.log(above / below)
    low, high = sorted([scale.value(sure or 0.0), scale.value(1.0 if unsure is None else unsure)])
    ends = {"value": scale.value(at), "low": low, "high": high}
    missed = [scale.value(p) for p in sorted(points) if p < inside and points[p].bler_low > bler]
    if missed:
        note = f"BLER {bler:g} is crossed more than once: it is missed at {option}={missed[-1]:.3g}"
        return Threshold(**ends, status="crossed_again", note=note + advice, points=found)
    doubt = ""
    if sure is None:
        doubt = f"no point has frames enough to show BLER {bler:g}; raise the stop limits"
        doubt += ", or use sampler=stratified" if sampler == "plain" else ""
    if beyond is None:
        note = f"BLER {bler:g} is still met at {option}={scale.noisy:g}, the end of the range"
        return Threshold(**ends, status="always_met", note=doubt or note, points=found)
    return Threshold(**ends, status="found", note=doubt, points=found)


@dataclass(frozen=True)
class _Scale:
    """Maps positions from 0 (quiet) to 1 (noisy) to an option's values."""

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
        """Whether two positions are close enough: 5% apart, or a 500th of a linear range."""
        if self.logarithmic:
            return self.value(beyond) <= 1.05 * self.value(inside)
        if self.whole:
            return abs(self.value(beyond) - self.value(inside)) <= 1
        return beyond - inside <= 0.002


def search_scale(
    code: Code, channel: Channel, option: str, bler: float, between: tuple[float, float] | None
) -> _Scale:
    """Check a search, without simulating."""
    known = {name: o for name, o in options_of(type(channel)).items() if o.kind in (int, float)}
    if option not in known:
        advice = suggestion(option, known)
        raise InputError(f"the channel {name_of(channel)} has no number {option} to vary; {advice}")
    if not 0 < bler < 1:
        raise InputError(f"the target BLER {bler} is out of range; use a value between 0 and 1")
    whole = known[option].kind is int
    usual = (0, code.n) if whole else (12, -2) if option.endswith("_db") else (1e-7, 0.5)
    quiet, noisy = between or usual
    if quiet == noisy:
        raise InputError(f"the range of {option} is empty: both its ends are {quiet}")
    if option.endswith("_db") and quiet < noisy:
        raise InputError(f"the quiet end of the range comes first; use [{noisy:g},{quiet:g}]")
    for end in (quiet, noisy):
        dataclasses.replace(channel, **{option: end})
    return _Scale(quiet, noisy, whole)
