"""The simulation loop: keep workers busy, read their batches in order, save, and stop."""

import contextlib
import dataclasses
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from typing import Any, Literal

from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.registry import name_of
from barrierlab.errors import OptionError, PluginError
from barrierlab.simulation import executors
from barrierlab.simulation.batches import Batch, Chain, bits_per_word
from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.log import Log, open_log
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task
from barrierlab.simulation.worker import Outcome, Shipment, run_batch

MAX_FAILURES = 100
_TICK = 0.2  # seconds between looks at the clock, and between reports


def simulate(
    code: Code,
    channel: Channel,
    decoder: Decoder | None = None,
    *,
    stop: Stop | None = None,
    assume: Channel | Mapping[str, Any] | None = None,
    sampler: Literal["plain", "stratified"] = "plain",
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
        out: A folder for the counts. A point that is already there is continued.
        progress: Called with the result so far, a few times a second.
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
    header = Header(task.key, task.parameters, time.time(), task.code.n, bits_per_word(task))
    with contextlib.ExitStack() as stack:
        log = None if out is None else stack.enter_context(open_log(out, header))
        executor = stack.enter_context(chosen_executor(workers, executor))
        loop = _Loop(task, stop or Stop(), executor, workers, log.saved if log else Tally())
        header = header._replace(created=log.header.created) if log else header
        _follow(loop, log, progress and (lambda: progress(summarise(header, loop.tally))))
        return summarise(header, loop.tally)


def _follow(loop: "_Loop", log: Log | None, report: Callable[[], object] | None) -> None:
    """Drive the loop, and save whatever it has reached however it ends."""
    next_save = next_report = 0.0
    try:
        with contextlib.closing(loop.steps()) as steps:  # type: ignore[type-var]
            for _ in steps:
                now = time.monotonic()
                if log and now >= next_save and loop.tally.strata:
                    log.save(loop.tally)
                    # A long run saves less often, to keep its log small; 5 s is the most at risk.
                    next_save = now + min(5.0, max(_TICK / 2, loop.tally.seconds / 50))
                if report and now >= next_report and loop.tally.strata:
                    report()
                    next_report = now + _TICK
    finally:
        if log:
            log.save(loop.tally)


class _Loop:
    """Adds batches to `tally`, in the sampler's order, until a limit is reached."""

    def __init__(
        self, task: Task, stop: Stop, executor: Executor, workers: int | None, tally: Tally
    ) -> None:
        self.tally = tally
        self._task, self._stop, self._executor, self._workers = task, stop, executor, workers
        self._flying: deque[tuple[Batch, Future[Outcome]]] = deque()
        self._most_failures = min(MAX_FAILURES, max(1, 2**20 // task.code.n))
        self._suspects = 0  # batches to run one at a time, after a worker has crashed
        self._clock = time.perf_counter()
        self._last: Outcome | None = None

    def steps(self) -> Iterator[None]:
        """Yields after each batch, and several times a second while it waits."""
        if self._settle(self.tally):
            return
        task = self._task
        self._sampler = make_sampler(task)
        inline = isinstance(self._executor, executors.InlineExecutor)
        decoder = task.chosen_decoder
        self._source = Chain(task, task.code, decoder.prepare(task.code)) if inline else None
        self._shipment = None if inline else Shipment.of(task)
        self._clock = time.perf_counter()
        try:
            while not self.tally.stopped_by:
                self.tally = dataclasses.replace(self.tally, pending=self._sampler.plan(self.tally))
                yield from self._round()
        finally:
            running = [future for _, future in self._flying if not future.cancel()]
            # Quick batches may run out, which keeps the workers warm for the next point.
            slow = not self.tally.stopped_by or self._last is None or self._last.seconds > 0.5
            if running and slow and isinstance(self._executor, executors.LocalExecutor):
                self._executor.shutdown()

    def _settle(self, tally: Tally) -> str | None:
        reached = self._stop.reached(tally, stratified=self._task.sampler == "stratified")
        same = reached == tally.stopped_by
        self.tally = tally if same else dataclasses.replace(tally, stopped_by=reached)
        return reached

    def _round(self) -> Iterator[None]:
        """Ends with the sampler's round, a limit, or a crash that calls for a second try."""
        batches = self._sampler.batches(self.tally)
        window, counted = 1, 0.0
        while not self.tally.stopped_by:
            if self._shipment and time.monotonic() > counted + 2:
                window = 2 * executors.slots(self._executor, self._workers)
                counted = time.monotonic()
            while self._has_room(window) and (batch := next(batches, None)):
                self._submit(batch)
            if not self._flying:
                return
            batch, future = self._flying[0]
            if wait([future], _TICK).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    self._retry_after(error, batch)
                    return
                self._accept(batch, outcome)
            elif self._stop.seconds and self._last:
                spent = self.tally.seconds + time.perf_counter() - self._clock
                if spent >= self._stop.seconds:
                    self._settle(dataclasses.replace(self.tally, seconds=spent))
            yield

    def _has_room(self, window: int) -> bool:
        """Whether to start another batch. Any answer gives the same counts."""
        if not self._flying:
            return True
        ahead, tally = sum(batch.frames for batch, _ in self._flying), self.tally
        if self._suspects or len(self._flying) >= window:
            return False
        if self._stop.frames and tally.frames + ahead >= self._stop.frames:
            return False
        if self._task.sampler == "stratified" or not tally.frames:
            return bool(tally.pending) or len(self._flying) < max(2, window // 2)
        expected = tally.block_errors * (1 + ahead / tally.frames)
        return expected < 1.2 * self._stop.errors_wanted()

    def _submit(self, batch: Batch) -> None:
        if self._stop.frames:
            taken = self.tally.frames + sum(each.frames for each, _ in self._flying)
            batch = batch._replace(stop=min(batch.stop, batch.start + self._stop.frames - taken))
        # Leave room for the failures of other strata.
        keep = min(self._most_failures - len(self.tally.failures), 10 if batch.stratum else 100)
        source = self._source or self._shipment
        assert source is not None
        self._flying.append((batch, self._executor.submit(run_batch, source, batch, keep)))

    def _accept(self, batch: Batch, outcome: Outcome) -> None:
        tally, now = self.tally, time.perf_counter()
        # The wait for a worker that had to prepare or compile is not simulating.
        waited = now - self._clock
        seconds = min(waited, outcome.seconds) if outcome.setup > 0.01 or not self._last else waited
        total = tally.strata.get(batch.stratum, Counts()) + outcome.counts
        strata = tally.strata | {batch.stratum: total}
        chances, unsampled = self._sampler.chances(list(strata))
        self._settle(
            Tally(
                strata=strata,
                pending=tally.pending[1:] if batch.stop == batch.size else tally.pending,
                chances=chances,
                unsampled=unsampled,
                failures=(*tally.failures, *outcome.failures)[: self._most_failures],
                seconds=tally.seconds + seconds,
            )
        )
        self._flying.popleft()
        self._clock, self._last, self._suspects = now, outcome, max(0, self._suspects - 1)

    def _retry_after(self, error: Exception, batch: Batch) -> None:
        """A crash breaks every batch in flight. Run them one at a time, to find the guilty one."""
        crashed = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
        if not crashed:
            raise error
        if self._suspects or not isinstance(self._executor, executors.LocalExecutor):
            message = f"the decoder {name_of(self._task.decoder)} crashed its worker in {batch}"
            if executors.START_METHOD == "spawn" and not self.tally.strata:
                message += '; or, in a script, put the call under `if __name__ == "__main__":`'
            raise PluginError(message) from error
        self._suspects = len(self._flying)
        self._flying.clear()
        self._executor.shutdown()
