"""Test which of the decoders or codes saved in some folders is better, and write pairs.csv.

Each pair is compared at its common points, by a paired test if both decoded the same frames.
Two curves also get their coding gain, in gains.csv. Nothing is simulated; to simulate only
until the answer is known, give `run` the key stop.within.

    barrierlab compare ours theirs
    barrierlab compare fig5 bler=1e-3 out=verdict
"""

from dataclasses import dataclass
from pathlib import Path

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import print_written
from barrierlab.experiments.comparisons.compare import compared
from barrierlab.experiments.comparisons.comparison import write_comparison
from barrierlab.experiments.folders import saved_folder
from barrierlab.writing import output_folder


@dataclass(frozen=True, kw_only=True)
class Keys(Writing):
    """What to compare, and where the tables go.

    Attributes:
        bler: The BLER at which two curves' noise levels are compared. By default the lowest power
            of ten that both cross.
        out: The folder to write into. By default the first one named.
    """

    bler: float | None = None
    out: Path | None = None


def main(keys: Keys, folders: list[str]) -> None:
    """Print the comparison, also of a folder that a run is still writing, and save its tables."""
    found, inputs = compared(folders, keys.bler)
    print(found)
    out = keys.out or saved_folder(folders[0])
    with output_folder(out, inputs=inputs, overwrite=keys.overwrite) as folder:
        files = write_comparison(found, folder)
    print_written(files, out)
