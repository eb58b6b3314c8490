"""Where batches run: in this process, in a local pool, or on a Dask cluster."""

import contextlib
import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from barrierlab.errors import BarrierlabError, InputError, OptionError
from barrierlab.interrupts import interruptible

MAX_WORKERS = 4096
_SCHEDULER_LOST = "the Dask scheduler has gone away; start it, and run again with the same out"

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""A fork starts at once, knows plugins from a script or notebook, and needs no main guard."""

# Ctrl-C, and a batch system's warning of pre-emption, reach every process. The parent acts on them.
_PARENTS_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGUSR1", "SIGUSR2") if hasattr(signal, name)
]

# About what it takes to start and end a worker. Work that is over sooner stays in one process.
_FORK_SECONDS = 0.03
_inherited: dict[int, Callable[[Any], Any]] = {}
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def all_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The least of the CPU affinity, a container's CPU quota and a Slurm task's allocation."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    limits = [len(affinity) or os.cpu_count() or 1]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    # Version 2 of cgroups has "QUOTA PERIOD" or "max PERIOD" in one file; version 1 has two files.
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = " ".join((cgroup / name).read_text() for name in names).split()
            limits.append(math.ceil(int(quota) / int(period)))
    return min(limit for limit in limits if limit > 0)


def checked_workers(workers: int | None) -> int:
    """The number of workers asked for; by default, all cores."""
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise OptionError("workers", workers, f"is out of range; use 1 to {MAX_WORKERS:,}")
    return workers or all_cores()


class InlineExecutor(Executor):
    """Runs each call at once, in this process."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


class LocalExecutor(Executor):
    """A pool of single-threaded processes that die with their parent, and start anew if one does.

    Keep one open across the points of a curve: its workers stay warm.
    """

    def __init__(self, workers: int | None = None) -> None:
        self.workers = checked_workers(workers)
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._pool is not None:
            try:
                return self._pool.submit(function, *args, **kwargs)
            except BrokenExecutor:
                self.shutdown()
        context = multiprocessing.get_context(START_METHOD)
        self._pool = ProcessPoolExecutor(self.workers, context, _start_worker, (os.getpid(),))
        with interruptible(hold=True), warnings.catch_warnings(), _signals_held():
            # A notebook has threads of its own, but none that holds a lock which a batch needs.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            return self._pool.submit(function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing. A later `submit` starts new ones."""
        pool: Any = self._pool
        if pool is None:
            return
        # Before Python 3.14, only private names lead to a pool's processes.
        with interruptible(hold=True):
            self._pool = None
            for process in list(pool._processes.values()):
                process.kill()
            # A worker killed while it answers leaves half a message, which would be awaited for
            # as long as this end of the pipe is open.
            pool._result_queue._writer.close()
        pool.shutdown(wait=wait, cancel_futures=True)


def map_in_forks(
    function: Callable[[_Item], _Result], items: Iterable[_Item], workers: int
) -> Generator[_Result, None, None]:
    """As `map`, with the same results and errors, on forks that read two items ahead each.

    They inherit the function, so it need not be picklable. Close the generator to end them.
    """
    items, began = iter(items), time.monotonic()
    can_fork = START_METHOD == "fork" and not multiprocessing.current_process().daemon
    for item in items:  # The first one also loads the kernels, once for all forks.
        yield function(item)
        if can_fork and workers > 1 and time.monotonic() - began >= workers * _FORK_SECONDS:
            break
    flying: deque[tuple[_Item, Future[_Result]]] = deque()

    def oldest() -> _Result:
        item, future = flying.popleft()
        # What fails in a fork is done again here, and then raises its own error.
        return function(item) if future.exception() else future.result()

    _inherited[id(flying)] = function
    try:
        with LocalExecutor(workers) as executor:
            for item in items:
                flying.append((item, executor.submit(_call_inherited, id(flying), item)))
                if len(flying) > 2 * workers:
                    yield oldest()
            while flying:
                yield oldest()
    finally:
        del _inherited[id(flying)]


def _call_inherited(key: int, item: object) -> object:
    return _inherited[key](item)


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """A forked worker starts with its parent's handlers. Block signals until it has its own."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {*_PARENTS_SIGNALS, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    from threadpoolctl import threadpool_limits

    for number in _PARENTS_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    threadpool_limits(1)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    process = multiprocessing.parent_process()
    assert process is not None
    while process.is_alive() and (os.name != "posix" or os.getppid() == parent):
        process.join(0.2)
    os._exit(1)


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler is at that address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("executor=dask needs Dask; install barrierlab's extra [dask]") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"has no Dask scheduler that answers ({error})"
        raise OptionError("executor.address", address, problem) from None
    with client:
        if not client.nthreads():
            logging.getLogger("barrierlab").warning("note: %s has no worker yet; waiting", address)
        yield client.get_executor(pure=False)


def slots(executor: Executor, workers: int | None) -> int:
    """How many batches an executor can run at once. A cluster's size may change at any time."""
    if isinstance(executor, InlineExecutor):
        return 1
    if isinstance(executor, LocalExecutor):
        return executor.workers
    client = _dask_client(executor)
    if client and workers is None:
        try:
            return max(1, sum(client.nthreads().values()))
        except Exception as error:
            raise BarrierlabError(_SCHEDULER_LOST) from error
    return checked_workers(workers)


def is_crash(error: Exception) -> bool:
    """Whether a batch failed because the process that ran it died."""
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def require_alive(executor: Executor, error: Exception | None = None) -> None:
    """Raise a clear error if a Dask executor has lost its scheduler. `error` is from a batch."""
    client = _dask_client(executor)
    if client and (client.status != "running" or isinstance(error, CancelledError)):
        raise BarrierlabError(_SCHEDULER_LOST) from error


def _dask_client(executor: Executor) -> Any:
    """Users hand over the executor alone, and Dask has no public way from it to its client."""
    return getattr(executor, "_client", None)
