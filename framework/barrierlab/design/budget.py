"""What a search may spend, by one of two meters: the clock, or the work that it has done.

Work is counted in units of effort, each about a second of one core. It is charged from what a job
is, and never from how long it took, so that meter reads the same on every machine.
"""

import statistics
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, NamedTuple

from barrierlab.design.goal import Goal
from barrierlab.simulation.executors import slots

CURVE_SHARE = 0.04
"""Of the budget, for the winner's curve."""

_GRACE_SHARE = 0.1  # past the search's end, for what a winner still lacks
# The pace, in seconds per unit, is the median of so many jobs: one that compiled does not count.
_PACE_JOBS = 5


class Cost(NamedTuple):
    """A reading of both meters."""

    seconds: float = 0.0
    effort: float = 0.0


class Work(NamedTuple):
    """A call for a worker, and the effort that it is charged."""

    effort: float
    call: Callable[[], Any]


class Budget:
    """Starts only the work that can end in time. A deadline is a reading of the goal's meter.

    Attributes:
        limit: The goal's `effort`, or else its `seconds`.
    """

    def __init__(self, goal: Goal, executor: Executor, spent: Cost, report_effort: float) -> None:
        """`report_effort` is kept back for the report on the winner."""
        self.executor, self.limit = executor, goal.budget
        self._is_timed, self._report_effort = goal.effort is None, report_effort
        self._origin, self._effort = time.monotonic() - spent.seconds, spent.effort
        self._paces = deque([1.0], maxlen=_PACE_JOBS)

    @property
    def spent(self) -> Cost:
        """With that of earlier commands in the same folder."""
        return Cost(time.monotonic() - self._origin, self._effort)

    def reading(self, cost: Cost) -> float:
        """A cost on the goal's meter."""
        return cost.seconds if self._is_timed else cost.effort

    def expected(self, effort: float) -> Cost:
        """What a job costs at the pace of the last ones."""
        return Cost(effort * statistics.median(self._paces), effort)

    @property
    def end(self) -> float:
        """The deadline of the search, which leaves enough for the curve and the report."""
        report = self.reading(self.expected(self._report_effort))
        return max((1 - CURVE_SHARE) * self.limit - report, self.limit / 2)

    @property
    def grace_end(self) -> float:
        """The deadline of a search that is late."""
        return self.end + _GRACE_SHARE * self.limit

    def left(self, deadline: float) -> float:
        """Until the deadline; 0 past it."""
        return max(deadline - self.reading(self.spent), 0.0)

    def deadline(self, share: float) -> float:
        """When this share of what the search has left is spent."""
        return self.reading(self.spent) + share * self.left(self.end)

    def allows(self, effort: float, deadline: float) -> bool:
        """Whether a job that starts now is expected to end by the deadline."""
        return self.reading(self.expected(effort)) <= self.left(deadline)

    def charge(self, effort: float) -> None:
        """Count work that was not done through `run`."""
        self._effort += effort

    def run(self, jobs: Iterable[Work], deadline: float, *, at_least: int = 0) -> list[Any]:
        """The results of the first jobs, as many as the deadline allows.

        A job is charged as it starts, and the caller sees no result before the last has ended. So
        the number of workers changes nothing but the clock.
        """
        futures: list[Future[tuple[Any, float]]] = []
        running: dict[Future[tuple[Any, float]], float] = {}

        def wait_for_fewer_than(count: int) -> None:
            while len(running) >= count:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    self._paces.append(future.result()[1] / running.pop(future))

        for job in jobs:
            wait_for_fewer_than(slots(self.executor, None))
            if len(futures) >= at_least and not self.allows(job.effort, deadline):
                break
            self.charge(job.effort)
            futures.append(self.executor.submit(_timed, job.call))
            running[futures[-1]] = job.effort
        wait_for_fewer_than(1)
        return [future.result()[0] for future in futures]


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.monotonic()
    return call(), time.monotonic() - start
