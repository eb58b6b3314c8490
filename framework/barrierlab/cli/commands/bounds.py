"""Bound the size of a code that corrects `down` downward and `up` upward errors.

Equation numbers are those of Ben-Hur and Cassuto (ISIT 2023). All sizes are exact integers.

    barrierlab bounds n=64 down=1 up=7
    barrierlab bounds n=7 down=1 up=1 weight=3 format=json
    barrierlab bounds experiment=isit_fig1
"""

import json
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from barrierlab.analysis.size_bounds import MAX_TERMS, SizeBounds
from barrierlab.cli.config.request import load
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.limits import bounds_row, write_bounds
from barrierlab.reporting.table import aligned

USES = ()
FORMAT_VERSION = 1
_MAX_TABLE_TERMS = 8 * MAX_TERMS
_MAX_DIGITS_SHOWN = 40


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """The keys of `bounds`.

    Attributes:
        n: The length, up to 16,384, or a list of lengths.
        alphabet: The number of levels Q.
        down: The most downward errors, t_d.
        up: The most upward errors, t_u. By default a table of all from 0 to n/4.
        weight: The weight of the word whose balls are shown. By default the best minimum weight.
        format: How to print. JSON is an object, or a list of them for a table.
        out: A folder for the table as CSV, and its plot.
    """

    n: tuple[int, ...]
    alphabet: int = 3
    down: int = 1
    up: int | None = None
    weight: int | None = None
    format: Literal["text", "json"] = "text"
    out: Path | None = None

    def validate(self) -> None:
        if not self.n:
            raise OptionError("n", "[]", "is empty; give a length")


def main(arguments: list[str]) -> None:
    """Print the bounds, and write their table and plot if asked."""
    keys = load(arguments, Keys, USES).keys
    rows = [bounds_row(model, keys.weight) for model in _models(keys)]
    files = write_bounds(rows, prepare_out(keys.out)) if keys.out else []
    single = len(keys.n) == 1 and keys.up is not None
    if keys.format == "json":
        objects = [{"version": FORMAT_VERSION} | row for row in rows]
        print(json.dumps(objects[0] if single else objects, indent=2))
    else:
        print(_report(rows[0]) if single else _table(rows))
    if files:
        print("Wrote", ", ".join(map(str, files)), file=sys.stderr)


def _models(keys: Keys) -> list[SizeBounds]:
    models, terms = [], 0
    for n in keys.n:
        for up in range(max(n, 0) // 4 + 1) if keys.up is None else [keys.up]:
            models.append(SizeBounds(n=n, alphabet=keys.alphabet, down=keys.down, up=up))
            terms += models[-1].terms
            if terms > _MAX_TABLE_TERMS:
                raise InputError(
                    f"the table takes more than {_MAX_TABLE_TERMS:,} terms, the limit; give up=, "
                    "or fewer or shorter lengths (a full table fits up to about n=400)"
                )
    return models


def _report(row: dict[str, Any]) -> str:
    def size(name: str) -> str:
        digits = row[name]
        shown = digits if len(digits) <= _MAX_DIGITS_SHOWN else f"{Decimal(digits):.6e}"
        return f"2^{row[f'log2_{name}']:<9.3f} {shown}" if f"log2_{name}" in row else shown

    heavy, weight = f"weights {row['min_weight']} and up", f"weight {row['weight']}"
    lines = {
        f"Lower bound (10), {heavy}": size("lower"),
        f"Gilbert-Varshamov, {row['down'] + row['up']} symmetric errors": size("gv"),
        "Upper bound (7), all weights": size("upper"),
        f"Upper bound (7), {heavy}": size("upper_at_min_weight"),
        f"Error ball (6), {weight}": size("error_ball"),
        f"Conflict ball (9), {weight}": size("conflict_ball"),
    }
    title = "Codes with n={n} and Q={alphabet} that correct {down} downward and {up} upward errors"
    return "\n".join([title.format(**row), *(f"  {k:<42} {v}" for k, v in lines.items())])


def _table(rows: list[dict[str, Any]]) -> str:
    shown = ("n", "down", "up", "min_weight", "log2_lower", "log2_gv", "log2_upper")
    return aligned([{key: row[key] for key in shown} for row in rows])
