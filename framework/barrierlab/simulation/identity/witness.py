"""What a task does in fact: digests of its channel, and of how fixed frames are decoded and judged.

It shows what no key can, such as a global that was changed at run time. The frames are the run's
first batch, and a ladder from quiet to hopeless: a deep point's own frames are all easy.
"""

import contextlib
import hashlib
import itertools
import math
import signal
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Iterator, Sequence
from types import FrameType
from typing import Any, TypeAlias

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded
from barrierlab.core.discrete import is_discrete, transitions_of
from barrierlab.core.received import Received
from barrierlab.digests import digest
from barrierlab.simulation.batches import Batch, Proposal, next_batch
from barrierlab.simulation.counts import PLAIN, Failure
from barrierlab.simulation.samplers.base import Sampler
from barrierlab.simulation.samplers.plain import PlainSampler, plain_frames
from barrierlab.simulation.task import Task

Step: TypeAlias = dict[str, str]
"""A digest for each of some parts of `CAUSES`. The first step also names the CPU."""

Witness: TypeAlias = list[Step]
"""Any leading part of a witness is a witness too."""

CAUSES = {
    "channel": "the words or the channel's outputs are not the same",
    "outcome": "the decoder succeeds on other frames",
    "decoder": "the decoder gives other answers to the same frames",
    "judge": "the same answers are counted differently",
    "failures": "the decoder corrects a frame that was saved as a failure",
    "random": "the same frames do not give the same answers twice",
    "crash": "the decoder crashed its worker on very noisy frames",
}

_RUNGS = 2.0 ** np.arange(-7, 1)  # The share of wrong outputs, of the frames that go one by one.
_GROUP = 32  # Frames that go together after those.
_SINGLE_STEPS = 2 + len(_RUNGS)
_SINGLES_SECONDS = 10  # Past these times, a slow decoder is spared the rest.
_GROUPS_SECONDS = 0.25
_TICK = 0.1
_ENDLESS_SECONDS = 2  # For one step, beyond 20 times what the run's own frame took.


def witness_of(task: Task, code: Code) -> Witness:
    """As many steps as are cheap. `code` is the task's, or an equal one that is already set up."""
    witness: Witness = []
    for step, spent in _timed(_steps(task, code, task.chosen_decoder.prepare(code))):
        witness.append(step)
        if spent > (_SINGLES_SECONDS if len(witness) < _SINGLE_STEPS else _GROUPS_SECONDS):
            break
    return witness


def departure(task: Task, code: Code, witness: Witness, failures: Sequence[Failure] = ()) -> str:
    """The key in `CAUSES` of why a task does not repeat a witness, or "" if it does."""
    if not witness:
        return "crash"
    decode = task.chosen_decoder.prepare(code)
    again = _repeated(task, code, decode, witness)
    # Where a decoder does not converge, its words follow the last bits of the CPU's arithmetic.
    is_same_cpu = again[0].get("cpu") == witness[0].get("cpu")
    parts = ("channel", "outcome", "decoder", "judge") if is_same_cpu else ("channel", "outcome")
    for old, new in itertools.zip_longest(witness, again, fillvalue=dict[str, str]()):
        for part in parts:
            if old.get(part) != new.get(part):
                once_more = _repeated(task, code, task.chosen_decoder.prepare(code), witness)
                return part if once_more == again else "random"
    # A slow decoder gets as few of the failures as it got of the ladder.
    failures = failures[: 4 + _GROUP * max(0, len(witness) - _SINGLE_STEPS)]
    if is_same_cpu and failures and _corrects_any(task, code, decode, failures):
        return "failures"
    return ""


def _repeated(task: Task, code: Code, decode: Decode, witness: Witness) -> Witness:
    steps = _timed(_steps(task, code, decode), slack=5)  # This may be a slower machine.
    return [step for step, _ in itertools.islice(steps, len(witness))]


def _corrects_any(task: Task, code: Code, decode: Decode, failures: Sequence[Failure]) -> bool:
    sent, outputs = map(np.array, zip(*failures, strict=True))
    link = task.believed.prepare(code)
    first = decode(link.receive(outputs))
    if not (first.success & (first.words == sent).all(axis=1)).any():
        return False
    # That shows nothing of a decoder whose answer depends on a frame's place or on earlier calls.
    twice = decode(link.receive(outputs.repeat(2, axis=0)))
    pairs = (twice.words, first.words), (twice.success, first.success)
    return all(np.array_equal(both, one.repeat(2, axis=0)) for both, one in pairs)


