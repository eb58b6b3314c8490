"""A device, as it was measured."""

import contextlib
import hashlib
import logging
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from barrierlab import Code, DiscreteChannel, InputError, OptionError, best_reads
from barrierlab.algebra import Measurements, Readings, read_measurements
from barrierlab_plugins.channels.levels import require_reads
from barrierlab_plugins.channels.readings import best_levels, laws_of, listed, table_of
from barrierlab_plugins.channels.smoothing import Estimate, Smoothing, estimate
from barrierlab_plugins.channels.tails import SampledLaw
from barrierlab_plugins.codes.constituent.matrix import require_file

_JEFFREYS = 0.5
_PRIOR_BESIDE_FIT = 0.1  # With none, levels would be chosen on a few dozen lucky cells.
_MAX_PRIOR = 10**9
_SAVED = "# barrierlab table, format "
_FORMAT_2 = re.compile(r"2: prior=(\d+(?:\.\d+)?(?:e-\d+)?) smoothing=(scale_free|additive)")
_FORMAT_3 = "3: fitted="
_COLUMNS = ("written", "read", "count", "where", "equals", "pool")
_OF_READINGS = ("levels", "reads", "tails")

_log = logging.getLogger("barrierlab")


class _Source(NamedTuple):
    """The table, its prior and smoothing, and the cells that fitted tails add in their place."""

    table: Measurements
    prior: float = _JEFFREYS
    smoothing: Smoothing = "scale_free"
    fitted: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Measured(DiscreteChannel):
    """A device's table of what was written and what was read, with any number of outputs.

    Counts are smoothed with a prior, so that an error that was never seen is not impossible.
    Probabilities are used as they are.

    Attributes:
        path: A CSV, text or .xlsx file of counts or probabilities, with a row for each written
            symbol; or a log with a written level and a read on each line, which may be analogue.
        entries: The table itself, in Python: nested lists or an array.
        transposed: Each column is a written symbol. By default a table that looks so is refused.
        prior: The counts added to each entry of a square table; 0 leaves any table as it is. By
            default 0.5, or what a saved table was run with.
        smoothing: For a table with more outputs. Under `scale_free`, the default, the outputs that
            were read share the prior, and neighbours with few readings are pooled. `additive` adds
            all of it to every entry, which outweighs the data of a fine scale.
        written: The column of written symbols, by title or by number from 0. By default the one
            with this title, as for `read` and `count`.
        read: A log's column of reads.
        count: A log's column that says how often the pair was seen.
        where: A column that chooses the rows, such as the age.
        equals: Its value in the rows to keep.
        pool: Add up a log's rows, whatever its other columns hold.
        levels: For analogue readings, the written values that stand for the symbols 0, 1 and so
            on. `info` chooses the best.
        reads: Thresholds on those readings, rising; by default the best Q - 1 for the chosen rows.
            With Q - 1 the outputs are the symbols, and otherwise the intervals from the lowest.
        tails: `fitted` takes the errors that were never counted from a law that is fitted to each
            level's outermost readings, in place of the prior. By default `counts`.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("measured", entries=[[9, 0], [1, 8]])
        >>> channel.transition_matrix(bl.make_code("hamming")).tolist()
        [[0.95, 0.05], [0.15, 0.85]]
    """

    path: Path | None = None
    entries: Any | None = None
    transposed: bool | None = None
    prior: float | None = field(default=None, metadata={"added": True})
    smoothing: Smoothing | None = field(default=None, metadata={"added": True})
    written: int | str | None = field(default=None, metadata={"added": True})
    read: int | str | None = field(default=None, metadata={"added": True})
    count: int | str | None = field(default=None, metadata={"added": True})
    where: int | str | None = field(default=None, metadata={"added": True})
    equals: float | str | None = field(default=None, metadata={"added": True})
    pool: bool | None = field(default=None, metadata={"added": True})
    levels: tuple[float | str, ...] | None = field(default=None, metadata={"added": True})
    reads: tuple[float, ...] | None = field(default=None, metadata={"added": True})
    tails: Literal["counts", "fitted"] | None = field(default=None, metadata={"added": True})

    def validate(self) -> None:
        self.require_range("prior", 0, _MAX_PRIOR)
        if self.levels is not None and not 2 <= len(self.levels) == len(set(self.levels)):
            raise OptionError("levels", list(self.levels), "must be two or more different levels")
        if self.reads is not None:
            require_reads(self.reads, "the best")
        if self.tails == "fitted" and (self.prior is not None or self.smoothing):
            problem = "takes the place of prior and smoothing; drop them"
            raise OptionError("tails", "fitted", problem)
        if self.entries is None:
            if self.path is None:
                raise OptionError("path", None, "is missing; name a device's table or log")
            require_file(self.path)
        elif self.path is not None:
            raise OptionError("path", self.path, "and entries exclude each other")
        elif isinstance(self.entries, str | Path):
            raise OptionError("entries", self.entries, "is not a table; give a file as path")
        else:
            for option, value in self._given(*_COLUMNS, *_OF_READINGS).items():
                raise OptionError(option, value, "is for a file; leave it out, or give path")
            read_measurements(self.entries, transposed=self.transposed)
            rows = np.array(self.entries, np.float64).tolist()
            object.__setattr__(self, "entries", tuple(map(tuple, rows)))

    def _given(self, *options: str) -> dict[str, Any]:
        values = {option: getattr(self, option) for option in options}
        defaults = {"tails": "counts"}
        return {key: x for key, x in values.items() if x not in (None, defaults.get(key))}

    @cached_property
    def _device(self) -> Measurements | Readings:
        source: Any = self.path or self.entries
        analogue = True if self._given(*_OF_READINGS) else None
        columns = self._given(*_COLUMNS)
        return read_measurements(source, transposed=self.transposed, analogue=analogue, **columns)

    @cached_property
    def _cell(self) -> tuple[list[SampledLaw], tuple[float, ...]] | None:
        """For analogue readings: the law of each symbol's level, and the thresholds."""
        device = self._device
        if not isinstance(device, Readings):
            return None
        if self.levels is None and list(device.levels) != list(range(len(device.levels))):
            raise InputError(
                f"{device.place}: it has the levels {listed(device.levels)}; set levels to those "
                "that stand for the symbols 0, 1 and so on, which `barrierlab info` can choose"
            )
        laws = laws_of(device, self.levels)
        if self.reads:
            return laws, self.reads
        reads = best_reads(laws, len(laws) - 1).thresholds
        _log.warning(
            f"note: {device.place} is read at its own best thresholds; reads={listed(reads)} "
            "would fix them"
        )
        return laws, reads

    @cached_property
    def _source(self) -> _Source:
        given = self._given("prior", "smoothing")
        if self._cell:
            table, unseen = table_of(*self._cell, self._device.place)
            return _Source(table, fitted=unseen if self.tails == "fitted" else None, **given)
        table = cast(Measurements, self._device)
        if _is_shuffled(table):
            _log.warning(
                f"note: {table.place}: the columns are not in the order of the symbols, so each "
                "output stands for its likeliest symbol"
            )
        saved = self.path and self.path.is_file() and _as_saved(self.path, table)
        if self.prior is None and not saved and _may_be_percentages(table):
            _log.warning(
                f"note: {table.place}: each row is taken as counts of about 100 cells; if they are "
                "percentages, set prior=0"
            )
        source = saved or _Source(table)
        return source._replace(**given, fitted=None) if given or self.tails == "counts" else source

    @property
    def _table(self) -> Measurements:
        return self._source.table

    @cached_property
    def _estimate(self) -> Estimate:
        table, prior, smoothing, fitted = self._source
        if fitted is None:
            return estimate(table, abs(prior), smoothing)
        return Estimate(table.values, fitted)

    def check(self, code: Code) -> None:
        # Before the search for thresholds, which is slow with all of a device's levels.
        if isinstance(self._device, Readings):
            levels = self.levels or self._device.levels
            if len(levels) != code.alphabet:
                found = f"the levels are {listed(levels)}, but the code has {code.alphabet} symbols"
                advice = f"set levels to {code.alphabet} of them, as `barrierlab info` proposes"
                raise self.refusal(f"{found}; {advice}, or use alphabet={len(levels)}")
        if self.prior and not self._table.are_counts:
            found = f"{self._table.place} holds probabilities, which are used as they are"
            raise InputError(f"prior={self.prior:g} needs counts, but {found}; leave it out")
        symbols, outputs = self._table.values.shape
        if symbols != code.alphabet:
            advice = f"use a code with alphabet={symbols}"
            if symbols < code.alphabet:
                advice = f"add the missing rows, or {advice}"
            if outputs == code.alphabet:
                other = "false" if self.transposed else "true"
                advice += f"; if it is transposed, set transposed={other}"
            found = f"{self._table.place}: {symbols} symbols were written"
            raise self.refusal(f"{found}, but the code has {code.alphabet}; {advice}")

    def transition_matrix(self, code: Code) -> np.ndarray:
        self.check(code)
        if not self._table.are_counts:
            return self._table.values.copy()
        return self._estimate.transitions

    def output_symbols(self, code: Code) -> np.ndarray:
        matrix = self.transition_matrix(code)
        matrix = matrix[:, :-1] if self._table.has_erasures else matrix
        if matrix.shape[1] == code.alphabet and not _is_shuffled(self._table):
            return np.arange(code.alphabet)
        return self.likeliest_symbols(matrix)

    def has_open_scale(self) -> bool:
        # A sample that stays off the foot of its scale need not have reached the top either.
        table = self._table
        is_wide = table.values.shape[1] - table.has_erasures > len(table.values)
        return table.are_counts and is_wide and not table.values[:, 0].any()

    def observed_counts(self) -> np.ndarray | None:
        return self._table.values.copy() if self._table.are_counts else None

    def prior_counts(self) -> np.ndarray | None:
        return self._estimate.prior.copy() if self._table.are_counts else None

    def has_fitted_tails(self) -> bool:
        return self._source.fitted is not None

    def best_levels(self, alphabet: int) -> dict[str, Any]:
        if not isinstance(self._device, Readings) or len(self._device.levels) < alphabet:
            return {}
        prior = _JEFFREYS if self.prior is None else self.prior
        if self.tails == "fitted":
            prior = _PRIOR_BESIDE_FIT
        laws = best_levels(laws_of(self._device, None), alphabet, prior)
        levels = [law.name for law in laws]
        reads = best_reads(laws_of(self._device, levels), alphabet - 1).thresholds
        return {"levels": levels, "reads": list(reads)}

    def analogue_levels(self) -> tuple[list[SampledLaw], tuple[float, ...]] | None:
        return self._cell

    def saved_table(self) -> str:
        table, weight, smoothing, fitted = self._source
        if not table.are_counts:
            return table.text()
        if fitted is not None:
            cells = " ".join(map(repr, fitted.ravel().tolist()))
            return f"{_SAVED}{_FORMAT_3}{cells}\n{table.text()}"
        # The text seeds the noise, so it stays in format 1 wherever that gives this channel.
        data, prior = self._estimate
        has_halves = (prior == _JEFFREYS).all() and np.array_equal(data, table.values)
        reads_as_probabilities = (table.values.sum(axis=1) == 1).all()
        if has_halves and not reads_as_probabilities:
            return table.text()
        return f"{_SAVED}2: prior={abs(weight)!r} smoothing={smoothing}\n{table.text()}"

    def __getstate__(self) -> dict[str, Any]:
        # The table travels, and the readings stay behind.
        return super().__getstate__() | {"_source": self._source, "_device": self._table}


