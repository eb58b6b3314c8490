"""Checks one point's log: against itself, and against the same frames run again."""

import dataclasses
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

from barrierlab.errors import BarrierlabError
from barrierlab.simulation.counts import PLAIN, Counts, Group, Tally
from barrierlab.simulation.identity.witness import CAUSES
from barrierlab.simulation.result import Header, Result, summarise
from barrierlab.simulation.runner import opened
from barrierlab.simulation.samplers import SAMPLERS, make_sampler
from barrierlab.simulation.samplers.rare import first_version
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

_TOLERANCE = 1e-9  # The last bits of a sum of weights follow the CPU. Whole numbers must be equal.
_NEVER_REACHED = 1e-100  # a precision, in place of the sampler's default
# A whole number cannot be NaN, so its weighted sum shows whether it is known.
_KNOWN_WITH = {"map_errors": "map_weight", "message_errors": "message_weight"}


class MismatchError(BarrierlabError):
    """Saved counts are not what they should be."""


def is_same(first: Any, second: Any) -> bool:
    """Whether two values are equal, at any depth, up to the rounding of real numbers."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(is_same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(is_same, first, second))
    if not (isinstance(first, int | float) and isinstance(second, int | float)):
        return bool(first == second)
    if math.isnan(first) or math.isnan(second):
        return math.isnan(first) and math.isnan(second)
    if float(first).is_integer() and float(second).is_integer():
        return first == second
    return math.isclose(first, second, rel_tol=_TOLERANCE)


def require_consistent(header: Header, states: Sequence[Tally]) -> None:
    """Raise unless each count agrees with the other places where the log holds it."""
    if not SAMPLERS[header.parameters["sampler"]].cuts_batches:
        return  # Such a group's frames include trials that no other count covers.
    for before, state in zip([Tally(), *states], states, strict=False):
        for group, counts in state.groups.items():
            if counts is before.groups.get(group):
                continue
            for name, source, value in _implied(counts, group == PLAIN, bool(header.frames)):
                saved = getattr(counts, name)
                if not (is_same(saved, value) or math.isnan(saved) or math.isnan(value)):
                    problem = f"{name} is {saved}, but {value} by its {source}"
                    raise MismatchError(f"the log contradicts itself: {problem}")


def _implied(
    counts: Counts, is_plain: bool, lists_failures: bool
) -> Iterator[tuple[str, str, Any]]:
    """A count's name, that of another which implies it, and the value that this gives."""
    yield "frames", "by_errors", sum(frames for frames, _ in counts.by_errors.values())
    yield "block_errors", "by_errors", sum(failed for _, failed in counts.by_errors.values())
    if counts.by_iterations:
        yield "weight", "by_iterations", sum(counts.by_iterations.values())
    if lists_failures:
        weights = [chunk[1] for chunk in counts.failed.chunks]
        yield "block_errors", "failed frames", len(counts.failed)
        yield "error_weight", "failed frames", float(sum(each.sum() for each in weights))
    if is_plain:
        yield "frames", "weight", counts.weight
        yield "block_errors", "error_weight", counts.error_weight
        yield "undetected_errors", "undetected_weight", counts.undetected_weight
        yield "map_errors", "map_weight", counts.map_weight
        yield "message_errors", "message_weight", counts.message_weight


def repeat(
    task: Task,
    header: Header,
    states: Sequence[Tally],
    executor: Executor,
    workers: int | None,
    progress: Callable[[Result], object],
) -> None:
    """Run a point again, and raise unless it passes through some leading states of its log."""
    last, awaited = states[-1], deque(states)
    if task.sampler == "rare" and first_version.made(last):
        raise BarrierlabError("it is from the rare sampler of barrierlab 0.1, which was replaced")
    if task.sampler == "stratified" and not header.frames:
        _repeat_strata(task, states)
        return

    def check(again: Tally) -> None:
        while awaited and awaited[0].frames <= again.frames:
            _require_same_counts(awaited.popleft(), again)

    def report() -> None:
        progress(loop.result())

    # A limit may have cut a batch. Every other state was saved at the end of one.
    limits = [state.frames for state in states if state.stopped_by or state.is_sequential]
    with opened(task, Stop(), executor, workers, None) as loop:
        for frames in sorted({*limits, last.frames}):
            stop, again = Stop(errors=None, frames=frames, precision=_NEVER_REACHED), loop.tally
            loop = dataclasses.replace(loop, stop=stop, on_batch=check)
            loop.tally = again
            loop.run(report)
    # The new counts, had their run ended as the saved one did.
    again = loop.tally
    state = loop.sampler.begin_round(again) if last.state.get("pending") else again.state
    like = dataclasses.replace(last, groups=again.groups, state=state)
    _require_same_rates(summarise(header, last), summarise(loop.header, like))


def _repeat_strata(task: Task, states: Sequence[Tally]) -> None:
    """Format 1 shared its frames among the strata by another rule, so the log must say how."""
    sampler, decode = make_sampler(task), task.chosen_decoder.prepare(task.code)
    groups: dict[Group, Counts] = {}
    for state in states:
        for group, saved in state.groups.items():
            counts = groups.get(group, Counts())
            while counts.frames < saved.frames:
                batch = sampler.batch_after(group, counts.frames)
                stop = min(batch.stop, batch.start + saved.frames - counts.frames)
                counts += sampler.run(task.code, decode, batch._replace(stop=stop), 0)[0]
            groups[group] = counts
        _require_same_counts(state, Tally(groups=groups))


def _require_same_counts(saved: Tally, again: Tally) -> None:
    place = f"after {saved.frames:,} frames"
    sizes = [{at: each.frames for at, each in tally.groups.items()} for tally in (saved, again)]
    if sizes[0] != sizes[1]:
        raise MismatchError(f"{place}, the sampler has chosen other batches")
    for group, counts in saved.groups.items():
        other = again.groups[group]
        for name, value in vars(counts).items():
            # The checksums are no counts, and only explain a difference.
            if name in ("failed", "checksums") or _is_unknown(counts, name):
                continue
            now = getattr(other, name)
            if not is_same(value, now):
                is_drawn_alike = counts.checksums.items() <= other.checksums.items()
                cause = "" if is_drawn_alike else f"; {CAUSES['channel']}"
                raise MismatchError(f"{place}, {_changed(name, value, now)}{cause}")
        if len(counts.failed):
            numbers = [each.failed.since(0)[0].tolist() for each in (counts, other)]
            if numbers[0] != numbers[1]:
                raise MismatchError(f"{place}, other frames have failed")


def _is_unknown(counts: Counts, name: str) -> bool:
    """Whether the log leaves a count out, as an earlier format does."""
    value = getattr(counts, _KNOWN_WITH.get(name, name))
    return not value if isinstance(value, dict) else math.isnan(value)


def _require_same_rates(saved: Result, again: Result) -> None:
    """The rates also rest on the log's first line, and on the sampler's state."""
    known = {name: x for name, x in saved.measures.items() if isinstance(x, int | float)}
    found = again.measures | {"by_errors": again.by_errors, "cores": again.cores}
    for name, value in (known | {"by_errors": saved.by_errors, "cores": saved.cores}).items():
        if not is_same(value, found.get(name)):
            raise MismatchError(_changed(name, value, found.get(name)))


def _changed(name: str, saved: Any, again: Any) -> str:
    if isinstance(saved, int | float):
        return f"{name} was {saved}, and is {again} now"
    return f"{name} is not the same"
