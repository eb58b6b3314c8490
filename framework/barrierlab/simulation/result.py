"""The one result type: the rates that a task's counts give, which are also a row of a table."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

import numpy as np

from barrierlab.simulation.counts import BIT, LOSSES, MAP, PLAIN, SYMBOL, Tally
from barrierlab.simulation.intervals import Estimate
from barrierlab.simulation.samplers import SAMPLERS
from barrierlab.simulation.samplers.base import Breakdown, Core, IntervalKind, Rates, Sampler
from barrierlab.simulation.task import Task

COUNTER_PREFIX = "mean_"
"""Starts the column of each of a decoder's counters, so that no name is a formula or a clash."""

_SMALLEST_ESTIMATE = 1e-290  # A frame's weight is a float64, and is held above about 1e-300.
# A weighted `message_bler` is left empty if its upper limit is so many times looser than the
# BLER's. About one failure's worth of evidence: more would show figures that rest on less.
_LOOSEST_MESSAGE_LIMIT = 4

_NO_FRAMES = Rates(
    losses=np.full(len(LOSSES), math.nan),
    mean_iterations=math.nan,
    by_errors={},
    effective_failures=0.0,
    note="no estimate: stop.seconds passed before the first batch ended",
)


class Header(NamedTuple):
    """What is saved about a task beside its counts.

    Attributes:
        frames: `Task.frames_identity`. Empty in format 1.
        identity: The digests behind `key`, by what each covers. Empty in format 1.
        data_bits: `Task.data_bits`. None before format 4.
    """

    key: str
    parameters: dict[str, Any]
    created: float
    n: int
    bits_per_word: float
    frames: str = ""
    identity: dict[str, str] = {}  # noqa: RUF012
    data_bits: float | None = None