def _steps(task: Task, code: Code, decode: Decode) -> Iterator[Step]:
    from llvmlite.binding import get_host_cpu_name

    batch = next_batch(code, PLAIN, 0)
    own = plain_frames(task, code, batch)
    rng = np.random.default_rng(0)
    shares = np.concatenate([_RUNGS, _RUNGS[0] ** rng.random(batch.size - len(_RUNGS))])
    is_wrong = rng.random(own.sent.shape) < shares[:, None]
    ladder = own._replace(outputs=np.where(is_wrong, _wrong(task, code, own, rng), own.outputs))
    laws = []
    for channel in (task.channel, task.believed):
        likelihoods = channel.prepare(code).receive(own.outputs[:1]).log_likelihoods
        laws.append([likelihoods, transitions_of(channel, code) if is_discrete(channel) else None])
    yield {"cpu": get_host_cpu_name(), "channel": _digest([laws, own.sent, own.outputs])}

    pieces = [(own, 0, 1), *((ladder, rung, rung + 1) for rung in range(len(_RUNGS)))]
    pieces += [(ladder, at, at + _GROUP) for at in range(len(_RUNGS), batch.size, _GROUP)]
    for frames, start, stop in [*pieces, (own, 0, _GROUP)]:
        yield _decoded_and_judged(_Given(task, frames), code, decode, start, stop)


def _wrong(task: Task, code: Code, own: Proposal, rng: np.random.Generator) -> np.ndarray:
    """A misleading output for each position, with the likelihoods that the run itself meets."""
    if not is_discrete(task.channel):
        return np.roll(own.outputs, 1, axis=0)  # That of another word.
    transitions = transitions_of(task.channel, code)
    wrong = own.outputs.copy()
    for symbol, chances in enumerate(transitions):
        # Only outputs that can occur, so that an erasure channel only erases.
        others = np.setdiff1d(np.flatnonzero(chances), chances.argmax())
        others[others == len(chances) - 1] = ERASED
        if len(others):
            wrong[own.sent == symbol] = rng.choice(others, (own.sent == symbol).sum())
    return wrong


class _Given(PlainSampler):
    """Takes given frames down the path that a run's own frames take."""

    def __init__(self, task: Task, frames: Proposal) -> None:
        super().__init__(task)
        self._frames = frames

    def propose(self, code: Code, batch: Batch) -> Proposal:
        return self._frames


def _decoded_and_judged(
    sampler: Sampler, code: Code, decode: Decode, start: int, stop: int
) -> Step:
    found: dict[str, Any] = {}

    def recorded(received: Received) -> Decoded:
        decoded = decode(received)
        found.update(
            outcome=[decoded.success, decoded.words[decoded.success]], decoder=vars(decoded)
        )
        return decoded

    batch = Batch(PLAIN, 2, stop, start, stop)  # Number 2 has no checksum of its outputs' bits.
    try:
        counts = sampler.run(code, recorded, batch, 0)[0]
        found["judge"] = [x for x in vars(counts).values() if isinstance(x, int | float | dict)]
    except Exception as error:  # To raise on frames that the run may never meet is an answer too.
        found["judge"] = type(error.__cause__ or error).__name__
    return {part: _digest(value)[:12] for part, value in found.items()}


def _digest(value: Any) -> str:
    """Real numbers count to five digits, since their last bits may differ from CPU to CPU."""
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        return digest(list(map(_digest, value)))[:12]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        places = np.flatnonzero(np.isfinite(value) & (value != 0))
        sizes, weights = np.abs(value.take(places), dtype=np.float64), np.sqrt(places + 2)
        # The logarithms give weight to the smallest probabilities.
        return _digest([(weights * sizes).sum(), (weights * abs(np.log(sizes))).sum()])
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.astype("<i8").tobytes()).hexdigest()
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def _timed(steps: Iterator[Step], slack: float = 1) -> Iterator[tuple[Step, float]]:
    """Each step with the seconds spent so far, without compiling. They end at an endless one."""
    from numba.core import event

    spent, patience = 0.0, math.inf
    for number in itertools.count():
        compiling, start = list[float](), time.perf_counter()
        with event.install_timer("numba:compiler_lock", compiling.append):
            step = _next_step(steps, slack * patience)
        seconds = time.perf_counter() - start - sum(compiling)
        if step is None:
            return
        if number == 1:  # The run's own frame. It and the step before it include one-off work.
            patience = _ENDLESS_SECONDS + 20 * seconds
        elif number > 1:
            spent += seconds
        yield step, spent


class _EndlessError(BaseException):
    """No `Exception`, so that a decoder does not catch it."""


def _next_step(steps: Iterator[Step], patience: float) -> Step | None:
    """None after the last, or if Python code has spent so many seconds on it."""
    ticks = itertools.count(1)

    def tick(_: int, frame: FrameType | None) -> None:
        modules = [str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame)]
        is_compiling = any(name.startswith("numba.") for name in modules)
        if not is_compiling and next(ticks) * _TICK > patience:
            raise _EndlessError

    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            earlier_handler = signal.signal(signal.SIGALRM, tick)
            earlier_timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
            stack.callback(signal.signal, signal.SIGALRM, earlier_handler)
            stack.callback(signal.setitimer, signal.ITIMER_REAL, *earlier_timer)
        try:
            return next(steps, None)
        except _EndlessError:
            return None
        except Exception:  # The run raises it too, and says where. If not, nothing matches this.
            return {"channel": uuid.uuid4().hex}
