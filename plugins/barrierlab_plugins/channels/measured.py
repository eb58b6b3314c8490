"""A device, as it was measured."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab import Code, DiscreteChannel, OptionError
from barrierlab.algebra import Measurements, read_measurements
from barrierlab_plugins.codes.constituent.matrix import require_file

_SMOOTHING = 0.5  # counts added to every cell: Jeffreys's prior


@dataclass(frozen=True, kw_only=True)
class Measured(DiscreteChannel):
    """A device's table of what was written and what was read, with any number of outputs.

    Counts get half a count more in every cell, so that an error that was never seen is not
    impossible. Probabilities are used as they are.

    Attributes:
        path: A CSV or text file of counts or probabilities, with a row for each written symbol;
            or a log with a written and a read symbol on each line.
        entries: The table itself, in Python: nested lists or an array.
        transposed: Each column is a written symbol. By default a table that looks so is refused.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("measured", entries=[[9, 0], [1, 8]])
        >>> channel.transition_matrix(bl.make_code("hamming")).tolist()
        [[0.95, 0.05], [0.15, 0.85]]
    """

    path: Path | None = None
    entries: Any | None = None
    transposed: bool | None = None

    def validate(self) -> None:
        if self.entries is None:
            if self.path is None:
                raise OptionError("path", None, "is missing; name a device's table or log")
            require_file(self.path)
        elif self.path is not None:
            raise OptionError("path", self.path, "and entries exclude each other")
        elif isinstance(self.entries, str | Path):
            raise OptionError("entries", self.entries, "is not a table; give a file as path")
        else:
            read_measurements(self.entries, transposed=self.transposed)
            rows = np.array(self.entries, np.float64).tolist()
            object.__setattr__(self, "entries", tuple(map(tuple, rows)))

    @cached_property
    def _table(self) -> Measurements:
        source: Any = self.path or self.entries
        table = read_measurements(source, transposed=self.transposed)
        if _is_shuffled(table):
            logging.getLogger("barrierlab").warning(
                f"note: {table.place}: the columns are not in the order of the symbols, so each "
                "output stands for its likeliest symbol"
            )
        return table

    def check(self, code: Code) -> None:
        symbols, outputs = self._table.values.shape
        if symbols != code.alphabet:
            advice = f"use a code with alphabet={symbols}"
            if symbols < code.alphabet:
                advice = f"add the missing rows, or {advice}"
            if outputs == code.alphabet:
                advice += (
                    f"; if it is transposed, set transposed={str(not self.transposed).lower()}"
                )
            found = f"{self._table.place}: {symbols} symbols were written"
            raise self.refusal(f"{found}, but the code has {code.alphabet}; {advice}")

    def transition_matrix(self, code: Code) -> np.ndarray:
        self.check(code)
        if not self._table.are_counts:
            return self._table.values.copy()
        smoothed = self._table.values + _SMOOTHING
        return smoothed / smoothed.sum(axis=1, keepdims=True)

    def output_symbols(self, code: Code) -> np.ndarray:
        matrix = self.transition_matrix(code)
        matrix = matrix[:, :-1] if self._table.has_erasures else matrix
        if matrix.shape[1] == code.alphabet and not _is_shuffled(self._table):
            return np.arange(code.alphabet)
        return self.likeliest_symbols(matrix)

    def observed_counts(self) -> np.ndarray | None:
        return self._table.values.copy() if self._table.are_counts else None

    def saved_table(self) -> str:
        return self._table.text()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_table": self._table}


def _is_shuffled(table: Measurements) -> bool:
    """Whether there is an output for each symbol, but in another order, as that of the levels."""
    symbols, outputs = table.values.shape
    usual = table.values[:, :symbols].argmax(axis=1).tolist()
    square = outputs - table.has_erasures == symbols
    return square and sorted(usual) == list(range(symbols)) != usual
