"""The rates that a task's counts give."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.intervals import clopper_pearson, estimate, weighted_gamma


class Header(NamedTuple):
    """What is saved about a task beside its counts."""

    key: str
    parameters: dict[str, Any]
    created: float
    n: int
    bits_per_word: float


class Breakdown(NamedTuple):
    """The frames that had one number of channel errors, and how often they failed."""

    frames: int
    block_errors: int
    bler: float
    bler_low: float
    bler_high: float


@dataclass(frozen=True, kw_only=True)
class Result:
    """One point. Counts are raw; under the stratified sampler every rate is weighted.

    Attributes:
        key: The name of the saved counts.
        parameters: The task as flat config keys, such as "channel.q".
        created: When the task was first run, in seconds since 1970.
        block_errors: Declared failures, and words with any wrong symbol.
        undetected_errors: Wrong words reported as a success.
        map_errors: Wrong codewords at least as probable as the one sent.
        bler_low: With `bler_high`, the 95% interval of `bler`.
        map_bler: The rate of `map_errors`.
        symbol_error_rate: Over all n symbols. One left erased is wrong.
        bit_error_rate: Over the message bits.
        seconds: Wall time of simulating, without start-up and compilation.
        stopped_by: The limit that ended the point; None if it is unfinished.
        by_errors: The same frames, by their number of channel errors.
    """

    key: str = field(repr=False)
    parameters: dict[str, Any] = field(repr=False)
    created: float = field(repr=False)
    frames: int
    block_errors: int
    undetected_errors: int
    map_errors: int
    bler: float
    bler_low: float
    bler_high: float
    map_bler: float
    symbol_error_rate: float
    bit_error_rate: float
    mean_iterations: float
    seconds: float
    bits_per_word: float
    stopped_by: str | None
    by_errors: dict[int, Breakdown] = field(repr=False)


def summarise(header: Header, tally: Tally) -> Result:
    """The result that the counts so far give."""
    strata = tally.strata.values()

    def mean(name: str) -> float:
        return sum(getattr(counts, name) / counts.frames for counts in strata)

    bler, bits = estimate(tally), header.bits_per_word
    return Result(
        key=header.key,
        parameters=header.parameters,
        created=header.created,
        frames=tally.frames,
        block_errors=tally.block_errors,
        undetected_errors=sum(counts.undetected_errors for counts in strata),
        map_errors=sum(counts.map_errors for counts in strata),
        bler=bler.value,
        bler_low=bler.low,
        bler_high=bler.high,
        map_bler=min(mean("map_weight"), bler.value),
        symbol_error_rate=min(mean("symbol_errors") / header.n, 1.0),
        bit_error_rate=min(mean("bit_errors") / bits, 1.0) if bits else 0.0,
        mean_iterations=mean("iterations") / (mean("weight") or 1.0),
        seconds=tally.seconds,
        bits_per_word=bits,
        stopped_by=tally.stopped_by,
        by_errors=_breakdown(tally),
    )


def _breakdown(tally: Tally) -> dict[int, Breakdown]:
    if () in tally.strata:
        return {
            errors: Breakdown(frames, failed, *clopper_pearson(failed, frames))
            for errors, (frames, failed) in sorted(tally.strata[()].by_errors.items())
        }
    breakdown = {}
    for errors in sorted({sum(stratum) for stratum in tally.strata}):
        strata = {at: counts for at, counts in tally.strata.items() if sum(at) == errors}
        total = sum(strata.values(), Counts())
        if chance := sum(counts.weight / counts.frames for counts in strata.values()):
            rates = (min(rate / chance, 1.0) for rate in weighted_gamma(strata, tally.chances))
            breakdown[errors] = Breakdown(total.frames, total.block_errors, *rates)
    return breakdown
