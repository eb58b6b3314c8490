"""Measures one point: runs the loop on an executor, saves its counts, and reports them."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor

from barrierlab.errors import OptionError
from barrierlab.interrupts import interruptible
from barrierlab.simulation import executors
from barrierlab.simulation.continuing import open_log, require_same
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.identity.witness import witness_of
from barrierlab.simulation.log import Log
from barrierlab.simulation.loop import TICK, Loop
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers import check_claims, make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task
from barrierlab.simulation.worker import examiner

NEEDS_RIVALS = "needs a sweep with two or more decoders or codes at each point, to compare them"


def checked_executor(executor: Executor) -> Executor:
    """Refuse what is not an executor, such as the name of one."""
    if not hasattr(executor, "submit"):
        advice = "use one such as a Dask client's get_executor(pure=False)"
        raise OptionError("executor", executor, f"is not a concurrent.futures.Executor; {advice}")
    return executor


@contextlib.contextmanager
def chosen_executor(workers: int | None, executor: Executor | None) -> Iterator[Executor]:
    """The executor given, or else one for that many workers that ends with the block."""
    if executor is not None:
        yield checked_executor(executor)
    elif executors.checked_workers(workers) == 1:
        yield executors.InlineExecutor()
    else:
        with executors.LocalExecutor(workers) as local:
            yield local


def run_task(
    task: Task,
    stop: Stop | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Result], object] | None = None,
) -> Result:
    """Measure a task that has been checked. The arguments are those of `barrierlab.simulate`."""
    if not isinstance(stop, Stop | None):
        raise OptionError("stop", stop, "is not a Stop; use one such as Stop(errors=100)")
    if stop and stop.within:
        raise OptionError("stop.within", stop.within, NEEDS_RIVALS)
    with (
        interruptible(),
        chosen_executor(workers, executor) as executor,
        opened(task, out, executor) as (header, log, saved),
    ):
        loop = Loop(make_sampler(task), stop or Stop(), executor, workers, saved)
        follow(loop, log, progress and (lambda: progress(summarise(header, loop.tally))))
        return summarise(header, loop.tally, task)


@contextlib.contextmanager
def opened(
    task: Task, out: str | os.PathLike[str] | None, executor: Executor, slot: int = 0
) -> Iterator[tuple[Header, Log | None, Tally]]:
    """Begin work on a task. Gives its header, its log if there is a folder, and its counts."""
    about = task.parameters, time.time(), task.code.n, task.bits_per_word
    header = Header(task.key, *about, task.frames_identity, task.identity)
    identity = task.provenance
    identity.witness = []
    require_same(task, task.code, "this job")
    check_claims(task)
    # A fork runs the very code of this process. Any other worker must show that it does.
    forks = isinstance(executor, executors.LocalExecutor) and executors.START_METHOD == "fork"
    must_prove = not (forks or isinstance(executor, executors.InlineExecutor))
    examine = examiner(make_sampler(task), executor if forks else None, slot)
    with contextlib.ExitStack() as stack:
        log = None
        if out is not None:
            log = stack.enter_context(open_log(out, header, identity.problem, examine))
            header = header._replace(key=log.header.key, created=log.header.created)
        if must_prove:
            identity.witness = (log and log.witness) or examine(witness_of)
        yield header, log, log.saved if log else Tally()


def follow(
    loop: Loop, log: Log | None, report: Callable[[], object] | None, pause_at: int | None = None
) -> None:
    """Drive the loop, and save whatever it has reached however it ends."""
    next_save = next_report = 0.0
    try:
        with contextlib.closing(loop.steps(pause_at)) as steps:  # type: ignore[type-var]
            for _ in steps:
                now = time.monotonic()
                if log and now >= next_save and loop.tally.groups:
                    log.save(loop.tally)
                    # A long run saves less often, to keep its log small; 5 s is the most at risk.
                    next_save = now + min(5.0, max(TICK / 2, loop.tally.seconds / 50))
                if report and now >= next_report and loop.tally.groups:
                    report()
                    next_report = now + TICK
    finally:
        if log:
            log.save(loop.tally)
