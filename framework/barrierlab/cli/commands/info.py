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
from typing import Literal

from barrierlab.cli.config.request import load
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.properties.description import info

USES = ("code", "channel")


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """The keys of `info`.

    Attributes:
        format: How to print.
        bler: The block error rate of the finite-length limits.
        reads: For a cell with levels, how many thresholds to find the best places of.
        out: A folder for the matrices as alist, and pictures of the graph, capacity and levels.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
    """

    format: Literal["text", "json"] = "text"
    bler: float = 1e-4
    reads: int | None = field(default=None, metadata={"added": True})
    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})


def main(arguments: list[str]) -> None:
    """Print the description, and write the files if asked."""
    setup = load(arguments, Keys, USES)
    keys = setup.keys
    facts = info(
        setup.code,
        setup.channel,
        bler=keys.bler,
        reads=keys.reads,
        out=keys.out,
        overwrite=keys.overwrite,
    )
    facts = dataclasses.replace(facts, config=setup.config)
    print(json.dumps(facts.to_dict(), indent=2) if setup.keys.format == "json" else facts)
    if facts.files:
        print("Wrote", ", ".join(map(str, facts.files)), file=sys.stderr)
