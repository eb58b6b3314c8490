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

from dataclasses import dataclass
from pathlib import Path

from barrierlab.cli.commands import Writing
from barrierlab.cli.streams import print_written
from barrierlab.experiments.folders import saved_folder
from barrierlab.experiments.results import gathered, require_by_errors, write_plot
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.table import summary


@dataclass(frozen=True, kw_only=True)
class Keys(Writing, Plot):
    """What to draw, and where.

    Attributes:
        out: The folder to write into. By default the first one named.
    """

    out: Path | None = None

    def validate(self) -> None:
        super().validate()
        require_by_errors(self)


def main(keys: Keys, folders: list[str]) -> None:
    """Draw the folders' points, and print their table."""
    points = gathered(folders)
    out = keys.out or saved_folder(folders[0])
    files = write_plot(keys, points, out, sources=folders, overwrite=keys.overwrite)
    print(summary(points))
    print_written(files, out)
