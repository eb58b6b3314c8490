"""Estimates a channel from counts of what was written (rows) and what was read (columns)."""

from typing import Literal, NamedTuple

import numpy as np

from barrierlab.algebra import Measurements

Smoothing = Literal["scale_free", "additive"]

# An output that was read this often stands alone. Lower keeps more detail, and fits more noise.
_WELL_READ = 100
# Gives an output a likelihood, but no probability that could show in any error rate.
_NEGLIGIBLE = 1e-60


class Estimate(NamedTuple):
    """The two parts of a transition matrix, as counts (symbols, outputs)."""

    data: np.ndarray
    prior: np.ndarray

    @property
    def transitions(self) -> np.ndarray:
        """P(output | written)."""
        total = self.data + self.prior
        return total / total.sum(axis=1, keepdims=True)


def estimate(table: Measurements, prior: float, smoothing: Smoothing) -> Estimate:
    """Smooth a table. On a square one, either kind of smoothing adds `prior` to each entry.

    `scale_free` looks only at the outputs that were read, and at their order.
    """
    counts = table.values
    if smoothing == "additive" or prior == 0:
        return Estimate(counts, np.full(counts.shape, prior))
    symbols, outputs = len(counts), counts.shape[1] - table.has_erasures
    was_read = counts.sum(axis=0) > 0
    if outputs == symbols:
        was_read[:outputs] = True
    read, unread = np.flatnonzero(was_read[:outputs]), np.flatnonzero(~was_read[:outputs])
    # However many outputs there are, a row's whole prior stays from `prior` to Q times that.
    extra = max(len(read) - symbols, 0)
    found = Estimate(counts.copy(), np.zeros(counts.shape))
    found.prior[:, was_read] = prior / (1 + extra)
    if extra:
        found.data[:, read] = _pooled(counts[:, read])
    if len(read) and len(unread):
        # The device may yet give such an output. It then says what its neighbours say.
        likelihoods = found.transitions[:, read]
        posteriors = likelihoods / likelihoods.sum(axis=0)
        between = np.array([np.interp(unread, read, row) for row in posteriors])
        found.prior[:, unread] = _NEGLIGIBLE * between * counts.sum(axis=1, keepdims=True)
    return found


def _pooled(counts: np.ndarray) -> np.ndarray:
    """The counts, with one likelihood ratio for neighbours that the sample cannot tell apart.

    On a fine scale most outputs are read once. Each would name its symbol for certain, however
    much the levels overlap. The totals of the rows and of the columns are kept.
    """
    pooled = counts.copy()
    parts = [pooled]
    while parts:
        part = parts.pop()
        readings = part.sum(axis=0)
        if len(readings) == 1 or readings.min() >= _WELL_READ:
            continue
        if cut := _significant_cut(part):
            parts += [part[:, :cut], part[:, cut:]]
        else:
            part[:] = np.outer(part.sum(axis=1), readings / readings.sum())
    return pooled


def _significant_cut(counts: np.ndarray) -> int | None:
    """The best place to split the columns, if that shortens the description of the sample."""
    whole = counts.sum(axis=1, keepdims=True)
    below = counts.cumsum(axis=1)[:, :-1]
    above = whole - below
    gains = _log_likelihood(below) + _log_likelihood(above) - _log_likelihood(whole)
    # A cut costs its place, and a parameter for each symbol that lies on both sides.
    parameters = ((below > 0) & (above > 0)).sum(axis=0)
    savings = gains - np.log(len(gains)) - parameters / 2 * np.log(whole.sum())
    return int(savings.argmax()) + 1 if savings.max() > 0 else None


def _log_likelihood(counts: np.ndarray) -> np.ndarray:
    """For each column, that of its written symbols under their own frequencies."""
    return (counts * np.log(counts.clip(1) / counts.sum(axis=0))).sum(axis=0)
