"""Classify a run's failures, find the trapping and stopping sets that recur, and trace a frame.

Shares are of the BLER, under every sampler. The tables and the pictures go to DIR/explain.
Positions, points and frames count from 0.

    barrierlab explain floor
    barrierlab explain floor point=2 show=12
    barrierlab explain floor point=2 frame=3
"""

from dataclasses import dataclass
from pathlib import Path

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import print_written
from barrierlab.experiments.explaining.explain import Scope, explaining_into


@dataclass(frozen=True, kw_only=True)
class Keys(Writing, Scope):
    """What to examine and to show.

    Attributes:
        show: How many classes and sets to list and to draw.
        frame: A failure to trace in full. Frame k fails on set k. By default 0, in brief.
        out: The folder to write into. By default DIR/explain.
    """

    show: int = 6
    frame: int | None = None
    out: Path | None = None

    def validate(self) -> None:
        super().validate()
        self.require_range("show", 0)
        self.require_range("frame", 0)


def main(keys: Keys, folder: Path) -> None:
    """Print the explanation, and write its tables and pictures."""
    out = keys.out or folder / "explain"
    with explaining_into(out, folder, keys, keys.overwrite) as (found, _):
        print(found.report(keys.show, keys.frame))
        files = found._write(out, keys.show, keys.frame)
    print_written(files, out)
