"""Cores that part two codewords: how far apart they are, and those that the matrices show."""

import itertools
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.light_words import light_supports
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.simulation.samplers.rare.cores import MAX_CORE

_MOST_TWINS = 1000
_MOST_LIGHT = 300  # of each matrix


class Metric(NamedTuple):
    """The Bhattacharyya distance of two words, in units of the least one between two symbols.

    A word is taken for one at distance d with a probability of at most `overlap` to the power d.

    Attributes:
        steps: (Q, Q): the distance of each two symbols.
    """

    overlap: float
    steps: np.ndarray

    @classmethod
    def of(cls, overlaps: np.ndarray) -> "Metric":
        """From the Bhattacharyya coefficient of each two symbols."""
        differ = ~np.eye(len(overlaps), dtype=bool)
        logs = np.log(overlaps.clip(1e-300, 1 - 1e-9))
        # Rounded, so that no CPU's last digit changes a distance.
        return cls(float(overlaps[differ].max()), (differ * logs / logs[differ].max()).round(3))

    def distances(self, words: np.ndarray, others: np.ndarray) -> np.ndarray:
        """For each pair of words, a whole number up to `MAX_CORE`; 0 if nothing is known."""
        return self.whole(self.steps[words, others].sum(axis=1))

    def whole(self, distances: np.ndarray) -> np.ndarray:
        """Sums of steps, as `distances` gives them."""
        return np.rint(distances).clip(1, MAX_CORE).astype(np.int32) * (self.overlap > 0)

    def least_step(self, code: Code, role: str) -> float:
        """The least distance that one position of a codeword of this matrix adds."""
        steps = np.where(self.steps > 0, self.steps, np.inf)
        if isinstance(code, BarrierCode) and role in ("indicator", "residual"):
            steps = steps[0] if role == "indicator" else steps[1:, 1:]
        return float(steps.min())


def twin_columns(code: Code) -> np.ndarray:
    """Pairs (pairs, 2) of sent positions that one of the code's matrices cannot tell apart.

    In a long code no search would meet them. Where there are very many, the tilts find them.
    """
    pairs = {pair for role in code.matrices for pair in _twins(code, role)}
    return np.array(sorted(pairs), np.int32).reshape(-1, 2)


def light_cores(code: Code, metric: Metric) -> tuple[np.ndarray, np.ndarray]:
    """Equal columns and light codewords of each matrix, as cores, with their least distances."""
    found: dict[tuple[int, ...], float] = {}
    punctured = set(code.punctured.tolist())
    for role, checks in code.matrices.items():
        step = metric.least_step(code, role)
        for support in (*_twins(code, role), *light_supports(checks, MAX_CORE, _MOST_LIGHT)):
            if sent := tuple(at for at in support if at not in punctured):
                found[sent] = min(step * len(sent), found.get(sent, np.inf))
    cores = np.full((len(found), MAX_CORE), -1, np.int32)
    for core, support in zip(cores, found, strict=True):
        core[: len(support)] = support
    return cores, metric.whole(np.array(list(found.values())))


def crowded_weights(code: Code) -> list[int]:
    """The least weights, above 2, that have more codewords than `light_cores` lists."""
    lists = (light_supports(checks, MAX_CORE, _MOST_LIGHT) for checks in code.matrices.values())
    return [len(x[0]) for x in lists if len(x) == _MOST_LIGHT and len(x[0]) == len(x[-1]) > 2]


def _twins(code: Code, role: str) -> list[tuple[int, ...]]:
    groups = code.matrices[role].repeated_columns()
    sent = [np.setdiff1d(each, code.punctured).tolist() for each in groups]
    pairs = (pair for group in sent for pair in itertools.combinations(group, 2))
    return list(itertools.islice(pairs, _MOST_TWINS))
