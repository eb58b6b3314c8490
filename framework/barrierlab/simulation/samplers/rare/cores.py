"""Cores: the small sets of positions, such as light codewords and trapping sets, behind a floor.

A batch of cores is an array (cores, `MAX_CORE`) of rising positions, padded with -1.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from barrierlab.simulation.samplers.base import Core

MAX_CORE = 32
MAX_CORES = 4000
"""Every listed core costs time in every failed frame. Splitting measures the rest."""

_MOST_LISTED, _MOST_WAITING = 1000, 2000
_ADMITTED = 100  # of the sets that the decoder left wrong, in a round
_FIRST_DRAWS, _MOST_FOR_NEW = 4, 3  # for each push of a new core; and for all, times the others'
# Of the other frames: by a core's own part of the BLER, by its size's part, and evenly by size.
_BY_CORE, _BY_SIZE, _EVENLY = 0.5, 0.35, 0.15
# Of a core's own frames, shared evenly between its pushes, so that none is starved.
_EVERY_PUSH = 0.3


def cores_of(masks: np.ndarray) -> np.ndarray:
    """The cores that boolean rows mark. None may mark more positions than fit."""
    cores = np.full((len(masks), MAX_CORE), -1, np.int32)
    rows, positions = np.nonzero(masks)
    cores[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = positions
    return cores


def padded(supports: Iterable[Sequence[int]]) -> np.ndarray:
    """The cores with these rising positions."""
    rows = [[*support, *[-1] * (MAX_CORE - len(support))] for support in supports]
    return np.array(rows, np.int32).reshape(-1, MAX_CORE)


def sizes_of(cores: np.ndarray) -> np.ndarray:
    """The number of positions in each."""
    return (cores >= 0).sum(axis=1)


def lie_inside(cores: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether all of each core's positions are in the other of its row."""
    is_shared = (cores[:, :, None] == others[:, None, :]).any(axis=2)
    return np.asarray((is_shared | (cores < 0)).all(axis=1))


def listed_cores(cores: np.ndarray, shares: np.ndarray) -> tuple[Core, ...]:
    """For a result: those with the largest shares of the BLER."""
    rows = np.argsort(-shares, kind="stable")[: min(_MOST_LISTED, np.count_nonzero(shares))]
    columns = cores[rows].tolist(), sizes_of(cores[rows]).tolist(), shares[rows].tolist()
    return tuple(Core(tuple(at[:size]), share) for at, size, share in zip(*columns, strict=True))


def hashes_of(cores: np.ndarray) -> np.ndarray:
    """64 bits that tell each core from the others: a sum of SplitMix64 over its positions."""
    mixed = (cores + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return (mixed ^ mixed >> np.uint64(31)).sum(axis=1)


@dataclass(frozen=True, kw_only=True)
class CoreList:
    """The cores that were found, as the sampler's state holds them.

    Attributes:
        sightings: How often each was found, by independent means.
        masses: (cores, pushes): the sum of the weights of the failures that each accounts for.
        exposures: The frames that the mixture has made since each joined it.
        waiting: With `waiting_sightings`, the sets that may join in the next round.
    """

    cores: np.ndarray
    sightings: np.ndarray
    masses: np.ndarray
    exposures: np.ndarray
    waiting: np.ndarray
    waiting_sightings: np.ndarray

    @classmethod
    def empty(cls, pushes: int) -> Self:
        """Before anything is found."""
        none = np.zeros(0, np.int64)
        return cls(
            cores=padded([]),
            sightings=none,
            masses=np.zeros((0, pushes)),
            exposures=none,
            waiting=padded([]),
            waiting_sightings=none,
        )

    @property
    def contributions(self) -> np.ndarray:
        """(cores, pushes): the BLER that each accounts for."""
        return self.masses / self.exposures.clip(1)[:, None]

    @property
    def shares(self) -> np.ndarray:
        """Each core's part of the BLER of all of them."""
        contributions = self.contributions.sum(axis=1)
        return contributions / (contributions.sum() or 1)

    def with_sightings(self, found: np.ndarray) -> Self:
        """After these sets were found. New ones wait, and the smallest are the last to be lost."""
        listed, sets = len(self.cores), np.vstack([self.cores, self.waiting, found])
        counts = np.concatenate([self.sightings, self.waiting_sightings, np.ones(len(found))])
        _, first, inverse = np.unique(hashes_of(sets), return_index=True, return_inverse=True)
        totals = np.bincount(inverse, counts).astype(np.int64)[inverse]
        new = np.sort(first[first >= listed])
        new = new[np.argsort(sizes_of(sets[new]), kind="stable")[:_MOST_WAITING]]
        return dataclasses.replace(
            self, sightings=totals[:listed], waiting=sets[new], waiting_sightings=totals[new]
        )

    def with_new(self, found: np.ndarray) -> Self:
        """With one sighting of each of these sets that is not known yet."""
        hashes, first = np.unique(hashes_of(found), return_index=True)
        is_known = np.isin(hashes, hashes_of(np.vstack([self.cores, self.waiting])))
        return self.with_sightings(found[first[~is_known]])

    def with_waiting_admitted(self, most: int = _ADMITTED) -> Self:
        """List the sets that were seen twice; and if those are fewer than `most`, the smallest."""
        most = max(most, int((self.waiting_sightings > 1).sum()))
        admitted = np.argsort(-self.waiting_sightings, kind="stable")[:most]
        # A core that has had few frames is judged by the others of its size.
        worth = self.contributions.sum(axis=1) + self._by_size(self.contributions).sum(axis=1)
        kept = np.sort(np.argsort(-worth, kind="stable")[: MAX_CORES - len(admitted)])
        return type(self)(
            cores=np.vstack([self.cores[kept], self.waiting[admitted]]),
            sightings=np.append(self.sightings[kept], self.waiting_sightings[admitted]),
            masses=np.pad(self.masses[kept], ((0, len(admitted)), (0, 0))),
            exposures=np.pad(self.exposures[kept], (0, len(admitted))),
            waiting=self.waiting[:0],
            waiting_sightings=self.waiting_sightings[:0],
        )

    def draws(self, frames: float) -> np.ndarray:
        """(cores, pushes): how many of so many frames each gets, and a few more for a new core.

        Whether a core can fail may depend on the word sent, so that only one of its frames in
        hundreds does. So the cores of one size learn from each other.
        """
        members = np.bincount(sizes_of(self.cores))[sizes_of(self.cores)]
        mean = self.contributions.mean(axis=1, keepdims=True)
        parts = (
            (_BY_CORE, (1 - _EVERY_PUSH) * self.contributions + _EVERY_PUSH * mean),
            (_BY_SIZE, self._by_size(self.contributions)),
            (_EVENLY, np.ones(self.masses.shape) / members[:, None]),
        )
        shares = sum(part * each / each.sum() for part, each in parts if each.any())
        first = np.where(self.exposures == 0, _FIRST_DRAWS, 0.0)[:, None]
        first *= min(1, _MOST_FOR_NEW * frames / max(first.sum() * self.masses.shape[1], 1))
        return np.asarray(frames * shares / np.sum(shares) + first)

    def _by_size(self, values: np.ndarray) -> np.ndarray:
        """For each core, the mean of the values (cores, pushes) of those of its size."""
        sizes, sums = sizes_of(self.cores), np.zeros((MAX_CORE + 1, values.shape[1]))
        np.add.at(sums, sizes, values)
        return sums[sizes] / np.bincount(sizes)[sizes, None]
