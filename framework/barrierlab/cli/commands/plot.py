"""Draw the results saved in one folder or several, as plot.png and plot.pdf.

Curves have their 95% intervals, and a point with no error is drawn as its upper limit. The tables
are written again too.

    barrierlab plot fig5
    barrierlab plot fig5 overlay=published.csv map_errors=true
    barrierlab plot ours theirs out=comparison
    barrierlab plot fig2 by_errors=true
"""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.request import Request
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.folders import prepare_out, saved_folder
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import Point, error_rate_points, threshold_points
from barrierlab.reporting.table import summary, write_tables


@dataclass(frozen=True, kw_only=True)
class Keys(Plot):
    """What to draw, and where.

    Attributes:
        out: The folder to write into. By default the first one named.
    """

    out: Path | None = None

    def validate(self) -> None:
        super().validate()
        if self.beyond is not None and not self.by_errors:
            raise OptionError("beyond", self.beyond, "has no effect without by_errors=true")


def main(arguments: list[str]) -> None:
    """Draw the folders that the arguments name."""
    request = Request(parse_arguments(arguments), sweeps=False)
    setup = request.build(request.configs[0], Keys)
    request.finish([setup])
    if not request.arguments.names:
        raise InputError("name a folder of results, as in: barrierlab plot outputs/NAME")
    folders = list({f.resolve(): f for f in map(saved_folder, request.arguments.names)}.values())
    points = _merged({folder: _points_in(folder) for folder in folders})
    out = prepare_out(setup.keys.out or folders[0])
    files = setup.keys.draw(points, out)
    # The table of a folder with results of its own lists those alone.
    own = [folder.resolve() for folder in folders] == [out.resolve()]
    if own or not any((out / name).exists() for name in ("points", "counts")):
        files += write_tables(points, out)
    print(f"{summary(points)}\n\nWrote {', '.join(file.name for file in files)} in {out}")


def _points_in(folder: Path) -> list[Point]:
    if not (points := error_rate_points(folder) or threshold_points(folder)):
        raise InputError(f"{folder} holds no saved results; name the out folder of a run")
    return points


def _merged(by_folder: dict[Path, list[Point]]) -> list[Point]:
    """All points. If two folders hold the same one, each point says where it is from."""
    points = [point for each in by_folder.values() for point in each]
    if len({point.outcome for point in points}) > 1:
        outcomes = " and ".join(sorted({point.outcome for point in points}))
        raise InputError(f"these results hold both {outcomes}, which do not fit one plot")
    if len({curve_of(point.parameters, None) for point in points}) == len(points):
        return points
    return [
        dataclasses.replace(point, parameters={**point.parameters, "out": str(folder)})
        for folder, each in by_folder.items()
        for point in each
    ]
