"""Draw the results saved in one folder or several, as plot.png and plot.pdf.

Curves have their 95% intervals, and a point with no error is drawn as its upper limit. The tables
are written again too.

    barrierlab plot fig5
    barrierlab plot fig5 overlay=published.csv map_errors=true
    barrierlab plot ours theirs out=comparison
    barrierlab plot fig2 by_errors=true
    barrierlab plot fig5 y=mean_iterations panels=decoder
    barrierlab plot fig5 size=column latex=true out=paper
    barrierlab plot grid x=channel.p y=channel.q
"""

from dataclasses import dataclass, field
from pathlib import Path

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.experiments.folders import saved_folder
from barrierlab.experiments.results import gathered, require_by_errors, write_plot
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.table import summary


@dataclass(frozen=True, kw_only=True)
class Keys(Plot):
    """What to draw, and where.

    Attributes:
        out: The folder to write into. By default the first one named.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
    """

    out: Path | None = None
    overwrite: bool = field(default=False, metadata={"added": True})

    def validate(self) -> None:
        super().validate()
        require_by_errors(self)


def main(arguments: list[str]) -> None:
    """Draw the folders that the arguments name."""
    request = Request(parse_arguments(arguments), sweeps=False)
    setup = request.build(request.configs[0], Keys)
    request.finish([setup])
    keys, names = setup.keys, request.arguments.names
    points = gathered(names)
    out = keys.out or saved_folder(names[0])
    files = write_plot(keys, points, out, sources=names, overwrite=keys.overwrite)
    print(f"{summary(points)}\n\nWrote {', '.join(file.name for file in files)} in {out}")
