"""What runs in a worker: it keeps its last codes and decoders prepared, and runs batches."""

import functools
import pickle
import time
from typing import NamedTuple

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode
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


@functools.lru_cache(maxsize=2)
def _code(code: bytes) -> Code:
    return pickle.loads(code)


@functools.lru_cache(maxsize=2)
def _decode(code: bytes, decoder: bytes) -> Decode:
    return pickle.loads(decoder).prepare(_code(code))


@functools.lru_cache(maxsize=2)
def _chain(shipment: Shipment) -> Chain:
    decode = _decode(shipment.code, shipment.decoder)
    return Chain(pickle.loads(shipment.task), _code(shipment.code), decode)


def run_batch(source: Shipment | Chain, batch: Batch, keep: int) -> Outcome:
    """Run one batch, and keep up to `keep` failed frames."""
    from numba.core import event

    began = time.perf_counter()
    chain = source if isinstance(source, Chain) else _chain(source)
    ready, compiling = time.perf_counter(), list[float]()
    try:
        with event.install_timer("numba:compiler_lock", compiling.append):
            counts, failures = chain.run(batch, keep)
    except BarrierlabError as error:
        raise PluginError(f"{error} (in {batch})") from error
    setup = ready - began + sum(compiling)
    return Outcome(counts, failures, time.perf_counter() - began - setup, setup)
