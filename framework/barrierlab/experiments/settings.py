"""The keys that sweeps and threshold searches share, in Python and on the command line."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab.core.plugin import Plugin
from barrierlab.errors import OptionError
from barrierlab.experiments.building import Value
from barrierlab.reporting.labels import require_utf8
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.executors import MAX_WORKERS
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import SamplerName

MAX_POINTS = 10_000
_SPACED = re.compile(r"\s*(logspace|linspace|range)\((.*)\)\s*")


@dataclass(frozen=True, kw_only=True)
class Scan(Plugin):
    """The axis of a curve.

    Attributes:
        key: The key to vary along the curve, such as channel.q.
        values: A list such as [0.01,0.02], or logspace(FIRST,LAST,COUNT),
            linspace(FIRST,LAST,COUNT) or range(FIRST,BEYOND,STEP).
    """

    key: str | None = None
    values: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # The values stay as they are until the plugin with the scanned key converts them.
        values: Any = self.values
        match = _SPACED.fullmatch(values) if isinstance(values, str) else None
        if match:
            values = _range(match) if match[1] == "range" else _spaced(match)
        elif hasattr(values, "tolist"):
            values = values.tolist()
        if values is not None:
            listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping | Value)
            items = itertools.islice(values, MAX_POINTS + 1) if listed else [values]
            values = tuple(item.item() if isinstance(item, np.generic) else item for item in items)
            if not 0 < len(values) <= MAX_POINTS:
                raise OptionError("values", "[...]", f"must hold 1 to {MAX_POINTS:,} values")
        if self.key is not None and values is None:
            raise OptionError("key", self.key, "needs scan.values, as in 'scan.values=[0.01,0.02]'")
        object.__setattr__(self, "values", values)

    def points(self, flat: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
        if self.key is None:
            return iter([flat])
        return ({**flat, self.key: value} for value in self.values or ())


def exact_range(first: float, beyond: float, step: float, most: int) -> list[Any]:
    """Python's `range`, for decimals too: 0.1, 0.4, 0.1 gives 0.1, 0.2 and 0.3, as typed.

    It stops after `most + 1` values.
    """
    whole = all(isinstance(number, int) for number in (first, beyond, step))
    if step == 0 or not (whole or math.isfinite(first + beyond + step)):
        return []
    start, end, stride = (Fraction(x if whole else f"{x:.15g}") for x in (first, beyond, step))
    count = min(math.ceil((end - start) / stride), most + 1)
    return [(int if whole else float)(start + index * stride) for index in range(count)]


def _range(match: re.Match[str]) -> list[Any]:
    try:
        texts = match[2].split(",")
        numbers = [int(t) if re.fullmatch(r"\s*[-+]?\d+\s*", t) else float(t) for t in texts]
        first, beyond, step = {1: [0, *numbers, 1], 2: [*numbers, 1]}.get(len(numbers), numbers)
    except ValueError:
        problem = "needs FIRST,BEYOND,STEP, as in range(0.1,0.4,0.1)"
        raise OptionError("values", match[0], problem) from None
    return exact_range(first, beyond, step, MAX_POINTS)


def _spaced(match: re.Match[str]) -> list[float]:
    try:
        first, last, count = map(float, match[2].split(","))
    except ValueError:
        first = last = count = math.nan
    lowest = 0 if match[1] == "logspace" else -math.inf
    has_ends = all(lowest < end < math.inf for end in (first, last))
    if not has_ends or count not in range(1, MAX_POINTS + 1):
        problem = (
            f"needs FIRST,LAST,COUNT with 1 to {MAX_POINTS:,} points; "
            "the ends of logspace are the values themselves, above 0, as in logspace(1e-6,0.1,25)"
        )
        raise OptionError("values", match[0], problem)
    if match[1] == "logspace":
        # Five digits, so that a value read off a table names the same point.
        return [float(f"{value:.5g}") for value in np.geomspace(first, last, int(count))]
    start, end = Fraction(repr(first)), Fraction(repr(last))
    step = (end - start) / max(1, int(count) - 1)
    return [float(f"{float(start + index * step):.12g}") for index in range(int(count))]


@dataclass(frozen=True, kw_only=True)
class Execution(Plugin):
    """Where the batches of a point run.

    Attributes:
        _self: Where the batches of a point run.
        address: The Dask scheduler, such as tcp://127.0.0.1:8786.
    """

    _self: Literal["local", "dask"] = "local"
    address: str | None = None

    def validate(self) -> None:
        if self._self == "dask" and not self.address:
            raise OptionError("_self", "dask", "needs executor.address, the scheduler's address")
        if self._self == "local" and self.address:
            raise OptionError("address", self.address, "has no effect without executor=dask")


@dataclass(frozen=True, kw_only=True)
class Settings(Plugin):
    """How to simulate, and where the results go.

    Attributes:
        sampler: rare reaches rare errors by splitting; stratified samples each number of
            errors of a discrete channel on its own.
        messages: Send codewords as the papers draw them, or from the fixed-length encoder.
        crc: Send the payload with pack's CRC of this width. undetected_errors then counts the wrong
            words that pass it, and mean_crc_misses is their rate.
        seed: Fixes the codewords and the noise.
        workers: Processes for each job. By default all cores, shared among parallel jobs.
        label: The curve's name in the legend and in MLflow. By default what tells it from others.
        out: The folder for the results; by default a new dated one. A used one is continued.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
        objective: The column that a job returns to Hydra's sweeper, or a list of columns. By
            default bler, or the searched key of a threshold.
    """

    scan: Scan = Scan()
    stop: Stop = field(default_factory=Stop)
    sampler: SamplerName = "plain"
    messages: Literal["drawn", "payload"] = "drawn"
    crc: int | None = field(default=None, metadata={"added": True})
    seed: int = 0
    workers: int | None = None
    executor: Execution = Execution()
    label: str | None = None
    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})
    tracking: Tracking = field(default_factory=Tracking)
    plot: Plot = field(default_factory=Plot)
    objective: tuple[str, ...] | None = field(default=None, metadata={"added": True})

    def validate(self) -> None:
        self.require_range("workers", 1, MAX_WORKERS)
        require_utf8("label", self.label)
        require_utf8("tracking.experiment", self.tracking.experiment)
