"""When a point has enough frames."""

from dataclasses import dataclass, field

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.samplers.base import Sampler

MAX_WITHIN = 1000
_TARGET_MARGIN = 1.5  # pays for testing the interval after every batch


@dataclass(frozen=True, kw_only=True)
class Stop(Plugin):
    """A point ends at the first limit that it reaches. None turns a limit off.

    Attributes:
        errors: Block errors. Only the plain sampler heeds it: the others seek errors out.
        frames: Frames. It is met exactly.
        seconds: Time spent simulating, earlier runs into the same folder included.
        precision: The half-width of the 95% interval, relative to the BLER. For every sampler but
            the plain one it is 0.2 unless given.
        within: In a sweep of several decoders or codes, end each point once one is shown to be
            better, or their BLERs to be within this factor, such as 1.1. It replaces `errors`.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
        >>> stop = bl.Stop(errors=None, precision=0.1)
        >>> bl.simulate(code, channel, stop=stop, workers=1).stopped_by
        'precision'
    """

    errors: int | None = 100
    frames: int | None = 10**7
    seconds: float | None = None
    precision: float | None = None
    within: float | None = field(default=None, metadata={"added": True})

    def validate(self) -> None:
        limits = {
            name: getattr(self, name) for name in ("errors", "frames", "seconds", "precision")
        }
        for name, limit in limits.items():
            if limit is not None and limit <= 0:
                raise OptionError(name, limit, "is not positive; use null to turn a limit off")
        if self.within is not None and not 1 <= self.within <= MAX_WITHIN:
            advice = f"use a factor from 1 to {MAX_WITHIN:,}, such as 1.1 for 10%"
            raise OptionError("within", self.within, f"is out of range; {advice}")
        if self.within and self.precision:
            raise OptionError("precision", self.precision, "has no effect beside stop.within")
        if {*limits.values(), self.within} == {None}:
            raise InputError("every stop limit is off, so the point would never end; set one")

    def reached(self, tally: Tally, sampler: Sampler) -> str | None:
        """The name of a limit that a sampler's counts reach, if there is one."""
        if sampler.stops_on_errors and tally.block_errors >= self._most_errors:
            return "errors"
        precision = self.precision or sampler.precision
        if precision and tally.groups and sampler.is_precise(tally, precision):
            return "precision"
        if self.frames and tally.frames >= self.frames:
            return "frames"
        if self.seconds and tally.seconds >= self.seconds:
            return "seconds"
        return None

    def errors_wanted(self) -> float:
        """About how many block errors will end a plainly sampled point."""
        if self.precision:
            return min(self._most_errors, 4 / self.precision / self.precision)
        return self._most_errors

    @property
    def _most_errors(self) -> float:
        return self.errors if self.errors and not self.within else float("inf")


@dataclass(frozen=True, kw_only=True)
class StopAfterBatch(Stop):
    """Also ends after the batch that passes `enough` frames. A later call repeats none of it."""

    enough: int

    def reached(self, tally: Tally, sampler: Sampler) -> str | None:
        reached = super().reached(tally, sampler)
        return reached or ("frames" if tally.frames >= self.enough else None)


@dataclass(frozen=True, kw_only=True)
class StopNearTarget(Stop):
    """Also ends a point that is clear of a target BLER."""

    target: float

    def reached(self, tally: Tally, sampler: Sampler) -> str | None:
        if tally.groups:
            value, low, high = sampler.estimate(tally)
            # A point with no estimate yet, NaN, goes on: the search interpolates between points.
            is_clear = high < self.target / _TARGET_MARGIN or low > self.target * _TARGET_MARGIN
            if value >= 0 and is_clear:
                return "target"
        return super().reached(tally, sampler)
