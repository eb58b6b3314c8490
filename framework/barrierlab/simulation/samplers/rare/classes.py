"""Classes of failure. Every method estimates every class, and the best one for each is reported."""

import numpy as np

from barrierlab.simulation.samplers.rare.methods import Plan
from barrierlab.simulation.samplers.rare.noise import Noise
from barrierlab.simulation.samplers.rare.paths import cell_path_count

ON_CORES = 0
"""The class of the frames on the listed cores."""

PARTS = {"cores": slice(0, 1), "converged": slice(1, None, 2), "unconverged": slice(2, None, 2)}
"""The classes of each of the three parts of the BLER."""

# A frame has unusually many errors of a kind if one of these rungs makes it so many nats likelier.
_RUNGS, _UNUSUAL_NATS = (2, 4, 8), 3
_DRAW_RUNGS = (*_RUNGS, 16)  # Likewise for an unusual state, whose rungs lie closer.


def class_count(noise: Noise) -> int:
    """One class for the cores, and two for each set of kinds of error and most unusual draw."""
    kinds = noise.cell.kind_count
    return 1 + 2 * 2**kinds * (1 + noise.kind_count - kinds)


def classes_of(
    noise: Noise,
    paths: list[np.ndarray],
    plan: Plan,
    words: np.ndarray,
    values: np.ndarray,
    iterations: np.ndarray,
) -> np.ndarray:
    """The class of each failed frame, from its word, its noise and the iterations that it took."""

    def nats(path: np.ndarray, rungs: tuple[int, ...]) -> np.ndarray:
        laws = [noise.law(path[min(rung, len(path) - 1)]) for rung in rungs]
        return np.max([law.log_ratios(noise.true_law, words, values) for law in laws], axis=0)

    errors, first = noise.cell.kind_count, cell_path_count(noise)
    draws = [nats(path, _DRAW_RUNGS) for path in paths[first:][: noise.kind_count - errors]]
    kinds = 2**errors * np.argmax([np.full(len(words), _UNUSUAL_NATS), *draws], axis=0)
    for kind, path in enumerate(paths[first - errors : first]):
        kinds[nats(path, _RUNGS) > _UNUSUAL_NATS] += 2**kind
    never_converged = iterations >= plan.iteration_limit
    classes = np.where(never_converged, 2 * kinds + 2, 2 * kinds + 1)
    if len(plan.mixture.cores):
        classes[plan.mixture.ratios(noise, words, values) >= plan.least_ratio] = ON_CORES
    return classes
