"""Runs batches, in this process or in a worker, which keeps its last decoders prepared."""

import collections
import contextlib
import functools
import pickle
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode
from barrierlab.errors import BarrierlabError, PluginError, raised
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.continuing import require_same
from barrierlab.simulation.counts import Counts, Failure
from barrierlab.simulation.samplers.base import Sampler

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands a
# batch's arrays back to the system, and every batch pays for their page faults again.
np.empty(30 * 2**20, np.uint8)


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


def batch_runner(sampler: Sampler, inline: bool, slot: int) -> Callable[[Batch, int], Outcome]:
    """A function that runs a batch, and keeps up to so many of its failed frames.

    Args:
        inline: Whether only this thread will call it. Otherwise it holds the task as bytes, with
            its matrices, so that a worker needs no shared disk.
        slot: Tasks that take turns on the same workers each stay prepared in a slot of their own.
    """
    task = sampler.task
    if inline:
        decode = task.chosen_decoder.prepare(task.code)
        return functools.partial(_run, lambda: (sampler, task.code, decode))
    return functools.partial(_run, _packed(sampler, slot))


def examiner(sampler: Sampler, executor: Executor | None, slot: int) -> Callable[..., Any]:
    """Calls a function with the task, its code and any more arguments: in a worker, or here."""

    def examine(function: Callable[..., Any], *arguments: Any) -> Any:
        if executor is None:
            return function(sampler.task, sampler.task.code, *arguments)
        return executor.submit(_examine, _packed(sampler, slot), function, *arguments).result()

    return examine


def _examine(unpack: Callable[[], Any], function: Callable[..., Any], *arguments: Any) -> Any:
    sampler, code, _ = unpack()
    return function(sampler.task, code, *arguments)


def _packed(sampler: Sampler, slot: int) -> Callable[[], Any]:
    """A function that gives a worker the sampler, its code and its prepared decoder."""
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


class _Prepared(threading.local):
    """Each thread has its own, since a prepared decoder owns its working memory.

    The points of one curve have the same code and decoder, which are prepared once. Classes travel
    by name, so `sources` stands for what those names mean to the sender.
    """

    def __init__(self) -> None:
        self._start_anew(None)

    def _start_anew(self, sources: str | None) -> None:
        self._sources, recent = sources, functools.lru_cache(maxsize=2)
        self._code = recent(pickle.loads)
        self._decode = recent(lambda code, decoder: pickle.loads(decoder).prepare(self._code(code)))
        self.unpack = recent(self._unpack)

    def _unpack(self, sources: str, pickled: bytes, code: bytes, decoder: bytes) -> Any:
        worker = f"the worker on {socket.gethostname()}"
        try:
            sampler = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            raise PluginError(
                f"{worker} lacks some of this run's code ({error}); install the same barrierlab "
                "and plugins there, and start the workers again"
            ) from None
        if sources != self._sources:
            self._start_anew(sources)
        require_same(sampler.task, self._code(code), worker)
        if sampler.task.provenance.witness:
            self._decode.cache_clear()  # What has been proven is a decoder that is prepared now.
        return sampler, self._code(code), self._decode(code, decoder)


_slots = collections.defaultdict[int, _Prepared](_Prepared)


def _unpack(slot: int, *parts: Any) -> Any:
    return _slots[slot].unpack(*parts)


@contextlib.contextmanager
def _timed(seconds: list[float]) -> Iterator[None]:
    """Appends the time that a block takes, apart from compiling."""
    from numba.core import event

    began, compiling = time.perf_counter(), list[float]()
    with event.install_timer("numba:compiler_lock", compiling.append):
        yield
    seconds.append(time.perf_counter() - began - sum(compiling))


def _run(prepare: Callable[[], tuple[Sampler, Code, Decode]], batch: Batch, keep: int) -> Outcome:
    began, running, decoding = time.perf_counter(), list[float](), list[float]()
    sampler, code, decode = prepare()

    def timed_decode(received: Any) -> Any:
        with _timed(decoding):
            return decode(received)

    try:
        with _timed(running):
            counts, failures, observed = sampler.run(code, timed_decode, batch, keep)
    except BarrierlabError as error:
        raise PluginError(f"{error} (in {batch})") from error
    except MemoryError:
        raise
    except Exception as error:
        raise PluginError(f"a plugin {raised(error)} (in {batch})") from error
    setup = time.perf_counter() - began - running[0]
    return Outcome(counts, failures, observed, running[0], setup, sum(decoding))
