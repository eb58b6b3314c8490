"""A table of bounds on the size of a code that corrects (t_d, t_u) barrier errors."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from barrierlab.analysis.size_bounds import MAX_TERMS, SizeBounds
from barrierlab.errors import InputError, OptionError
from barrierlab.reporting.description import Section, as_html, as_text
from barrierlab.reporting.limits import bounds_row, write_bounds
from barrierlab.reporting.table import aligned
from barrierlab.writing import output_folder

FORMAT_VERSION = 1
_MAX_TABLE_TERMS = 8 * MAX_TERMS
_MAX_DIGITS_SHOWN = 40
_SHOWN = ("n", "down", "up", "min_weight", "log2_lower", "log2_gv", "log2_upper")


@dataclass(frozen=True, repr=False)
class BoundsTable:
    """What `bounds` finds. It prints as the command does, and as a table in a notebook.

    Attributes:
        rows: One for each length and t_u, with the columns of `bounds.csv`. `lower` and `gv` are
            lower bounds, `upper` and `upper_at_min_weight` upper bounds, and the two balls exact.
            These sizes are decimal text, as they pass 2^53; the `log2_` columns are numbers.
        files: The files that were written.

    Examples:
        >>> [row["lower"] for row in bounds(4, down=0).rows]
        ['81', '4']
    """

    rows: list[dict[str, Any]]
    files: tuple[Path, ...] = ()

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows with the format's version, as `barrierlab bounds format=json` prints them.

        Examples:
            >>> bounds(7, up=1, weight=3).to_dicts()[0]["conflict_ball"]
            '804'
        """
        return [{"version": FORMAT_VERSION} | row for row in self.rows]

    def to_frame(self) -> Any:
        """The rows as a pandas table.

        Examples:
            >>> bounds(8).to_frame()["up"].tolist()
            [0, 1, 2]
        """
        import pandas

        return pandas.DataFrame(self.rows)

    def __repr__(self) -> str:
        if len(self.rows) == 1:
            return as_text([_report(self.rows[0])], label_width=43)
        return aligned([{key: row[key] for key in _SHOWN} for row in self.rows])

    def _repr_html_(self) -> str:
        if len(self.rows) == 1:
            return as_html([_report(self.rows[0])])
        return self.to_frame().to_html(columns=list(_SHOWN), index=False)


def bounds(
    n: int | Iterable[int],
    *,
    alphabet: int = 3,
    down: int = 1,
    up: int | None = None,
    weight: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> BoundsTable:
    """Bound the size of a code that corrects `down` downward and `up` upward errors.

    The bounds are (7) and (10) of Ben-Hur and Cassuto (ISIT 2023), and Gilbert-Varshamov.

    Args:
        n: The length, up to 16,384, or several lengths.
        alphabet: The number of levels Q.
        down: The most downward errors, t_d.
        up: The most upward errors, t_u. By default every number from 0 to n/4.
        weight: The weight of the word whose balls are given. By default the best minimum weight.
        out: A folder for the table as CSV, and its plot.
        overwrite: Replace files there that are not barrierlab's own. An input never is.

    Returns:
        A row for each length and t_u.

    Examples:
        >>> (row,) = bounds(64, down=1, up=7).rows
        >>> round(row["log2_lower"], 2), round(row["log2_gv"], 2), row["min_weight"]
        (41.86, 36.39, 42)
    """
    lengths = list(n) if isinstance(n, Iterable) and not isinstance(n, str) else [n]
    if not lengths:
        raise OptionError("n", "[]", "is empty; give a length")
    rows = [bounds_row(model, weight) for model in _models(lengths, alphabet, down, up)]
    if out is None:
        return BoundsTable(rows)
    with output_folder(out, inputs=(), overwrite=overwrite) as folder:
        return BoundsTable(rows, tuple(write_bounds(rows, folder)))


def _models(lengths: list[Any], alphabet: int, down: int, up: int | None) -> list[SizeBounds]:
    models, terms = [], 0
    for length in lengths:
        n = SizeBounds(n=length, down=0, up=0).n
        for each in range(n // 4 + 1) if up is None else [up]:
            models.append(SizeBounds(n=n, alphabet=alphabet, down=down, up=each))
            terms += models[-1].terms
            if terms > _MAX_TABLE_TERMS:
                raise InputError(
                    f"the table takes more than {_MAX_TABLE_TERMS:,} terms, the limit; give up=, "
                    "or fewer or shorter lengths (a full table fits up to about n=400)"
                )
    return models


def _report(row: dict[str, Any]) -> Section:
    def size(name: str) -> str:
        digits = row[name]
        shown = digits if len(digits) <= _MAX_DIGITS_SHOWN else f"{Decimal(digits):.6e}"
        return f"2^{row[f'log2_{name}']:<9.3f} {shown}" if f"log2_{name}" in row else shown

    heavy, weight = f"weights {row['min_weight']} and up", f"weight {row['weight']}"
    title = "Codes with n={n} and Q={alphabet} that correct {down} downward and {up} upward errors"
    return title.format(**row), {
        f"Lower bound (10), {heavy}": size("lower"),
        f"Gilbert-Varshamov, {row['down'] + row['up']} symmetric errors": size("gv"),
        "Upper bound (7), all weights": size("upper"),
        f"Upper bound (7), {heavy}": size("upper_at_min_weight"),
        f"Error ball (6), {weight}": size("error_ball"),
        f"Conflict ball (9), {weight}": size("conflict_ball"),
    }
