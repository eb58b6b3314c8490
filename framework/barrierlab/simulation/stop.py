"""When a point has enough frames."""

from dataclasses import dataclass

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.intervals import estimate

STRATIFIED_PRECISION = 0.2


@dataclass(frozen=True, kw_only=True)
class Stop(Plugin):
    """A point ends at the first limit that it reaches. None turns a limit off.

    Attributes:
        errors: Block errors. The stratified sampler seeks errors out, so it ignores this.
        frames: Frames. It is met exactly.
        seconds: Time spent simulating, earlier runs into the same folder included.
        precision: The half-width of the 95% interval, relative to the BLER. Under the stratified
            sampler it is 0.2 unless given.
    """

    errors: int | None = 100
    frames: int | None = 10**7
    seconds: float | None = None
    precision: float | None = None

    def validate(self) -> None:
        limits = {
            name: getattr(self, name) for name in ("errors", "frames", "seconds", "precision")
        }
        for name, limit in limits.items():
            if limit is not None and limit <= 0:
                raise OptionError(name, limit, "is not positive; use null to turn a limit off")
        if set(limits.values()) == {None}:
            raise InputError("every stop limit is off, so the point would never end; set one")

    def reached(self, tally: Tally, *, stratified: bool) -> str | None:
        """The name of a limit that these counts reach."""
        if not stratified and self.errors and tally.block_errors >= self.errors:
            return "errors"
        precision = self.precision or (STRATIFIED_PRECISION if stratified else None)
        if precision and tally.block_errors:
            bler = estimate(tally)
            # The estimate leaves out the strata never sampled, so they must hold next to nothing.
            if bler.precision <= precision and tally.unsampled <= 0.05 * (bler.high - bler.low):
                return "precision"
        if self.frames and tally.frames >= self.frames:
            return "frames"
        if self.seconds and tally.seconds >= self.seconds:
            return "seconds"
        return None

    def errors_wanted(self) -> float:
        """About how many block errors will end a plainly sampled point."""
        return min(self.errors or float("inf"), (2 / (self.precision or 1e-9)) ** 2)
