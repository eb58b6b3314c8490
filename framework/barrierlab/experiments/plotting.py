"""What a plot needs beyond the counts: each point's channel, and a rehearsal before a sweep."""

import math
from collections.abc import Sequence
from typing import Any

from barrierlab.errors import InputError
from barrierlab.experiments.building import Setup
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.rebuilding import defined_classes, saved_channel, saved_task
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import saved_points, size_of, told_apart
from barrierlab.simulation.result import Point, Result


def for_plot(plot: Plot, points: Sequence[Point]) -> list[Point]:
    """The points, each with its channel and its code's size if the plot has bounds."""
    if not plot.bounds:
        return list(points)
    shared = Setup[Any](unlisted=defined_classes())
    return [_with_channel(shared, each) if isinstance(each, Result) else each for each in points]


def _with_channel(shared: Setup[Any], point: Result) -> Result:
    try:
        if not point.task and "size" in point.record:
            return point.changed(channel=saved_channel(shared, point))
        task = point.task or saved_task(shared, point)
    except InputError as error:
        raise InputError(f"bounds needs the channel and the size of each point: {error}") from None
    return point.changed(channel=task.channel, record={**point.record, "size": size_of(task)})


def rehearse_plot(jobs: Sequence[Job]) -> None:
    """Raise what the bounds or the names would, once the jobs' points are in their folder."""
    first = jobs[0]
    plot, out = first.settings.plot, first.settings.out
    if not (plot.bounds or plot.rename or plot.hide or plot.math):
        return
    planned = [
        Point(
            key=task.key,
            parameters=job.parameters(task),
            measures={"bits_per_word": task.bits_per_word},
            record=job.record(task),
            channel=task.channel,
        )
        for job in jobs
        for task in job.tasks
    ]
    saved = saved_points(out) if out and out.is_dir() else []
    every = {curve_of(each.parameters, None): each for each in told_apart([*saved, *planned])}
    blank = dict.fromkeys(["bler", *first.numeric_columns], math.nan)
    points = [
        point.changed(measures=blank | {"bits_per_word": point.measures["bits_per_word"]})
        for point in for_plot(plot, list(every.values()))
    ]
    plot.compose(points)
