"""On a first run, compiles the kernels of all decoders side by side, and not each in its turn."""

import contextlib
import logging
import sys
from collections.abc import Iterator, Sequence

import numpy as np

from barrierlab.simulation import executors
from barrierlab.simulation.task import Task


@contextlib.contextmanager
def compiling_ahead(tasks: Sequence[Task], workers: int | None) -> Iterator[None]:
    """While the block runs, other processes decode one frame with each kind of decoder.

    That fills the kernel cache. Nothing waits for them, and their results and errors are dropped.
    They start only if this process has lately had to compile, which shows a cold cache.
    """
    kinds = {type(task.chosen_decoder): task for task in reversed(tasks)}
    cores = executors.checked_workers(workers)
    if not _has_compiled() or min(len(kinds), cores) < 2 or executors.START_METHOD != "fork":
        yield
        return
    with executors.LocalExecutor(min(len(kinds), cores + 1)) as executor:
        for task in reversed(kinds.values()):
            executor.submit(_decode_one, task)
        yield


def _has_compiled() -> bool:
    """Whether this process has added to the kernel cache since the last call."""
    compiling = sys.modules.get("barrierlab.simd.compiling")  # Importing it would load numba.
    if compiling is None:
        return False
    found = bool(compiling.kernels_compiled)
    compiling.kernels_compiled.clear()
    return found


def _decode_one(task: Task) -> None:
    logging.disable()  # The run itself gives the warnings.
    code = task.code
    # No noise is drawn, which would wait for a kernel that the run is compiling.
    link = task.channel.prepare(code)
    received = link.receive(np.zeros((1, link.width), np.int16))
    task.chosen_decoder.prepare(code)(received)
