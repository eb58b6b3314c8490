"""What a task does in fact: digests of its channel, and of how fixed frames are decoded and judged.

It shows what no key can, such as a global that was changed at run time. The frames are the run's
first batch, and a ladder from quiet to hopeless: a deep point's own frames are all easy.
"""

import contextlib
import hashlib
import itertools
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode
from barrierlab.core.discrete import is_discrete, transitions_of
from barrierlab.digests import digest
from barrierlab.simulation.batches import Proposal, next_batch
from barrierlab.simulation.counts import PLAIN, Failure
from barrierlab.simulation.judging import judge
from barrierlab.simulation.samplers.plain import plain_frames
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

_RUNGS = 8  # Frames of the ladder that are decoded one by one.
_GROUP = 32  # Frames that go together after those.
_OWN_STEPS = 2  # The channel and the run's first frame, which the run must get through anyway.
_SINGLE_STEPS = _OWN_STEPS + _RUNGS
_SLOW_SECONDS = 0.01  # Of CPU time for a frame, which no load changes. Past it, no group follows.
_TICK = 0.1
_ENDLESS_TICKS = 100  # A step that takes so long ends a witness.
_REPEAT_SLACK = 20  # The machine that repeats it may be slower, or busy.


def witness_of(task: Task, code: Code) -> Witness:
    """A task's witness. `code` is the task's, or an equal one that is already set up."""
    steps = _ending(_steps(task, code, task.chosen_decoder.prepare(code)), _ENDLESS_TICKS)
    witness, clock = [], []
    for step in itertools.islice(steps, _SINGLE_STEPS):
        witness.append(step)
        clock.append(time.thread_time())
    # The slowest frame is left out, since it may have had to compile something.
    if (np.diff(clock[_OWN_STEPS - 1 :]) > _SLOW_SECONDS).sum() > 1:
        return witness
    return [*witness, *steps]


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
    if len(witness) <= _SINGLE_STEPS:  # A slow decoder.
        failures = failures[:_RUNGS]
    if is_same_cpu and failures and corrects_any(task, code, decode, failures):
        return "failures"
    return ""


def _repeated(task: Task, code: Code, decode: Decode, witness: Witness) -> Witness:
    steps = _ending(_steps(task, code, decode), _REPEAT_SLACK * _ENDLESS_TICKS)
    return list(itertools.islice(steps, len(witness)))


def corrects_any(task: Task, code: Code, decode: Decode, failures: Sequence[Failure]) -> bool:
    """Whether a frame that was saved as a failure is decoded now."""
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

    own = plain_frames(task, code, next_batch(code, PLAIN, 0))
    rng, frames = np.random.default_rng(0), len(own.sent)
    # From one wrong output in a frame to all of them, evenly in the logarithm.
    shares = code.n ** -np.append(np.linspace(1, 0, _RUNGS), rng.random(frames - _RUNGS))
    is_wrong = rng.random(own.sent.shape) < shares[:, None]
    if task.channel.side_information:
        is_wrong = is_wrong[..., None] & (np.arange(own.outputs.shape[2]) == 0)
    ladder = own._replace(outputs=np.where(is_wrong, _wrong(task, code, own, rng), own.outputs))
    laws = []
    for channel in (task.channel, task.believed):
        likelihoods = channel.prepare(code).receive(own.outputs[:1]).log_likelihoods
        laws.append([likelihoods, transitions_of(channel, code) if is_discrete(channel) else None])
    yield {"cpu": get_host_cpu_name(), "channel": _digest([laws, own.sent, own.outputs])}

    pieces = [(own, 0, 1), *((ladder, rung, rung + 1) for rung in range(_RUNGS))]
    pieces += [(ladder, at, at + _GROUP) for at in range(_RUNGS, frames, _GROUP)]
    for whole, start, stop in [*pieces, (own, 0, _GROUP)]:
        part = Proposal(*(each[start:stop] for each in whole))
        yield _decoded_and_judged(task, code, decode, part)


def _wrong(task: Task, code: Code, own: Proposal, rng: np.random.Generator) -> np.ndarray:
    """A misleading output for each position."""
    if not is_discrete(task.channel):
        others = np.roll(own.outputs, 1, axis=0)  # Those of another word.
        if others.dtype.kind != "f":
            return others
        # Part of the way there: a soft decoder's hard frames have unreliable positions.
        way = rng.uniform(0.4, 1, others.shape).astype(others.dtype)
        return (1 - way) * own.outputs + way * others
    transitions = transitions_of(task.channel, code)
    wrong = own.outputs.copy()
    for symbol, chances in enumerate(transitions):
        # Only outputs that can occur, so that an erasure channel only erases.
        others = np.setdiff1d(np.flatnonzero(chances), chances.argmax())
        others[others == len(chances) - 1] = ERASED
        if len(others):
            wrong[own.sent == symbol] = rng.choice(others, (own.sent == symbol).sum())
    return wrong


def _decoded_and_judged(task: Task, code: Code, decode: Decode, frames: Proposal) -> Step:
    found: dict[str, Any] = {}
    try:
        received = task.believed.prepare(code).receive(frames.outputs)
        decoded = decode(received)
        found["outcome"] = [decoded.success, decoded.words[decoded.success]]
        found["decoder"] = vars(decoded)
        counts = judge(task, code, frames, received, decoded).counts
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


class _EndlessError(BaseException):
    """No `Exception`, so that a decoder does not catch it."""


def _ending(steps: Iterator[Step], most_ticks: int) -> Iterator[Step]:
    """The steps before the first that seems endless, as a hopeless frame may be."""
    for number in itertools.count():
        limit = contextlib.nullcontext() if number < _OWN_STEPS else _time_limit(most_ticks)
        try:
            with warnings.catch_warnings(action="ignore"), limit:
                step = next(steps)
        except (StopIteration, _EndlessError):
            return
        except Exception:  # The run raises it too, and says where. If not, nothing matches this.
            step = {"channel": uuid.uuid4().hex}
        yield step


@contextlib.contextmanager
def _time_limit(most_ticks: int) -> Iterator[None]:
    """Ends Python code in the main thread. No tick counts while it compiles or is suspended."""
    from numba.core.compiler_lock import global_compiler_lock

    ticks = itertools.count(1)

    def tick(*_: object) -> None:
        if not global_compiler_lock.is_locked() and next(ticks) > most_ticks:
            raise _EndlessError

    with contextlib.ExitStack() as stack:
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, tick))
            earlier_timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
            stack.callback(signal.setitimer, signal.ITIMER_REAL, *earlier_timer)
        yield