def _as_saved(path: Path, table: Measurements) -> _Source | None:
    """A saved table's first line has its settings in format 2, and its fitted cells in format 3.

    One in format 1 is bare and named by its digest, and has half a count in every entry.
    """
    if path.stem.endswith(hashlib.sha256(table.text().encode()).hexdigest()[:16]):
        return _Source(table, smoothing="additive")
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        line = file.readline(200 + 30 * table.values.size).strip()
    if not line.startswith(_SAVED):
        return None
    table = table._replace(are_counts=True)
    found = _FORMAT_2.fullmatch(line.removeprefix(_SAVED))
    if found:
        return _Source(table, float(found[1]), cast(Smoothing, found[2]))
    with contextlib.suppress(ValueError):
        cells = np.array(line.removeprefix(_SAVED + _FORMAT_3).split(), float)
        if ((cells > 0) & (cells <= 1)).all():
            return _Source(table, fitted=cells.reshape(table.values.shape))
    raise InputError(f"{path}, line 1: it is damaged, or newer than this barrierlab's format 3")


def _may_be_percentages(table: Measurements) -> bool:
    is_log = ", lines " not in table.place  # A table's place names its lines.
    return not is_log and bool((abs(table.values.sum(axis=1) - 100) <= 1).all())


def _is_shuffled(table: Measurements) -> bool:
    """Whether there is an output for each symbol, but in another order, as that of the levels."""
    symbols, outputs = table.values.shape
    usual = table.values[:, :symbols].argmax(axis=1).tolist()
    square = outputs - table.has_erasures == symbols
    return square and sorted(usual) == list(range(symbols)) != usual
