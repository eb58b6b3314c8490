"""What runs in a worker: it keeps its last codes and decoders prepared, and runs batches."""

import collections
import functools
import pickle
import socket
import threading
import time
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded
from barrierlab.core.received import Received
from barrierlab.errors import BarrierlabError, PluginError, raised
from barrierlab.simulation.batches import Batch
from barrierlab.simulation.counts import Counts, Failure
from barrierlab.simulation.identity import require_same
from barrierlab.simulation.samplers.base import Sampler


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


class Chain(NamedTuple):
    """A task made ready to run. Its code is the task's, or an equal one that is already set up."""

    sampler: Sampler
    code: Code
    decode: Decode


class Shipment(NamedTuple):
    """A sampler and its task as bytes, with the matrices: a worker needs no shared disk.

    The points of one curve have the same `code` and `decoder`, so a worker prepares them once.
    Classes travel by name, so `sources` stands for what those names mean to the sender.
    Tasks that take turns each have a `slot` of their own, in which they stay prepared.
    """

    sampler: bytes
    code: bytes
    decoder: bytes
    sources: str
    slot: int = 0

    @classmethod
    def of(cls, sampler: Sampler, slot: int = 0) -> "Shipment":
        """Pickle a sampler."""
        task = sampler.task
        sources = task.provenance.sources
        try:
            code, decoder = pickle.dumps(task.code), pickle.dumps(task.decoder)
            return cls(pickle.dumps(sampler), code, decoder, sources, slot)
        except (pickle.PicklingError, AttributeError, TypeError, ValueError) as error:
            advice = "define it at the top of a module"
            if "not the same object" in str(error):
                advice = "its class has been defined again, so make the plugin again"
            raise PluginError(
                f"a plugin cannot be sent to the workers ({error}); {advice}, or use workers=1"
            ) from None


class _Prepared(threading.local):
    """Each thread has its own, since a prepared decoder owns its working memory."""

    def __init__(self) -> None:
        self._start_anew(None)

    def _start_anew(self, sources: str | None) -> None:
        self._sources, recent = sources, functools.lru_cache(maxsize=2)
        self._code = recent(pickle.loads)
        self._decode = recent(lambda code, decoder: pickle.loads(decoder).prepare(self._code(code)))
        self.chain = recent(self._chain)

    def _chain(self, shipment: Shipment) -> Chain:
        worker = f"the worker on {socket.gethostname()}"
        try:
            sampler = pickle.loads(shipment.sampler)
        except (ImportError, AttributeError) as error:
            raise PluginError(
                f"{worker} lacks some of this run's code ({error}); install the same barrierlab "
                "and plugins there, and start the workers again"
            ) from None
        if shipment.sources != self._sources:
            require_same(sampler.task, worker)
            self._start_anew(shipment.sources)
        decode = self._decode(shipment.code, shipment.decoder)
        return Chain(sampler, self._code(shipment.code), decode)


_prepared = collections.defaultdict[int, _Prepared](_Prepared)

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands a
# batch's arrays back to the system, and every batch pays for their page faults again.
np.empty(30 * 2**20, np.uint8)


def run_batch(source: Shipment | Chain, batch: Batch, keep: int) -> Outcome:
    """Run one batch, and keep up to `keep` failed frames."""
    from numba.core import event

    began = time.perf_counter()
    chain = source if isinstance(source, Chain) else _prepared[source.slot].chain(source)
    ready, compiling, decoding = time.perf_counter(), list[float](), list[float]()

    def timed(received: Received) -> Decoded:
        start = time.perf_counter()
        with event.install_timer("numba:compiler_lock", lambda spent: decoding.append(-spent)):
            decoded = chain.decode(received)
        decoding.append(time.perf_counter() - start)
        return decoded

    try:
        with event.install_timer("numba:compiler_lock", compiling.append):
            counts, failures, observed = chain.sampler.run(chain.code, timed, batch, keep)
    except BarrierlabError as error:
        raise PluginError(f"{error} (in {batch})") from error
    except MemoryError:
        raise
    except Exception as error:
        raise PluginError(f"a plugin {raised(error)} (in {batch})") from error
    setup = ready - began + sum(compiling)
    seconds = time.perf_counter() - began - setup
    return Outcome(counts, failures, observed, seconds, setup, sum(decoding))
