"""The one simulation loop: keep workers busy, read their batches in order, save, and stop."""

import dataclasses
import functools
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, wait

from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError
from barrierlab.simulation import executors
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.counts import Counts, Tally
from barrierlab.simulation.log import Log
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.samplers.base import Sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.worker import Outcome, Prepare, packed, run_batch

MAX_FAILURES = 100
_TICK = 0.2  # seconds between looks at the clock
_MOST_UNSAVED_SECONDS = 5
_GRACE_SECONDS = 3  # that a first batch gets past a time limit, so that there is a result at all


@dataclasses.dataclass
class Loop:
    """Adds batches to `tally`, in the sampler's order, until a limit is reached.

    Attributes:
        slot: Differs between loops that take turns on the same workers.
        on_batch: Is given the tally after each batch.
    """

    sampler: Sampler
    stop: Stop
    executor: Executor
    workers: int | None
    header: Header
    log: Log | None
    slot: int
    on_batch: Callable[[Tally], object] | None = None

    def __post_init__(self) -> None:
        self.tally = self.log.saved if self.log else Tally()
        self._is_inline = isinstance(self.executor, executors.InlineExecutor)
        self._flying: deque[tuple[Batch, Future[Outcome]]] = deque()
        self._most_failures = min(MAX_FAILURES, max(1, 2**20 // self.sampler.task.code.n))
        self._suspects = 0  # batches to run one at a time, after a worker has crashed
        self._last: Outcome | None = None
        self._warm_up: Future[Outcome] | None = None
        self._warm_since: float | None = None

    def result(self) -> Result:
        """What the counts so far give."""
        return summarise(self.header, self.tally, self.sampler.task)

    def save(self) -> None:
        """Append what is new to the log, if there is one."""
        if self.log:
            self.log.save(self.tally)

    def run(self, report: Callable[[], object] | None, pause_at: int | None = None) -> None:
        """Simulate, and save whatever has been reached however that ends.

        Args:
            report: Is called several times a second.
            pause_at: Return at exactly so many frames, with the task unfinished.
        """
        self._most_frames = min(filter(None, (pause_at, self.stop.frames)), default=None)
        self._clock, self._next_save, self._next_report = time.perf_counter(), 0.0, 0.0
        self._settle(self.tally)
        try:
            while self._goes_on:
                state = self.sampler.begin_round(self.tally)
                self.tally = dataclasses.replace(self.tally, state=state)
                self._round(report)
        finally:
            self.save()
            running = [future for _, future in self._flying if not future.cancel()]
            # Quick batches may run out, which keeps the workers warm for the next point.
            slow = not self.tally.stopped_by or self._last is None or self._last.seconds > 0.5
            if running and slow and isinstance(self.executor, executors.LocalExecutor):
                self.executor.shutdown()

    @functools.cached_property
    def _prepare(self) -> Prepare:
        if not self._is_inline:
            return packed(self.sampler, self.slot)
        sampler, task = self.sampler, self.sampler.task
        return functools.cache(lambda: (sampler, task.code, task.chosen_decoder.prepare(task.code)))

    @property
    def _goes_on(self) -> bool:
        return not self.tally.stopped_by and self.tally.frames < (self._most_frames or math.inf)

    def _settle(self, tally: Tally) -> None:
        reached = self.stop.reached(tally, self.sampler)
        same = reached == tally.stopped_by
        self.tally = tally if same else dataclasses.replace(tally, stopped_by=reached)

    def _round(self, report: Callable[[], object] | None) -> None:
        """Ends with the sampler's round, a limit, or a crash that calls for a second try."""
        batches = self.sampler.batches(self.tally)
        window, counted = 1, 0.0
        while self._goes_on:
            if not self._is_inline and time.monotonic() > counted + 2:
                window = 2 * executors.slots(self.executor, self.workers)
                counted = time.monotonic()
            while self._has_room(window) and (batch := next(batches, None)):
                self._submit(batch)
            if not self._flying:
                return
            batch, future = self._flying[0]
            if wait([future], _TICK).done or future.cancelled():
                try:
                    outcome = future.result()
                except Exception as error:
                    self._retry_after(error, batch)
                    return
                self._accept(batch, outcome)
            else:
                executors.require_alive(self.executor)
                self._watch_clock()
            if self.tally.groups:
                self._save_and_report(report)

    def _save_and_report(self, report: Callable[[], object] | None) -> None:
        now = time.monotonic()
        if now >= self._next_save:
            self.save()
            # A long run saves less often, to keep its log small.
            pause = max(_TICK / 2, self.tally.seconds / 50)
            self._next_save = now + min(pause, _MOST_UNSAVED_SECONDS)
        if report and now >= self._next_report:
            report()
            self._next_report = now + _TICK

    def _watch_clock(self) -> None:
        """Give up a batch that runs past the time limit. Compiling is not on that clock."""
        if not self.stop.seconds:
            return
        now, since, grace = time.perf_counter(), self._clock, 0
        if self._last is None:
            if self._warm_up is None or not self._warm_up.done():
                return
            since = self._warm_since = self._warm_since or now
            grace = _GRACE_SECONDS
        spent = self.tally.seconds + now - since
        if spent >= self.stop.seconds + grace:
            self._settle(dataclasses.replace(self.tally, seconds=spent))

    def _has_room(self, window: int) -> bool:
        """Whether to start another batch. Any answer gives the same counts."""
        if not self._flying:
            return True
        ahead, tally = sum(batch.frames for batch, _ in self._flying), self.tally
        if self._suspects or len(self._flying) >= window:
            return False
        if self._most_frames and tally.frames + ahead >= self._most_frames:
            return False
        if not self.sampler.stops_on_errors:
            return True
        if not tally.frames:
            return len(self._flying) < max(2, window // 2)
        expected = tally.block_errors * (1 + ahead / tally.frames)
        return expected < 1.2 * self.stop.errors_wanted()

    def _submit(self, batch: Batch) -> None:
        if self._most_frames and not self.sampler.cuts_batches:
            batch = batch._replace(most_frames=self._room_for(batch))
        elif self._most_frames:
            taken = self.tally.frames + sum(each.frames for each, _ in self._flying)
            batch = batch._replace(stop=min(batch.stop, batch.start + self._most_frames - taken))
        keep = self._most_failures - len(self.tally.failures)
        run = functools.partial(run_batch, self._prepare)
        if self.stop.seconds and self._warm_up is None and not self._is_inline:
            # A batch of one frame, which is not counted, shows when the compiling is over.
            probe = batch._replace(size=1, start=0, stop=1)
            self._warm_up = self.executor.submit(run, probe, 0)
        self._flying.append((batch, self.executor.submit(run, batch, keep)))

    def _room_for(self, batch: Batch) -> float:
        """The frames that the limit leaves a batch that cannot be cut, with those it has had."""
        counted = self.tally.groups.get(batch.group, Counts()).frames
        return (self._most_frames or math.inf) - self.tally.frames + counted

    def _accept(self, batch: Batch, outcome: Outcome) -> None:
        tally, now = self.tally, time.perf_counter()
        # The wait for a worker that had to prepare or compile is not simulating.
        waited = now - self._clock
        seconds = min(waited, outcome.seconds) if outcome.setup > 0.01 or not self._last else waited
        before = tally.groups.get(batch.group, Counts())
        total, is_cut = before + outcome.counts, False
        if not self.sampler.cuts_batches:
            # Such a batch counts up to the limit, and is run again by whoever goes past that.
            room = self._room_for(batch)
            is_cut = outcome.counts.frames > room
            total = Counts(frames=int(room)) if is_cut else outcome.counts
        failures = [] if is_cut else outcome.failures
        counted = dataclasses.replace(
            tally,
            groups=tally.groups | {batch.group: total},
            failures=(*tally.failures, *failures)[: self._most_failures],
            seconds=tally.seconds + seconds,
            decoding_seconds=tally.decoding_seconds + outcome.decoding_seconds,
        )
        state = tally.state if is_cut else self.sampler.absorb(counted, batch, outcome.observed)
        self._settle(dataclasses.replace(counted, state=state))
        self._flying.popleft()
        self._clock, self._last, self._suspects = now, outcome, max(0, self._suspects - 1)
        if self.on_batch:
            self.on_batch(self.tally)

    def _retry_after(self, error: Exception, batch: Batch) -> None:
        """A crash breaks every batch in flight. Run them one at a time, to find the guilty one."""
        if not executors.is_crash(error):
            executors.require_alive(self.executor, error)
            raise error
        if self._suspects or not isinstance(self.executor, executors.LocalExecutor):
            decoder = name_of(self.sampler.task.decoder)
            message = f"the decoder {decoder} crashed its worker in {batch}"
            if executors.START_METHOD == "spawn" and not self.tally.groups:
                message += '; or, in a script, put the call under `if __name__ == "__main__":`'
            raise PluginError(message) from error
        self._suspects = len(self._flying)
        self._flying.clear()
        self.executor.shutdown()
