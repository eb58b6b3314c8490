"""How much work each method gets in a round. Work is counted in iterations, and never timed."""

import numpy as np

from barrierlab.simulation.samplers.rare.classes import ON_CORES
from barrierlab.simulation.samplers.rare.ledger import Ledger
from barrierlab.simulation.samplers.rare.methods import CORES, IMPULSES, ITERATIONS, PATTERNS, PLAIN
from barrierlab.simulation.samplers.rare.reading import Reading

NEGLIGIBLE = 0.05
"""Of the BLER: unlisted cores that add less are not searched for."""

_GROWTH = 1.6  # of a round's work. Faster wastes more on a round that a limit cuts short.
# Parts of the work: shared evenly, so that every method keeps watch; put where it cuts the variance
# most; and given to each kind of splitting by the failures off the cores that it sees.
_EVEN, _NEEDED, _RIVALS = 0.3, 0.7, 0.8
_LEAST_FRAMES, _FIRST_POPULATION, _LEAST_POPULATION = 256, 32, 64
_SEARCHING = 4  # times the work of the round, for a search that is not yet done


def least_impulses(n: int) -> int:
    """The frames with impulses that a point gets before it may stop."""
    return min(max(16 * n, 2048), 2**15)


def most_in_batch(method: int, n: int) -> int:
    """A batch's largest population, or its most frames: seconds of work, and little memory."""
    if method >= ITERATIONS:
        return min(max(2**19 // n, 128), 512)
    return min(max(2**22 // n, 256), 2**14)


def sizes(
    ledger: Ledger, reading: Reading | None, is_active: np.ndarray, left: np.ndarray
) -> tuple[float, np.ndarray]:
    """The work of the next round, and the frames or the population of each method.

    Args:
        reading: Of the rounds so far, if there are any.
        left: The frames that impulses and error patterns still need.
    """
    splits = np.arange(len(is_active)) >= ITERATIONS
    if reading is None:
        # The cores alone give a first figure, under which splitting need not go far.
        first = np.zeros(len(is_active), np.int64)
        first[[PLAIN, CORES]] = _LEAST_FRAMES
        return 1.0, first * is_active
    estimating = is_active.copy()
    estimating[PATTERNS] = False
    budget = _GROWTH * float(ledger.costs[-1, estimating].sum())
    # Neyman's allocation. A method that sees more than is reported must settle that too.
    doubts = reading.estimates.deviations() + reading.estimates.excesses()
    doubts[[IMPULSES, CORES]] += reading.unlisted / 2
    needs = doubts / (doubts.max() or 1) * np.sqrt(reading.costs) * estimating
    shares = _EVEN * estimating / estimating.sum() + _NEEDED * needs / (needs.sum() or 1)
    # With little work, splitting mostly errs low, and so cannot show that it sees more.
    seen = np.delete(reading.estimates.values, ON_CORES, axis=1).sum(axis=1)
    seen = seen.clip(max=reading.bler) * splits * estimating
    shares += _RIVALS * seen / (max(seen.sum(), reading.bler) or 1)
    unit_costs, is_new = ledger.costs[-1] / ledger.sizes[-1].clip(1), ledger.sizes[-1] == 0
    unit_costs[is_new] = 2 * unit_costs[PLAIN]
    wanted = budget * shares / shares.sum() / unit_costs
    wanted = np.maximum(wanted, np.where(splits, _LEAST_POPULATION, _LEAST_FRAMES))
    wanted[splits & is_new] = _FIRST_POPULATION
    searches = [IMPULSES, PATTERNS]
    needed = np.minimum(left, np.ceil(_SEARCHING * budget / unit_costs[searches]))
    wanted[searches] = max(wanted[IMPULSES], needed[0]), needed[1]
    return budget, np.ceil(wanted * is_active).astype(np.int64)


def batches(sizes: np.ndarray, n: int) -> tuple[list[int], list[int]]:
    """For each method the number of its batches, and their size."""
    most = np.array([most_in_batch(method, n) for method in range(len(sizes))])
    counts = -(-sizes // most)
    return counts.tolist(), (-(-sizes // counts.clip(1))).tolist()
