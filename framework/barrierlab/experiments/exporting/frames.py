"""Finds test frames of each kind, from clean to lost, however quiet or noisy the channel is."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from barrierlab.algebra import ERASED
from barrierlab.core.barrier import BarrierCode
from barrierlab.simulation.task import Task

BATCH = 64
"""The frames at each level of noise, and so the most of one kind."""

_DOUBLINGS = 20  # of a level, at most
_FINE_LEVELS = 8  # within the doubling that loses most frames, where the hardest successes lie
_REDRAWS = 40  # of a cell, to read it without an error


@dataclass
class Frame:
    """A word's channel outputs, how many are wrong or erased, and the kinds that it stands for."""

    outputs: np.ndarray
    errors: int
    erasures: int
    kinds: list[str] = field(default_factory=list)


class FrameSearch:
    """Raises each type of noise until the decoder fails, and keeps the best frames of each kind."""

    def __init__(self, task: Task, frames: int) -> None:
        self._task, self._frames = task, frames
        self._rng = np.random.default_rng(task.seed)
        self._link, self._reader = task.channel.prepare(task.code), task.believed.prepare(task.code)
        self._decode = task.chosen_decoder.prepare(task.code)
        self._words = task.draw_words(task.code, BATCH, self._rng)
        self._is_sent = ~np.isin(np.arange(task.code.n), task.code.punctured)
        self._best: dict[str, list[tuple[float, Frame]]] = {}

    def run(self) -> list[Frame]:
        """The frames, each once. A kind that the system does not have is left out."""
        words, code = self._words, self._task.code
        clean, typical = self._cleanly_read(words), self._link.corrupt(words, self._rng)
        self._weigh(clean)
        self._weigh(typical, is_typical=True)
        self._climb(self._noisier)

        erased = clean.copy()
        np.atleast_3d(erased)[..., 0] = 0 if self._task.channel.real_outputs else ERASED
        others = (words + self._rng.integers(1, code.alphabet, words.shape)) % code.alphabet
        damages = [self._cleanly_read(others), erased]
        if isinstance(code, BarrierCode) and code.alphabet > 2:
            swapped = np.where(words > 0, words % (code.alphabet - 1) + 1, 0)
            damages.append(self._cleanly_read(swapped))
        start = np.concatenate([clean[: BATCH // 2], typical[BATCH // 2 :]])
        for damage in damages:
            self._climb(functools.partial(self._damaged, start, damage))

        chosen = []
        for kind, best in self._best.items():
            for _, frame in best:
                if not frame.kinds:
                    chosen.append(frame)
                frame.kinds.append(kind)
        return chosen

    def _cleanly_read(self, words: np.ndarray) -> np.ndarray:
        outputs = self._link.corrupt(words, self._rng).copy()
        for _ in range(_REDRAWS):
            wrong = (self._reader.receive(outputs).symbols != words) & self._is_sent
            if not wrong.any():
                break
            outputs[wrong] = self._link.corrupt(words, self._rng)[wrong]
        return outputs

    def _noisier(self, factor: float) -> np.ndarray | None:
        channel = self._task.channel.noisier(factor)
        return channel.prepare(self._task.code).corrupt(self._words, self._rng) if channel else None

    def _damaged(self, start: np.ndarray, damage: np.ndarray, cells: float) -> np.ndarray | None:
        """About so many cells of each frame take their outputs from `damage`."""
        share = cells / self._task.code.n
        if share > 2:
            return None
        outputs, hit = start.copy(), self._rng.random(self._words.shape) < share
        outputs[hit] = damage[hit]
        return outputs

    def _climb(self, outputs_at: Callable[[float], np.ndarray | None]) -> None:
        """Double a level until most frames are lost, or it has no outputs; then look just below."""
        for doublings in range(_DOUBLINGS):
            outputs = outputs_at(2.0**doublings)
            if outputs is None or self._weigh(outputs) < 0.5:
                break
        for exponent in np.linspace(doublings - 1, doublings, _FINE_LEVELS):
            outputs = outputs_at(float(2**exponent))
            if outputs is not None:
                self._weigh(outputs)

    def _weigh(self, outputs: np.ndarray, *, is_typical: bool = False) -> float:
        """Keep those of a batch that beat the best of a kind. Returns the share decoded rightly."""
        received, words = self._reader.receive(outputs), self._words
        decoded, read = self._decode(received), received.symbols
        erasures = ((read == ERASED) & self._is_sent).sum(axis=1)
        errors = ((read != words) & (read != ERASED)).sum(axis=1)
        distance, iterations = 2 * errors + erasures, np.asarray(decoded.iterations)
        is_right = decoded.success & (decoded.words == words).all(axis=1)

        # A success is the harder, the more it has of one of these.
        amounts = {"iterations": iterations, "errors": errors, "erasures": erasures}
        if isinstance(self._task.code, BarrierCode):
            amounts["swaps"] = ((read != words) & (read > 0) & (words > 0)).sum(axis=1)
        # For each kind: which frames are of it, and the score that ranks them.
        kinds = {
            "clean": (distance == 0, np.zeros(BATCH)),
            "typical": (np.full(BATCH, is_typical), np.zeros(BATCH)),
            **{
                f"most {name}": (is_right & (amount > 0), amount)
                for name, amount in {**amounts, **decoded.counters}.items()
            },
            "nearest failure": (~decoded.success, -distance),
            "slowest failure": (~decoded.success, iterations),
            "miscorrection": (decoded.success & ~is_right, -distance),
        }
        frames = [
            Frame(outputs[row].copy(), int(errors[row]), int(erasures[row])) for row in range(BATCH)
        ]
        for kind, (is_of_kind, scores) in kinds.items():
            found = [(scores[row], frames[row]) for row in np.flatnonzero(is_of_kind)]
            ranked = sorted(self._best.get(kind, []) + found, key=lambda each: -float(each[0]))
            self._best[kind] = ranked[: self._frames]
        return float(is_right.mean())
