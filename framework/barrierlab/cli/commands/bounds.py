"""Bound the size of a code that corrects `down` downward and `up` upward errors.

Equation numbers are those of Ben-Hur and Cassuto (ISIT 2023). All sizes are exact integers.

    barrierlab bounds n=64 down=1 up=7
    barrierlab bounds n=7 down=1 up=1 weight=3 format=json
    barrierlab bounds experiment=isit_fig1
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from barrierlab.cli.commands import Writing
from barrierlab.experiments.properties.bounds import bounds


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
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


def main(keys: Keys) -> None:
    """Print the bounds, and write their table and plot if asked."""
    table = bounds(**{key: value for key, value in vars(keys).items() if key != "format"})
    if keys.format == "json":
        rows, is_one_row = table.to_dicts(), len(keys.n) == 1 and keys.up is not None
        print(json.dumps(rows[0] if is_one_row else rows, indent=2))
    else:
        print(table)
    if table.files:
        print("Wrote", ", ".join(map(str, table.files)), file=sys.stderr)
