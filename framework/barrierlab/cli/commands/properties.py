"""The commands that describe a code or bound one, and simulate nothing."""

import dataclasses
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.commands import Writing
from barrierlab.experiments.properties.bounds import bounds
from barrierlab.experiments.properties.description import info


@dataclass(frozen=True, kw_only=True)
class InfoCommand(Writing):
    """Describe a code and a channel: rate, distances, guarantees, capacity and graph structure.

    Each number is marked as exact, a bound or an approximation, and is true of the code as it is
    sent. What would take long for a large code is left out; in JSON it is null.

        barrierlab info
        barrierlab info code=hamming code.m=3 channel=bec
        barrierlab info code=guaranteed code.n=63 code.down=1 code.up=3 format=json
        barrierlab info channel=levels reads=4
        barrierlab info experiment=isit_capacity

    Attributes:
        format: How to print.
        bler: The block error rate of the finite-length limits.
        reads: For a cell with levels, how many thresholds to find the best places of.
        out: A folder for the matrices as alist, the counts of analogue readings, and pictures of
            the graph, capacity and levels.
    """

    format: Literal["text", "json"] = "text"
    bler: float = 1e-4
    reads: int | None = field(default=None, metadata={"added": True})
    out: Path | None = None

    def main(self, code: Any, channel: Any, config: dict[str, Any]) -> None:
        options = {key: value for key, value in vars(self).items() if key != "format"}
        facts = dataclasses.replace(info(code, channel, **options), config=config)
        print(json.dumps(facts.to_dict(), indent=2) if self.format == "json" else facts)
        if facts.files:
            print("Wrote", ", ".join(map(str, facts.files)), file=sys.stderr)


@dataclass(frozen=True, kw_only=True)
class BoundsCommand(Writing):
    """Bound the size of a code that corrects `down` downward and `up` upward errors.

    Equation numbers are those of Ben-Hur and Cassuto (ISIT 2023). All sizes are exact integers.

        barrierlab bounds n=64 down=1 up=7
        barrierlab bounds n=7 down=1 up=1 weight=3 format=json
        barrierlab bounds experiment=isit_fig1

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

    def main(self) -> None:
        table = bounds(**{key: value for key, value in vars(self).items() if key != "format"})
        if self.format == "json":
            rows, is_one_row = table.to_dicts(), len(self.n) == 1 and self.up is not None
            print(json.dumps(rows[0] if is_one_row else rows, indent=2))
        else:
            print(table)
        if table.files:
            print("Wrote", ", ".join(map(str, table.files)), file=sys.stderr)
