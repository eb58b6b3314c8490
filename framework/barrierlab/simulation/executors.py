"""Where batches run: in this process, in a local pool, or on a Dask cluster."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from typing import Any

from barrierlab.errors import InputError, OptionError

MAX_WORKERS = 4096

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""A fork starts at once, knows plugins from a script or notebook, and needs no main guard."""


def all_cores() -> int:
    """The cores that this process may use, as a cluster job's allocation limits them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
        with warnings.catch_warnings():
            # A notebook has threads of its own, but none that holds a lock which a batch needs.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            return self._pool.submit(function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing. A later `submit` starts new ones."""
        pool, self._pool = self._pool, None
        if pool is not None:
            for process in list((pool._processes or {}).values()):
                process.kill()
            # A worker killed while it answers leaves half a message, which would be awaited for
            # as long as this end of the pipe is open.
            if pool._result_queue is not None:
                pool._result_queue._writer.close()  # type: ignore[attr-defined]
            pool.shutdown(wait=wait, cancel_futures=True)


def _start_worker(parent: int) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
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
            logging.getLogger("barrierlab").warning("%s has no worker yet; waiting", address)
        yield client.get_executor(pure=False)


def slots(executor: Executor, workers: int | None) -> int:
    """How many batches an executor can run at once. A cluster's size may change at any time."""
    if isinstance(executor, InlineExecutor):
        return 1
    if isinstance(executor, LocalExecutor):
        return executor.workers
    if workers is None and hasattr(executor, "_client"):
        return max(1, sum(executor._client.nthreads().values()))
    return checked_workers(workers)
