"""The keys that `run` and `threshold` share."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab.core.plugin import Plugin
from barrierlab.errors import OptionError
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.executors import MAX_WORKERS
from barrierlab.simulation.stop import Stop

MAX_POINTS = 10_000
_SPACED = re.compile(r"\s*(log|lin)space\((.*)\)\s*")


@dataclass(frozen=True, kw_only=True)
class Scan(Plugin):
    """The axis of a curve.

    Attributes:
        key: The key to vary along the curve, such as channel.q.
        values: A list such as [0.01,0.02], or logspace(FIRST,LAST,COUNT),
            linspace(FIRST,LAST,COUNT) or range(FIRST,BEYOND).
    """

    key: str | None = None
    values: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        # The values stay as they are until the plugin with the scanned key converts them.
        values: Any = self.values
        if isinstance(values, str) and (match := _SPACED.fullmatch(values)):
            values = _spaced(match)
        if values is not None:
            values = tuple(values) if isinstance(values, list | tuple) else (values,)
            if not 0 < len(values) <= MAX_POINTS:
                raise OptionError("values", "[...]", f"must hold 1 to {MAX_POINTS:,} values")
        if self.key is not None and values is None:
            raise OptionError("key", self.key, "needs scan.values, as in 'scan.values=[0.01,0.02]'")
        object.__setattr__(self, "values", values)


def _spaced(match: re.Match[str]) -> list[float]:
    try:
        first, last, count = map(float, match[2].split(","))
        logarithmic = match[1] == "log"
        if not (count.is_integer() and 1 <= count <= MAX_POINTS and np.isfinite(last - first)):
            raise ValueError
        if logarithmic and min(first, last) <= 0:
            raise ValueError
    except ValueError:
        problem = (
            f"needs FIRST,LAST,COUNT with 1 to {MAX_POINTS:,} points; "
            "the ends of logspace are the values themselves, above 0, as in logspace(1e-6,0.1,25)"
        )
        raise OptionError("values", match[0], problem) from None
    spaced = (np.geomspace if logarithmic else np.linspace)(first, last, int(count))
    # Five digits, so that a value read off a table names the same point.
    return [float(f"{value:.5g}") if logarithmic else float(f"{value:.12g}") for value in spaced]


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
        sampler: The stratified sampler reaches rare errors on a discrete channel.
        messages: Send codewords as the papers draw them, or from the fixed-length encoder.
        seed: Fixes the codewords and the noise.
        workers: Processes for each job. By default all cores, shared among parallel jobs.
        label: The curve's name in the legend and in MLflow. By default what tells it from others.
        out: The folder for the results; by default a new dated one. A used one is continued.
    """

    scan: Scan = Scan()
    stop: Stop = field(default_factory=Stop)
    sampler: Literal["plain", "stratified"] = "plain"
    messages: Literal["drawn", "payload"] = "drawn"
    seed: int = 0
    workers: int | None = None
    executor: Execution = Execution()
    label: str | None = None
    out: Path | None = None
    tracking: Tracking = field(default_factory=Tracking)
    plot: Plot = field(default_factory=Plot)

    def validate(self) -> None:
        self.require_range("workers", 1, MAX_WORKERS)
