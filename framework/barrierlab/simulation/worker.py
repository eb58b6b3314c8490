"""Runs batches, in this process or in a worker, which keeps its last decoders prepared."""

import contextlib
import functools
import pickle
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded
from barrierlab.errors import BarrierlabError, PluginError, raised
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.continuing import require_same
from barrierlab.simulation.counts import Counts, Failure
from barrierlab.simulation.samplers.base import Sampler

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands a
# batch's arrays back to the system, and every batch pays for their page faults again.
np.empty(30 * 2**20, np.uint8)

Prepare: TypeAlias = Callable[[], tuple[Sampler, Code, Decode]]
"""Gives a sampler, its code and its prepared decoder, wherever it is called."""

_last = threading.local()  # A prepared decoder owns its working memory, so threads share none.


class Outcome(NamedTuple):
    """What a batch gave.

    Attributes:
        seconds: Without preparing and compiling, which took `setup`.
        decoding_seconds: The decoder's part of `seconds`.
    """

    counts: Counts
    failures: list[Failure]
    observed: Any
    seconds: float
    setup: float
    decoding_seconds: float


def packed(sampler: Sampler, slot: int) -> Prepare:
    """A task as bytes, with its matrices, so that a worker needs no shared disk.

    Args:
        slot: Tasks that take turns on the same workers each stay prepared in a slot of their own.
    """
    task = sampler.task
    try:
        parts = [pickle.dumps(part) for part in (sampler, task.code, task.decoder)]
    except (pickle.PicklingError, AttributeError, TypeError, ValueError) as error:
        advice = "define it at the top of a module"
        if "not the same object" in str(error):
            advice = "its class has been defined again, so make the plugin again"
        raise PluginError(
            f"a plugin cannot be sent to the workers ({error}); {advice}, or use workers=1"
        ) from None
    return functools.partial(_unpack, slot, task.provenance.sources, *parts)


def _unpack(slot: int, sources: str, task: bytes, code: bytes, decoder: bytes) -> Any:
    """The points of one curve have the same code and decoder, which are prepared once.

    Classes travel by name, so `sources` stands for what those names mean to the sender.
    """

    def kept(name: str, key: object, make: Callable[[], Any]) -> Any:
        place = f"{name} {slot}"
        if not hasattr(_last, place) or getattr(_last, place)[0] != (sources, key):
            setattr(_last, place, ((sources, key), make()))
        return getattr(_last, place)[1]

    def prepare() -> tuple[Sampler, Code, Decode]:
        worker = f"the worker on {socket.gethostname()}"
        try:
            sampler = pickle.loads(task)
        except (ImportError, AttributeError) as error:
            raise PluginError(
                f"{worker} lacks some of this run's code ({error}); install the same barrierlab "
                "and plugins there, and start the workers again"
            ) from None
        ready = kept("code", code, lambda: pickle.loads(code))
        require_same(sampler.task, ready, worker)
        # A witness proves a decoder that is prepared now, and no earlier one.
        key = task if sampler.task.provenance.witness else (code, decoder)
        return sampler, ready, kept("decoder", key, lambda: pickle.loads(decoder).prepare(ready))

    return kept("task", task, prepare)


def call_with_task(prepare: Prepare, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function with a worker's task, its code and any more arguments."""
    sampler, code, _ = prepare()
    return function(sampler.task, code, *arguments)


@contextlib.contextmanager
def _timed(seconds: list[float]) -> Iterator[None]:
    """Appends the time that a block takes, apart from compiling."""
    from numba.core import event

    began, compiling = time.perf_counter(), list[float]()
    with event.install_timer("numba:compiler_lock", compiling.append):
        yield
    seconds.append(time.perf_counter() - began - sum(compiling))


def run_batch(prepare: Prepare, batch: Batch, keep: int) -> Outcome:
    """Run a batch, and keep up to so many of its failed frames."""
    began, running, decoding = time.perf_counter(), list[float](), list[float]()
    sampler, code, decode = prepare()

    def timed(decode: Callable[[Any], Decoded], given: Any) -> Decoded:
        with _timed(decoding):
            return decode(given)

    try:
        with _timed(running):
            counts, failures, observed = sampler.run_timed(code, decode, batch, keep, timed)
    except BarrierlabError as error:
        raise PluginError(f"{error} (in {batch})") from error
    except MemoryError:
        raise
    except Exception as error:
        raise PluginError(f"a plugin {raised(error)} (in {batch})") from error
    setup = time.perf_counter() - began - running[0]
    return Outcome(counts, failures, observed, running[0], setup, sum(decoding))
