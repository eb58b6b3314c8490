"""On a first run, compiles the kernels of all decoders side by side, and not each in its turn."""

import contextlib
import logging
from collections.abc import Iterator, Sequence

import numpy as np

from barrierlab.core.discrete import is_discrete
from barrierlab.simulation import executors
from barrierlab.simulation.task import Task
from barrierlab.startup import kernels_compiled


@contextlib.contextmanager
def compiling_ahead(tasks: Sequence[Task], workers: int | None) -> Iterator[None]:
    """While the block runs, other processes decode one frame with each kind of decoder.

    That fills the kernel cache. Nothing waits for them, and their results and errors are dropped.
    They start only if this process has lately had to compile, which shows a cold cache.
    """
    kinds: dict[type, Task] = {}
    for task in tasks:
        kinds.setdefault(type(task.chosen_decoder), task)
    cores, is_cold = executors.checked_workers(workers), bool(kernels_compiled)
    kernels_compiled.clear()
    if not is_cold or min(len(kinds), cores) < 2 or executors.START_METHOD != "fork":
        yield
        return
    # The run has a core, on which it compiles for its first task. More processes than cores would
    # only compile the parts that kernels share once each.
    first, *later = kinds.values()
    with executors.LocalExecutor(min(len(kinds), cores - 1)) as executor:
        for task in (*later, first):
            executor.submit(_decode_one, task)
        yield


def _decode_one(task: Task) -> None:
    logging.disable()  # The run itself gives the warnings.
    code = task.code
    # A decoder may pass a codeword without its kernel, so the frame has an error.
    word = np.zeros((1, code.n), np.int16)
    word[0, -1] = 1
    link = task.channel.prepare(code)
    # Discrete noise would wait for a kernel that the run is compiling, and is not needed.
    outputs = word
    if not (is_discrete(task.channel) and link.width == code.n):
        outputs = link.corrupt(word, np.random.default_rng(0))
    task.chosen_decoder.prepare(code)(task.believed.prepare(code).receive(outputs))
