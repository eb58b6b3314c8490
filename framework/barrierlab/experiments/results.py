"""Points as a table and a plot: those that a call returns, and those saved in folders."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, overload

from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.experiments.folders import saved_data, saved_folder
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import (
    Point,
    error_rate_points,
    results_with_records,
    threshold_points,
    told_apart,
)
from barrierlab.reporting.table import data_frame, summary, summary_html, write_tables
from barrierlab.simulation.result import Result
from barrierlab.writing import output_folder

_Value = TypeVar("_Value")


class Results(Sequence[_Value]):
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

    def __init__(self, values: Sequence[_Value], points: Sequence[Point]) -> None:
        self._values, self._points = list(values), list(points)

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> _Value: ...
    @overload
    def __getitem__(self, index: slice) -> "Results[_Value]": ...
    def __getitem__(self, index: int | slice) -> "_Value | Results[_Value]":
        if isinstance(index, slice):
            return Results(self._values[index], self._points[index])
        return self._values[index]

    def __repr__(self) -> str:
        return summary(self._points) or "no points"

    def _repr_html_(self) -> str:
        return summary_html(self._points)

    def to_frame(self) -> Any:
        """The points as a pandas DataFrame.

        Returns:
            The columns and rows of `results.csv`: curve by curve, each in the order of its axis.
            An empty cell is NaN.
        """
        return data_frame(self._points)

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
            `map_errors`, `by_errors`, `beyond`. How: `title`, `x_label`, `y_label`, `log_x`,
            `log_y`, `y_limits`, `legend`, `size`, `style`, `latex`.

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
        if value := getattr(picture, name):
            raise OptionError(name, value, "has no effect on your own axes; set it on their figure")
    axes = picture.draw_on(points, ax)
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
        files = picture.draw(points, folder)
        has_own = any((folder / name).exists() for name in ("points", "counts"))
        if not has_own or [p.key for p in _saved_points(folder)] == [p.key for p in points]:
            files += write_tables(points, folder)
    return files


def inputs_of(sources: Sequence[Any], points: Sequence[Point]) -> list[object]:
    """What some results rest on: the data in their folders, and the files that their keys name."""
    folders = [saved_folder(each) for each in sources if isinstance(each, str | os.PathLike)]
    return [*map(saved_data, folders), *(point.asked or point.parameters for point in points)]


def gathered(sources: Sequence["str | os.PathLike[str] | Results[Any]"]) -> list[Point]:
    """The points of all sources. If two hold the same one, each point says where it is from."""
    if not sources:
        raise InputError("name a folder of results, as in: barrierlab plot outputs/NAME")
    found: dict[object, tuple[str, list[Point]]] = {}
    for number, source in enumerate(sources, 1):
        if isinstance(source, Results):
            name, identity, points = f"results {number}", object(), source._points
        else:
            folder = saved_folder(source)
            name, identity, points = str(folder), folder.resolve(), _saved_points(folder)
        if not points:
            raise InputError(f"{name} holds no saved results; name the out folder of a run")
        found[identity] = (name, points)
    names = [name for name, each in found.values() for _ in each]
    points = told_apart([point for _, each in found.values() for point in each])
    if len(outcomes := sorted({point.outcome for point in points})) > 1:
        both = " and ".join(outcomes)
        raise InputError(f"these results hold both {both}, which do not fit one plot")
    if len({curve_of(point.parameters, None) for point in points}) == len(points):
        return points
    return [
        dataclasses.replace(point, parameters={**point.parameters, "out": name})
        for name, point in zip(names, points, strict=True)
    ]


def _saved_points(folder: Path) -> list[Point]:
    return error_rate_points(folder) or threshold_points(folder)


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
    folder = Path(out).expanduser()
    searched = results_with_records(folder / "search") if (folder / "search").is_dir() else []
    found = {result.key: result for result in (*searched, *results_with_records(folder))}
    return sorted(found.values(), key=lambda result: (result.created, result.key))
