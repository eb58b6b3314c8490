"""Measures one point: chooses its executor, finds its saved counts, and runs the loop."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any

from barrierlab.errors import OptionError
from barrierlab.interrupts import interruptible
from barrierlab.simulation import executors
from barrierlab.simulation.continuing import open_log, require_same
from barrierlab.simulation.identity.witness import witness_of
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.result import Header, Result
from barrierlab.simulation.samplers import check_claims, make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task
from barrierlab.simulation.worker import call_with_task, packed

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
        opened(task, stop or Stop(), executor, workers, out) as loop,
    ):
        loop.run(progress and (lambda: progress(loop.result())))
        return loop.result()


@contextlib.contextmanager
def opened(
    task: Task,
    stop: Stop,
    executor: Executor,
    workers: int | None,
    out: str | os.PathLike[str] | None,
    slot: int = 0,
) -> Iterator[Loop]:
    """A task's loop, which goes on from the counts in `out` that the task may continue."""
    about = task.parameters, time.time(), task.code.n, task.bits_per_word
    header = Header(task.key, *about, task.frames_identity, task.identity, task.data_bits)
    identity = task.provenance
    identity.witness = []
    require_same(task, task.code, "this job")
    check_claims(task)
    # A fork runs the very code of this process. Any other worker must show that it does.
    forks = isinstance(executor, executors.LocalExecutor) and executors.START_METHOD == "fork"
    must_prove = not (forks or isinstance(executor, executors.InlineExecutor))
    sampler = make_sampler(task)

    def examine(function: Callable[..., Any], *arguments: Any) -> Any:
        if not forks:
            return function(task, task.code, *arguments)
        # A decoder that crashes there is named, and does not end this process.
        return executor.submit(call_with_task, packed(sampler, slot), function, *arguments).result()

    with contextlib.ExitStack() as stack:
        log = None
        if out is not None:
            log = stack.enter_context(open_log(out, header, identity.problem, examine))
            header = header._replace(key=log.header.key, created=log.header.created)
        if must_prove:
            identity.witness = (log and log.witness) or examine(witness_of)
        yield Loop(sampler, stop, executor, workers, header, log, slot)
