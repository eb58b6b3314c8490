"""Measures one point: runs the loop on an executor, saves its counts, and reports them."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any, Literal

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.errors import OptionError
from barrierlab.simulation import executors
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.identity import plugins_at_work
from barrierlab.simulation.log import Log, open_log
from barrierlab.simulation.loop import TICK, Loop
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers import SamplerName, make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task


def simulate(
    code: Code,
    channel: Channel,
    decoder: Decoder | None = None,
    *,
    stop: Stop | None = None,
    assume: Channel | Mapping[str, Any] | None = None,
    sampler: SamplerName = "plain",
    messages: Literal["drawn", "payload"] = "drawn",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[Result], object] | None = None,
) -> Result:
    """Measure one point. The counts do not depend on `workers`, `executor` or an interruption.

    Args:
        decoder: By default, the code's usual one.
        stop: By default, 100 block errors or ten million frames.
        assume: The channel as the decoder believes it: a channel, or options such as {"q": 0.01}.
        sampler: "stratified" reaches rare errors on a discrete channel.
        messages: "payload" sends what `code.encode` makes; "drawn" what `code.draw` does.
        workers: Processes; by default one for each core. With 1, all runs in this process.
        executor: Any `concurrent.futures.Executor`, in place of those processes.
        out: A folder for the counts. A point that is already there is continued, if its plugins'
            code, options and files are the same; otherwise it starts anew, with a note.
        progress: Called with the result so far, a few times a second.

    Returns:
        The counts, with the error rates and their 95% interval.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
        >>> result = bl.simulate(code, channel, stop=bl.Stop(errors=None, frames=5000), workers=1)
        >>> result.frames, result.bler_low < 1 - 0.9**7 - 7 * 0.1 * 0.9**6 < result.bler_high
        (5000, True)
    """
    task = Task(
        code=code,
        channel=channel,
        decoder=decoder,
        assume=assume,
        sampler=sampler,
        messages=messages,
        seed=seed,
    )
    task.check()
    return run_task(task, stop, workers=workers, executor=executor, out=out, progress=progress)


@contextlib.contextmanager
def chosen_executor(workers: int | None, executor: Executor | None) -> Iterator[Executor]:
    """The executor given, or else one for that many workers that ends with the block."""
    if executor is not None:
        yield executor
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
    """As `simulate`, for a task that has been checked."""
    if not isinstance(stop, Stop | None):
        raise OptionError("stop", stop, "is not a Stop; use one such as Stop(errors=100)")
    about = task.parameters, time.time(), task.code.n, task.bits_per_word
    header = Header(task.key, *about, task.frames_identity, task.identity)
    with contextlib.ExitStack() as stack:
        stack.enter_context(plugins_at_work(task))
        problems = task.provenance.problems
        log = None if out is None else stack.enter_context(open_log(out, header, problems))
        executor = stack.enter_context(chosen_executor(workers, executor))
        saved = log.saved if log else Tally()
        loop = Loop(make_sampler(task), stop or Stop(), executor, workers, saved)
        header = header._replace(created=log.header.created) if log else header
        _follow(loop, log, progress and (lambda: progress(summarise(header, loop.tally))))
        return summarise(header, loop.tally)


def _follow(loop: Loop, log: Log | None, report: Callable[[], object] | None) -> None:
    """Drive the loop, and save whatever it has reached however it ends."""
    next_save = next_report = 0.0
    try:
        with contextlib.closing(loop.steps()) as steps:  # type: ignore[type-var]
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
