"""Describe a code and a channel: true rate, distances, guarantees, capacity and graph structure.

Each number is marked as exact, a bound or an approximation, and is true of the code as it is sent.
What would take long for a large code is left out; in JSON it is null.

    barrierlab info
    barrierlab info code=hamming code.m=3 channel=bec
    barrierlab info code=guaranteed code.n=63 code.down=1 code.up=3 format=json
    barrierlab info channel=levels reads=4
    barrierlab info experiment=isit_capacity
"""

import dataclasses
import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.commands import Writing
from barrierlab.experiments.properties.description import info


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
    """The keys of `info`.

    Attributes:
        format: How to print.
        bler: The block error rate of the finite-length limits.
        reads: For a cell with levels, how many thresholds to find the best places of.
        out: A folder for the matrices as alist, and pictures of the graph, capacity and levels.
    """

    format: Literal["text", "json"] = "text"
    bler: float = 1e-4
    reads: int | None = field(default=None, metadata={"added": True})
    out: Path | None = None


def main(keys: Keys, code: Any, channel: Any, config: dict[str, Any]) -> None:
    """Print the description, and write the files if asked."""
    options = {key: value for key, value in vars(keys).items() if key != "format"}
    facts = dataclasses.replace(info(code, channel, **options), config=config)
    print(json.dumps(facts.to_dict(), indent=2) if keys.format == "json" else facts)
    if facts.files:
        print("Wrote", ", ".join(map(str, facts.files)), file=sys.stderr)
