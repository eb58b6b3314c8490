"""Points as a table and a plot: those that a call returns, and those saved in folders."""

import itertools
import os
from collections import UserList
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.experiments.folders import saved_folder
from barrierlab.experiments.rebuilding import for_plot
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import combined, saved_points, saved_results
from barrierlab.reporting.table import (
    frame_of,
    html_table,
    main_columns,
    result_rows,
    summary,
    write_tables,
)
from barrierlab.simulation.result import Point, Result
from barrierlab.writing import output_folder

# What is read again of a folder of results. Its tables and plots are not.
_SAVED_DATA = ("counts", "points", "matrices", "tables", "inputs", "search")
_Point = TypeVar("_Point", bound=Point)


class Results(UserList[_Point]):
    """What `sweep` returns: a sequence of `Result`s, in the order in which they were asked for.

    From `find_threshold` with lists or a scan, the items are `Threshold`s. It prints as a table.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")
        >>> results = bl.sweep(
        ...     code, channel, scan={"channel.p": [0.2, 0.1]}, workers=1, progress=False
        ... )
        >>> [result.parameters["channel.p"] for result in results]
        [0.2, 0.1]
        >>> results.to_frame()["channel.p"].tolist()
        [0.1, 0.2]
    """

    def __repr__(self) -> str:
        return summary(self) or "no points"

    def _repr_html_(self) -> str:
        return html_table(main_columns(self))

    def to_frame(self) -> Any:
        """The points as a pandas DataFrame.

        Returns:
            The columns and rows of `results.csv`: curve by curve, each in the order of its axis.
            An empty cell is NaN.
        """
        return frame_of(result_rows(self))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the curves with their 95% intervals, or the map of a scan over two keys.

        Args:
            ax: The matplotlib axes to draw on, one for each panel. By default a new figure's.
            **options: As for `barrierlab.plot`.

        Returns:
            The axes; for several panels, a list of them.
        """
        return plot(self, ax=ax, **options)


def plot(
    *sources: "str | os.PathLike[str] | Results[Any]",
    ax: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Any:
    """Draw saved or returned results together, as the command `plot` does.

    Args:
        *sources: Folders of results, and what `sweep` or `find_threshold` returned.
        ax: The matplotlib axes to draw on, one for each panel. By default a new figure's. Calls
            on the axes of one figure share its legend, and give a system one colour.
        out: A folder for `plot.png`, `plot.pdf` and the tables. By default nothing is written.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
        **options: The command's keys. What to draw: `x`, `y`, `z`, `kind`, `panels`, `overlay`,
            `bounds`, `hide`, `map_errors`, `by_errors`, `beyond`. How: `rename`, `title`,
            `x_label`, `y_label`, `math`, `log_x`, `log_y`, `y_limits`, `legend`, `size`, `style`,
            `latex`.

    Returns:
        The axes; for several panels, a list of them.

    Examples:
        >>> import barrierlab as bl
        >>> from matplotlib.figure import Figure
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")
        >>> results = bl.sweep(
        ...     code, channel, scan={"channel.p": [0.1, 0.2]}, workers=1, progress=False
        ... )
        >>> bl.plot(results, ax=Figure().add_subplot(), title="Hamming").get_xlabel()
        'channel.p'
    """
    for name in options.keys() - options_of(Plot).keys():
        raise InputError(f"{name} is not an option of a plot; {suggestion(name, options_of(Plot))}")
    picture, points = Plot(**options), gathered(sources)
    require_by_errors(picture)
    if out is None and picture.latex:
        raise OptionError("latex", True, "needs out, the folder to write into")
    for name in ("size", "style") if out is None and ax is not None else ():
        if getattr(picture, name):
            problem = "has no effect on your own axes; set it on their figure"
            raise OptionError(name, getattr(picture, name), problem)
    axes = picture.draw_on(for_plot(picture, points), ax)
    if out is not None:
        write_plot(picture, points, out, sources=sources, overwrite=overwrite)
    return axes


def require_by_errors(picture: Plot) -> None:
    """Refuse `beyond` where it would have no effect."""
    if picture.beyond is not None and not picture.by_errors:
        raise OptionError("beyond", picture.beyond, "has no effect without by_errors=true")


def write_plot(
    picture: Plot,
    points: Sequence[Point],
    out: str | os.PathLike[str],
    *,
    sources: Sequence[Any],
    overwrite: bool,
) -> list[Path]:
    """Write the plot and the tables. A folder with results of its own lists those alone."""
    inputs = picture.inputs, inputs_of(sources, points)
    with output_folder(out, inputs=inputs, overwrite=overwrite) as folder:
        files = picture.draw(for_plot(picture, points), folder)
        has_own = any((folder / name).exists() for name in ("points", "counts"))
        if not has_own or [p.key for p in saved_points(folder)] == [p.key for p in points]:
            files += write_tables(points, folder)
    return files


def inputs_of(sources: Sequence[Any], points: Sequence[Point]) -> list[object]:
    """What some results rest on: the data in their folders, and the files that their keys name."""
    folders = [saved_folder(each) for each in _split(sources) if not isinstance(each, list)]
    data = [folder / name for folder in folders for name in _SAVED_DATA]
    return [*data, *(point.asked or point.parameters for point in points)]


def gathered(sources: Sequence[Any]) -> list[Point]:
    """The points of all sources, for one plot."""
    if not sources:
        raise InputError("name a folder of results, as in: barrierlab plot outputs/NAME")
    points = combined(named_points(sources))
    outcomes = sorted({point.outcome for point in points})
    if len(outcomes) > 1:
        both = " and ".join(outcomes)
        raise InputError(f"these results hold both {both}, which do not fit one plot")
    return points


def named_points(sources: Sequence[Any]) -> dict[str, list[Any]]:
    """The points of folders and of returned results, by source. A folder counts once."""
    found: dict[object, tuple[str, list[Point]]] = {}
    for number, source in enumerate(_split(sources), 1):
        if isinstance(source, list):
            found[number] = f"results {number}", source
        else:
            folder = saved_folder(source)
            found.setdefault(folder.resolve(), (str(folder), saved_points(folder)))
    for name, points in found.values():
        if not points:
            raise InputError(f"{name} holds no saved results; name the out folder of a run")
    return dict(found.values())


def _split(sources: Sequence[Any]) -> Iterator[Any]:
    """Folders, and lists in which no two points have the same parameters."""
    for source in sources:
        items = [source] if isinstance(source, Point) else source
        if isinstance(source, str | os.PathLike):
            yield source
        elif not isinstance(items, list | tuple | Results):
            advice = "give folders of results, or what sweep or simulate returned"
            raise InputError(f"a {type(source).__name__} holds no results; {advice}")
        elif all(isinstance(item, Point) for item in items):
            # Two versions of one decoder have the same parameters, and so count as two sources.
            versions: dict[str, list[Point]] = {}
            for point in items:
                versions.setdefault(curve_of(point.parameters, None), []).append(point)
            for layer in itertools.zip_longest(*versions.values()) if versions else [()]:
                yield list(filter(None, layer))
        else:
            yield from _split(items)


def saved_counts(out: str | os.PathLike[str]) -> list[Result]:
    """The points of a run, or the noise levels that a threshold search tried."""
    named = saved_folder(out)
    for folder in (named, named / "search"):
        points = saved_points(folder)
        if points and isinstance(points[0], Result):
            return points
    raise InputError(f"{named} holds no saved counts; name the out folder of a run")


def load_results(out: str | os.PathLike[str]) -> list[Result]:
    """All the points saved in a folder, oldest first. Unfinished ones are among them.

    Args:
        out: The folder of a simulation or a sweep, or of a threshold search.

    Returns:
        A result for each point; for a search, one for each noise level that it tried.

    Examples:
        >>> import tempfile
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc")
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = bl.simulate(code, channel, stop=bl.Stop(frames=100), workers=1, out=out)
        ...     [result.frames for result in bl.load_results(out)]
        [100]
    """
    folder = saved_folder(out)
    found = {each.key: each for each in saved_results(folder / "search") + saved_results(folder)}
    return sorted(found.values(), key=lambda result: (result.created, result.key))
