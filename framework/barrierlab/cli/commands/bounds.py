"""Bound the size of a code that corrects `down` downward and `up` upward errors.

Equation numbers are those of Ben-Hur and Cassuto (ISIT 2023). All sizes are exact integers.

    barrierlab bounds n=64 down=1 up=7
    barrierlab bounds n=7 down=1 up=1 weight=3 format=json
    barrierlab bounds experiment=isit_fig1
"""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from barrierlab.cli.config.request import load
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.properties.bounds import bounds

USES = ()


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
        overwrite: Replace files there that are not barrierlab's own. An input never is.
    """

    n: tuple[int, ...]
    alphabet: int = 3
    down: int = 1
    up: int | None = None
    weight: int | None = None
    format: Literal["text", "json"] = "text"
    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})


def main(arguments: list[str]) -> None:
    """Print the bounds, and write their table and plot if asked."""
    keys = load(arguments, Keys, USES).keys
    table = bounds(
        keys.n,
        alphabet=keys.alphabet,
        down=keys.down,
        up=keys.up,
        weight=keys.weight,
        out=keys.out,
        overwrite=keys.overwrite,
    )
    if keys.format == "json":
        objects, single = table.to_dicts(), len(keys.n) == 1 and keys.up is not None
        print(json.dumps(objects[0] if single else objects, indent=2))
    else:
        print(table)
    if table.files:
        print("Wrote", ", ".join(map(str, table.files)), file=sys.stderr)
