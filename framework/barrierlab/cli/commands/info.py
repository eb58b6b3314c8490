"""Describe a code and a channel: true rate, distances, guarantees, capacity and graph structure.

What would take long for a large code is left out; in JSON it is null.

    barrierlab info
    barrierlab info code=hamming code.m=3 channel=bec
    barrierlab info code=guaranteed code.n=63 code.down=1 code.up=3 format=json
    barrierlab info experiment=isit_capacity
"""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.algebra import read_matrix, write_alist
from barrierlab.analysis.structure import describe_structure
from barrierlab.analysis.summary import channel_summary, code_summary
from barrierlab.cli.config.request import Setup, load
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.description import description
from barrierlab.reporting.files import replacing
from barrierlab.reporting.limits import write_capacity
from barrierlab.reporting.tanner import draw_code
from barrierlab.simulation.task import usual_decoder

USES = ("code", "channel")
FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """The keys of `info`.

    Attributes:
        format: How to print.
        bler: The block error rate of the finite-length limit.
        out: A folder for the matrices as alist, a picture of the graph, and the capacity's plot.
    """

    format: Literal["text", "json"] = "text"
    bler: float = 1e-4
    out: Path | None = None

    def validate(self) -> None:
        if not 0 < self.bler < 1:
            raise OptionError("bler", self.bler, "is out of range; use a value between 0 and 1")


def main(arguments: list[str]) -> None:
    """Print the description, and write the files if asked."""
    setup = load(arguments, Keys, USES)
    code, channel, keys = setup.code, setup.channel, setup.keys
    limits = channel_summary(channel, code, bler=keys.bler)
    files = _write_files(setup, prepare_out(keys.out)) if keys.out else []
    facts: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "config": setup.config,
        **code_summary(code),
        **limits,
        "usual_decoder": usual_decoder(code, channel),
        "structure": describe_structure(code, epsilon=setup.config.get("channel.epsilon")),
    }
    print(json.dumps(facts, indent=2) if keys.format == "json" else description(facts))
    if files:
        print("Wrote", ", ".join(map(str, files)), file=sys.stderr)


def _write_files(setup: Setup[Keys], folder: Path) -> list[Path]:
    matrices = {folder / f"{role}.alist": each for role, each in setup.code.matrices.items()}
    # The folder may hold a code that took long to design.
    for file in filter(Path.exists, matrices):
        try:
            same = read_matrix(file, field=matrices[file].field).checks == matrices[file]
        except InputError:
            same = False
        if not same:
            raise InputError(f"{file} holds another matrix; remove it, or name another out")
    for file, checks in matrices.items():
        with replacing(file) as partial:
            write_alist(checks, partial)
    picture = draw_code(setup.code, folder / "graph.png")
    return [*matrices, picture, *write_capacity(setup.channel, setup.code, folder)]
