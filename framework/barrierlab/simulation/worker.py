"""What runs in a worker: it keeps its last codes and decoders prepared, and runs batches."""

import functools
import pickle
import threading
import time
from typing import NamedTuple

import numpy as np

from barrierlab.errors import BarrierlabError, PluginError
from barrierlab.simulation.batches import Batch, Chain
from barrierlab.simulation.counts import Counts, Failure
from barrierlab.simulation.task import Task


class Outcome(NamedTuple):
    """A batch's counts. `seconds` leaves out preparing and compiling, which took `setup`."""

    counts: Counts
    failures: list[Failure]
    seconds: float
    setup: float


class Shipment(NamedTuple):
    """A task as bytes, with its matrices: a worker needs no shared disk.

    The points of one curve have the same `code` and `decoder`, so a worker prepares them once.
    """

    task: bytes
    code: bytes
    decoder: bytes

    @classmethod
    def of(cls, task: Task) -> "Shipment":
        """Pickle a task."""
        try:
            return cls(*(pickle.dumps(each) for each in (task, task.code, task.decoder)))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise PluginError(
                f"a plugin cannot be sent to the workers ({error}); "
                "define it at the top of a module, or use workers=1"
            ) from None


class _Prepared(threading.local):
    """Each thread has its own, since a prepared decoder owns its working memory."""

    def __init__(self) -> None:
        recent = functools.lru_cache(maxsize=2)
        self._code = recent(pickle.loads)
        self._decode = recent(lambda code, decoder: pickle.loads(decoder).prepare(self._code(code)))
        self.chain = recent(self._chain)

    def _chain(self, shipment: Shipment) -> Chain:
        decode = self._decode(shipment.code, shipment.decoder)
        return Chain(pickle.loads(shipment.task), self._code(shipment.code), decode)


_prepared = _Prepared()

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it hands a
# batch's arrays back to the system, and every batch pays for their page faults again.
np.empty(30 * 2**20, np.uint8)


def run_batch(source: Shipment | Chain, batch: Batch, keep: int) -> Outcome:
    """Run one batch, and keep up to `keep` failed frames."""
    from numba.core import event

    began = time.perf_counter()
    chain = source if isinstance(source, Chain) else _prepared.chain(source)
    ready, compiling = time.perf_counter(), list[float]()
    try:
        with event.install_timer("numba:compiler_lock", compiling.append):
            counts, failures = chain.run(batch, keep)
    except BarrierlabError as error:
        raise PluginError(f"{error} (in {batch})") from error
    setup = ready - began + sum(compiling)
    return Outcome(counts, failures, time.perf_counter() - began - setup, setup)