class Point:
    """A row of a table or a figure: a `Result`, or a threshold.

    Attributes:
        parameters: What was asked, as flat config keys. After `told_apart`, as they are shown.
        asked: After `told_apart`, the parameters as they were given.
        measures: What was found, by column. None is an empty cell.
        record: Its curve and its files; see `reporting.points`. Empty if only counts were saved.
        channel: The channel itself, which a point is given for a plot's bounds.
    """

    key: str
    parameters: dict[str, Any]
    measures: Mapping[str, Any]
    created: float = 0.0
    asked: Mapping[str, Any] = {}
    record: Mapping[str, Any] = {}
    channel: Any = None
    by_errors: Mapping[int, Breakdown] = {}
    cores: Sequence[Core] = ()

    def __init__(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def changed(self, **attributes: Any) -> Self:
        """A copy with other values of some attributes."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **attributes)
        return twin

    @property
    def outcome(self) -> str:
        """The measure that a plot shows. Its interval is in the measures `_low` and `_high`."""
        return self.parameters.get("search.key", "bler")

    def along(self, axis: str | None) -> Mapping[str, Any]:
        """The parameters, where a key that follows this axis shows its link, as `${channel.q}`."""
        if axis is None or self.record.get("axis") != axis:
            return self.parameters
        row = dict(self.parameters)
        for key, link in self.record.get("links", {}).items():
            version = getattr(row.get(key), "number", 1)  # of a `FileVersion`
            row[key] = row[key].of(link, f"version {version}", 0) if version > 1 else link
        return row


@dataclass(frozen=True, kw_only=True)
class Result(Point):
    """One point of a curve. Counts are raw, and every rate is weighted back to the true channel.

    Attributes:
        key: The name of the saved counts.
        parameters: The task as flat config keys, such as "channel.q".
        created: When the task was first run, or taken up again after another, in Unix time.
        frames: The frames that were decoded.
        block_errors: Declared failures, and words with any wrong symbol.
        undetected_errors: Wrong words reported as a success.
        map_errors: Wrong codewords at least as probable as the one sent. None where the true
            likelihood or prior of a word is not known.
        bler: The block error rate. It and the other rates are NaN, with a `note`, where the frames
            so far give no estimate of the whole.
        bler_low: With `bler_high`, the 95% interval of `bler`.
        map_bler: The rate of `map_errors`, or NaN. No decoder has a lower BLER.
        message_bler: The rate of frames with a wrong message bit, whether or not the decoder
            declared a failure. NaN where weighted frames showed block errors, but too few of these.
        message_bler_low: With `message_bler_high`, its 95% interval.
        symbol_error_rate: Over all n symbols. One left erased is wrong.
        bit_error_rate: Over the message bits. One that an erasure leaves open is wrong.
        uber: JEDEC's uncorrectable bit error rate: `bler` over the bits of a word, less a CRC's.
        uber_high: Its 95% upper limit.
        undetected_rate: The rate of `undetected_errors`. NaN where none was seen, or too few of the
            frames that could hold them were sampled.
        undetected_rate_high: Its 95% upper limit, which is at most `bler_high`.
        mean_iterations: Of the decoder.
        iterations_p99: The least number that at most 1% of the true channel's frames exceed.
        iterations_max: The most that any of the `frames` took, however rare its noise.
        seconds: Wall time of simulating, without start-up and compilation.
        bits_per_word: Of the words that were sent.
        stopped_by: The limit that ended the point; None if it is unfinished.
        by_errors: The same frames, by their number of channel errors.
        interval: What the interval rests on: a proof, sampling that also covers what was not seen,
            or an estimate from the failures that were found.
        effective_failures: How many plainly sampled failures would give the same precision.
        note: What a reader must know about the estimate. Usually empty.
        cores: From the rare sampler: the sets of positions that account for most of the BLER.
        share_cores: From the rare sampler, and else None: the part of the BLER that lies on those.
        share_converged: The part of the rest on which the decoder ended by itself.
        share_unconverged: The part on which it used all its iterations.
        counters: The mean of each of the decoder's own counters over a frame, by its name.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0)
        >>> print(bl.simulate(code, channel, stop=bl.Stop(frames=1000), workers=1))
        BLER below 0.00368 (95% upper limit), 0 errors in 1,000 frames
    """

    key: str = field(repr=False)
    parameters: dict[str, Any] = field(repr=False)
    created: float = field(repr=False)
    by_errors: dict[int, Breakdown] = field(repr=False)
    cores: tuple[Core, ...] = field(default=(), repr=False)
    counters: dict[str, float] = field(default_factory=dict, repr=False)
    # The columns of a table, in their order.
    frames: int
    block_errors: int
    undetected_errors: int
    map_errors: int | None
    bler: float
    bler_low: float
    bler_high: float
    map_bler: float
    message_bler: float = math.nan
    message_bler_low: float = math.nan
    message_bler_high: float = math.nan
    symbol_error_rate: float
    bit_error_rate: float
    uber: float = math.nan
    uber_high: float = math.nan
    undetected_rate: float = math.nan
    undetected_rate_high: float = math.nan
    mean_iterations: float
    iterations_p99: float = math.nan
    iterations_max: float = math.nan
    bits_per_word: float
    seconds: float
    stopped_by: str | None
    interval: IntervalKind = "sampled"
    effective_failures: float = 0.0
    note: str = ""
    share_cores: float | None = None
    share_converged: float | None = None
    share_unconverged: float | None = None
    # What the rates rest on. These are no fields, so that `dataclasses.asdict` gives plain numbers.
    tally = Tally()
    frames_identity = ""
    task = cast(Task | None, None)
    folder = cast(Path | None, None)

    @cached_property
    def measures(self) -> dict[str, Any]:  # type: ignore[override]
        """Its columns in a table, the decoder's counters last. A rate with no estimate is None."""
        values = {name: getattr(self, name) for name in COLUMNS}
        values |= {COUNTER_PREFIX + name: mean for name, mean in self.counters.items()}
        unknown = [name for name, x in values.items() if isinstance(x, float) and math.isnan(x)]
        return values | dict.fromkeys(unknown)

    @property
    def sampler(self) -> type[Sampler]:
        """The sampler that made the counts, and knows how to read them."""
        return SAMPLERS[self.parameters["sampler"]]

    def __getstate__(self) -> dict[str, Any]:
        # A task may hold a class that cannot be pickled.
        return vars(self) | {"task": None}

    def __str__(self) -> str:
        interval = f"95% interval {self.bler_low:.3g} to {self.bler_high:.3g}"
        bler = f"{self.bler:.3g} ({interval})" if self.bler > 0 else f"unknown ({interval})"
        if self.bler == 0:
            bler = f"below {self.bler_high:.3g} (95% upper limit)"
        text = f"BLER {bler}, {self.block_errors:,} errors in {self.frames:,} frames"
        return f"{text}; {self.note}" if self.note else text

    def _repr_html_(self) -> str:
        noise = {k: v for k, v in self.parameters.items() if k.startswith(("channel", "assume"))}
        rows = {key: self.parameters.get(key) for key in ("code", "decoder", "sampler")} | noise
        body = ""
        for key, value in (rows | self.measures).items():
            if value not in (None, ""):
                cell = f"{value:.4g}" if isinstance(value, float) else str(value)
                body += f"<tr><th>{html.escape(key)}</th><td>{html.escape(cell)}</td></tr>"
        return f"<p>{html.escape(str(self))}</p><table>{body}</table>"


COLUMNS = {each.name: each.type for each in fields(Result) if each.repr}


def summarise(header: Header, tally: Tally, task: Task | None = None) -> Result:
    """The result that the counts so far give. With its task, its frames can be drawn again."""
    sampler, groups = SAMPLERS[header.parameters["sampler"]], tally.groups.values()
    bler, rates = sampler.estimate(tally), sampler.rates(tally) if groups else _NO_FRAMES
    if 0 < bler.value < _SMALLEST_ESTIMATE:
        note = f"no estimate: it would be below {_SMALLEST_ESTIMATE:g}, where the weights underflow"
        bler, rates = Estimate(math.nan, 0.0, bler.high), replace(rates, note=note, cores=())
    knows_map_errors = not any(math.isnan(counts.map_weight) for counts in groups)
    whole = not math.isnan(bler.value)
    maps, symbols, bits = rates.losses[[MAP, SYMBOL, BIT]].tolist() if whole else [math.nan] * 3
    undetected, data_bits = sampler.estimate_of(tally, "undetected"), _data_bits(header) or math.nan
    message = _message_bler(sampler, tally, bler)
    is_estimated = whole and undetected.value > 0
    most_iterations = [counts.most_iterations for counts in groups]
    result = Result(
        key=header.key,
        parameters=header.parameters,
        created=header.created,
        frames=tally.frames,
        block_errors=tally.block_errors,
        undetected_errors=sum(counts.undetected_errors for counts in groups),
        map_errors=sum(counts.map_errors for counts in groups) if knows_map_errors else None,
        bler=bler.value,
        bler_low=bler.low,
        bler_high=bler.high,
        map_bler=min(maps, bler.value) if knows_map_errors else math.nan,
        message_bler=message.value,
        message_bler_low=message.low,
        message_bler_high=message.high,
        symbol_error_rate=min(symbols / header.n, 1.0),
        bit_error_rate=min(bits / header.bits_per_word, 1.0) if header.bits_per_word else 0.0,
        uber=bler.value / data_bits,
        uber_high=bler.high / data_bits,
        undetected_rate=min(undetected.value, bler.value) if is_estimated else math.nan,
        undetected_rate_high=min(undetected.high, bler.high),
        mean_iterations=rates.mean_iterations,
        iterations_p99=rates.iterations_p99,
        iterations_max=np.max(most_iterations or [math.nan]).item(),
        seconds=tally.seconds,
        bits_per_word=header.bits_per_word,
        stopped_by=tally.stopped_by,
        by_errors=rates.by_errors,
        interval=rates.interval,
        effective_failures=rates.effective_failures,
        note=rates.note,
        cores=rates.cores,
        share_cores=rates.shares.cores,
        share_converged=rates.shares.converged,
        share_unconverged=rates.shares.unconverged,
        counters={key: x if whole else math.nan for key, x in sorted(rates.counters.items())},
    )
    return result.changed(tally=tally, frames_identity=header.frames, task=task)


def _message_bler(sampler: type[Sampler], tally: Tally, bler: Estimate) -> Estimate:
    if any(math.isnan(counts.message_weight) for counts in tally.groups.values()):
        return Estimate(math.nan, math.nan, math.nan)
    # A NaN of either stays one.
    value, low, high = np.minimum(sampler.estimate_of(tally, "message"), bler).tolist()
    # The other samplers seek block errors, and may have passed by those that spoil a message.
    is_loose = high / (bler.high or 1) * bler.value > _LOOSEST_MESSAGE_LIMIT * value
    if is_loose and tally.groups.keys() != {PLAIN}:
        value = math.nan
    return Estimate(value, low, high)


def _data_bits(header: Header) -> float:
    if header.data_bits is not None:
        return header.data_bits
    crc = header.parameters.get("crc")
    if not crc:
        return header.bits_per_word
    # Over other fields than GF(2^m), a message does not hold all of those bits.
    return header.bits_per_word - crc if float(header.bits_per_word).is_integer() else math.nan
