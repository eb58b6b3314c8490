"""Say which of the decoders or codes saved in some folders is better, and write pairs.csv.

Every two are compared at each point that they share, frame by frame if they met the same frames.
Two curves also get their gain in noise level, in gains.csv. Nothing is simulated; to simulate only
until the answer is known, give `run` the key stop.within.

    barrierlab compare ours theirs
    barrierlab compare fig5 bler=1e-3 out=verdict
"""

from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.core.plugin import Plugin
from barrierlab.experiments.comparisons.compare import compared
from barrierlab.experiments.comparisons.comparison import write_comparison
from barrierlab.experiments.folders import saved_folder
from barrierlab.writing import output_folder


@dataclass(frozen=True, kw_only=True)
class Keys(Plugin):
    """What to compare, and where the tables go.

    Attributes:
        bler: The BLER at which two curves' noise levels are compared. By default the lowest power
            of ten that both cross.
        out: The folder to write into. By default the first one named.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
    """

    bler: float | None = None
    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})


def main(arguments: list[str]) -> None:
    """Compare the folders that the arguments name."""
    request = Request(parse_arguments(arguments), sweeps=False)
    setup = request.build(request.configs[0], Keys)
    request.finish([setup])
    keys, names = setup.keys, request.arguments.names
    found, inputs = compared(names, keys.bler)
    print(found)  # Also where the folder cannot be written, as during its run.
    out = keys.out or saved_folder(names[0])
    with output_folder(out, inputs=inputs, overwrite=keys.overwrite) as folder:
        files = write_comparison(found, folder)
    print(f"\nWrote {', '.join(file.name for file in files)} in {out}")
