"""Simulates tasks side by side, each only until its comparisons with the others are settled."""

import contextlib
import dataclasses
import itertools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from barrierlab.digests import digest
from barrierlab.interrupts import interruptible
from barrierlab.simulation.comparing.sequential import LOOKS, Course
from barrierlab.simulation.counts import PLAIN, Counts, Tally
from barrierlab.simulation.log import log_path
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import opened
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

SETTLED = "comparison"
"""`stopped_by` of a task whose comparisons are all settled."""


class Contest:
    """Plainly sampled tasks on one channel. Whoever first asks for a result runs them all."""

    def __init__(self, tasks: Sequence[Task], stop: Stop) -> None:
        self._tasks, self._stop = list(tasks), stop
        self._results: dict[str, Result] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_results": {}}

    def result_of(
        self,
        task: Task,
        workers: int | None,
        executor: Executor,
        out: str | os.PathLike[str] | None,
        progress: Callable[[Result], object],
    ) -> Result:
        """The result of one of the tasks. The arguments are those of `run_task`."""
        if self._results:
            return self._results[task.key]
        with interruptible(), self._turn(out), contextlib.ExitStack() as stack:
            loops = [
                stack.enter_context(opened(each, self._stop, executor, workers, out, slot))
                for slot, each in enumerate(self._tasks)
            ]
            keys = [each.key for each in self._tasks]
            own = loops[keys.index(task.key)]
            _run_in_turns(loops, self._stop, lambda: progress(own.result()))
            self._results = {key: loop.result() for key, loop in zip(keys, loops, strict=True)}
        return self._results[task.key]

    def _turn(self, out: str | os.PathLike[str] | None) -> contextlib.AbstractContextManager[Any]:
        """Jobs that a launcher runs at once take turns. The later ones find the counts saved."""
        from filelock import FileLock

        if out is None:
            return contextlib.nullcontext()
        name = digest(sorted(task.key for task in self._tasks))[:24]
        return FileLock(log_path(out, name).with_suffix(".lock"))


def _run_in_turns(loops: Sequence[Loop], stop: Stop, report: Callable[[], object]) -> None:
    """Run the loops from look to look. At the end all say why they stopped.

    Each decision rests on the first so many frames alone, so saved counts lead through the same
    decisions again, and no worker or interruption changes them.
    """
    assert stop.within
    unsettled = set(itertools.combinations(range(len(loops)), 2))
    limits: dict[int, str] = {}
    for look in LOOKS.tolist():
        frames = min(look, stop.frames or look)
        for place in sorted({place for pair in unsettled for place in pair}):
            if loops[place].tally.frames < frames:
                loops[place].tally = dataclasses.replace(loops[place].tally, is_sequential=True)
                loops[place].run(report, frames)
        for pair in sorted(unsettled):
            tallies = [loops[place].tally for place in pair]
            shared = min(frames, *(tally.frames for tally in tallies))
            if _course(tallies, shared).is_settled(stop.within):
                unsettled.remove(pair)
            elif shared < frames or frames == stop.frames:
                unsettled.remove(pair)
                limits |= dict.fromkeys(pair, "seconds" if shared < frames else "frames")
        if not unsettled:
            break
    for place, loop in enumerate(loops):
        reason = limits.get(place, SETTLED)
        # Counts that were long enough before the contest keep their own end.
        if loop.tally.stopped_by != reason and (
            loop.tally.is_sequential or not loop.tally.stopped_by
        ):
            loop.tally = dataclasses.replace(loop.tally, stopped_by=reason)
        loop.save()


def _course(tallies: Sequence[Tally], frames: int) -> Course:
    first, second = (t.groups.get(PLAIN, Counts()).failed.among_first(frames)[0] for t in tallies)
    return Course.of(first, second, frames)
