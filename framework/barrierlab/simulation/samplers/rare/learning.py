"""What the rounds so far have shown, and the mixture and search that follow from it.

With shares π, the second moment of the estimate is Σ m/π over the components, where m is what a
component would have alone. That is least for π ∝ √m, so each round measures m.
"""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barrierlab.simulation.counts import State
from barrierlab.simulation.samplers.rare.cores import MAX_CORE, Search, hashes_of, sizes_of
from barrierlab.simulation.samplers.rare.ladder import Ladder
from barrierlab.simulation.samplers.rare.mixture import Mixture

MAX_CORES = 20_000
_KINDS = 2 * MAX_CORE + 2
_FAILURE_COST = 20
_MEMORY = 0.6  # of what earlier rounds showed, at each new one
_PRIOR_DRAWS = 20  # A core's own frames outweigh those of its kind once it has had so many.
_FIRST_DRAWS = 4  # for each push of a new core
_IDLE_ADMISSIONS = 400  # cores a round, while new ones add nothing
_DROPPED_PART = 0.004  # of the BLER, that the cores dropped in a round may account for
ONCE_ONLY = -2
"""The move of a core from a matrix or an error pattern, which no search would find again."""

# The parts of a round. The true channel bounds every weight by 1 / its share.
_TRUE, _ANY_TILT, _NEW_TILTS, _NEW_CORES, _LIKE_CORES, _LEARNED = 0.04, 0.25, 0.1, 0.15, 0.1, 0.46


class Findings(NamedTuple):
    """What one batch showed.

    Attributes:
        moments: `Mixture.moments` of its failures; empty for a batch with no weights.
        trials: (2, tilts): the frames that each tilt made alone, and those of them that failed.
        cores: New cores, with `origins` as in `Knowledge`.
    """

    moments: np.ndarray
    trials: np.ndarray
    cores: np.ndarray
    origins: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """The arrays of the sampler's state. Components are in the order of `Mixture.shares`.

    Attributes:
        tilts: (tilts, kinds): rungs of the `Ladder`.
        trials: As in `Findings`, over all rounds.
        origins: (cores, 4): the tilt and the move that found each core, or negative; whether the
            decoder took it for a codeword; and the round in which it joined the mixture.
        shares: Of the round under way.
        moments: As in `Findings`, for the round under way.
        history: (3, components): the frames that each made, their part of the sum of w, and their
            sum of m; earlier rounds count less.
        found: With `found_origins`, the cores that wait for the next round.
    """

    tilts: np.ndarray
    trials: np.ndarray
    cores: np.ndarray
    origins: np.ndarray
    shares: np.ndarray
    moments: np.ndarray
    history: np.ndarray
    found: np.ndarray
    found_origins: np.ndarray

    @classmethod
    def at_start(cls, tilts: np.ndarray, seeds: np.ndarray) -> "Knowledge":
        """Before the first round, with the cores that the code's matrices show."""
        return cls(
            tilts=tilts,
            trials=np.zeros((2, len(tilts)), np.int64),
            cores=np.zeros((0, MAX_CORE), np.int32),
            origins=np.zeros((0, 4), np.int32),
            shares=np.zeros(len(tilts)),
            moments=np.zeros((2, len(tilts))),
            history=np.zeros((3, len(tilts))),
            found=seeds,
            found_origins=np.tile(np.array([-1, ONCE_ONLY, 1, 0], np.int32), (len(seeds), 1)),
        )

    @classmethod
    def of(cls, state: State) -> "Knowledge":
        """The arrays that a sampler's state holds."""
        return cls(**{each.name: state[each.name] for each in dataclasses.fields(cls)})

    def with_findings(self, findings: Findings) -> "Knowledge":
        """After one more batch of the same round."""
        changes = {"trials": self.trials + findings.trials}
        if findings.moments.any():
            changes["moments"] = self.moments + findings.moments
        kinds = _kinds(findings.cores, findings.origins)
        # Keep the first of each kind, and more of them where many cores matter alike.
        masses = self.history[1, len(self.tilts) :]
        most = _IDLE_ADMISSIONS // 4 + int(masses.sum() / (masses.max(initial=0) or 1) * 2)
        wanted = np.bincount(_kinds(self.found, self.found_origins), None, _KINDS)[kinds] < most
        if wanted.any():
            found = np.vstack([self.found, findings.cores[wanted]])
            origins = np.vstack([self.found_origins, findings.origins[wanted]])
            first = np.sort(np.unique(hashes_of(found), return_index=True)[1])
            first = first[_places(_kinds(found, origins)[first]) < most]
            changes |= {"found": found[first], "found_origins": origins[first]}
        return dataclasses.replace(self, **changes)

    @property
    def bler_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """The part of the BLER that each tilt and each core accounts for."""
        mass = self.history[1] + self.moments[0]
        mass = mass / (mass.sum() or 1)
        of_cores = mass[len(self.tilts) :].reshape(len(self.cores), -1 if len(self.cores) else 0)
        return mass[: len(self.tilts)], of_cores.sum(axis=1)

    def part_found_since(self, number: int) -> float:
        """The part of the BLER that the cores account for which joined in this round or later."""
        return float(self.bler_parts[1][self.origins[:, 3] >= number].sum())

    def is_finding(self, number: int) -> bool:
        """At the start of this round, whether the latest cores have added to the BLER."""
        return self.part_found_since(number - 2) > 0.05

    def next_tilts(self, ladder: Ladder) -> np.ndarray:
        """The tilts that the grid still lacks."""
        frames, failures = self.trials
        tried = frames >= 4
        failing = tried & (2 * failures > frames)
        return ladder.beyond(self.tilts, tried & ~failing, failing)

    def next_round(
        self, ladder: Ladder, pushes: int, number: int, drawn: int, frames: int
    ) -> "Knowledge":
        """Close a round of `drawn` weighted frames, and plan one of `frames`."""
        latest = [drawn * self.shares, self.moments[0], self.shares**2 * self.moments[1]]
        history, old = _MEMORY * self.history + latest, len(self.tilts)
        tilts = np.vstack([self.tilts, self.next_tilts(ladder)])
        room = int(_NEW_CORES * frames / _FIRST_DRAWS / pushes)
        room = min(room, MAX_CORES // 2 if self.is_finding(number) else _IDLE_ADMISSIONS)
        admitted = self._admitted(room if number else len(self.found))
        kept = self._worth_keeping(history[0, old:], MAX_CORES - len(admitted))
        origins = self.found_origins[admitted]
        origins[:, 3] = number
        of_cores = history[:, old:].reshape(3, len(self.cores), pushes)[:, kept].reshape(3, -1)
        blank_tilts, blank_cores = len(tilts) - old, len(admitted) * pushes
        parts = [history[:, :old], np.zeros((3, blank_tilts)), of_cores, np.zeros((3, blank_cores))]
        history = np.hstack(parts)
        planned = Knowledge(
            tilts=tilts,
            trials=np.pad(self.trials, ((0, 0), (0, blank_tilts))),
            cores=np.vstack([self.cores[kept], self.found[admitted]]),
            origins=np.vstack([self.origins[kept], origins]),
            shares=self.shares,
            moments=np.zeros((2, history.shape[1])),
            history=history,
            found=self.found[:0],
            found_origins=self.found_origins[:0],
        )
        return dataclasses.replace(planned, shares=planned._best_shares(pushes))

    def _worth_keeping(self, draws: np.ndarray, most: int) -> np.ndarray:
        """Every core costs time in every frame. Drop those that were tried and hardly count."""
        parts = self.bler_parts[1]
        tried = draws.reshape(len(parts), -1 if len(parts) else 0).sum(axis=1) >= _FIRST_DRAWS
        may_go = tried & (self.origins[:, 1] != ONCE_ONLY) & parts.any()
        order = np.argsort(np.where(may_go, parts, 2), kind="stable")
        idle = (np.cumsum(parts[order]) <= _DROPPED_PART) & may_go[order]
        return np.sort(order[max(int(idle.sum()), len(order) - most) :])

    def _admitted(self, room: int) -> np.ndarray:
        """Which of the cores found to take in: some of each kind, more of the kinds that matter."""
        if len(self.found) <= room:
            return np.arange(len(self.found))
        kinds, known = _kinds(self.found, self.found_origins), _kinds(self.cores, self.origins)
        members = np.bincount(known, None, _KINDS).clip(1)
        worth = np.bincount(known, self.bler_parts[1], _KINDS) / members
        # Small cores, and codewords, are the likelier to matter.
        rank = np.argsort(np.argsort(np.unique(kinds) // 2 - 8 * (np.unique(kinds) % 2)))
        prior = np.zeros(_KINDS)
        prior[np.unique(kinds)] = 0.3 / (1 + rank)
        quota = prior + np.sqrt(worth / (worth.max() or 1))
        return np.sort(np.argsort((_places(kinds) + 1) / quota[kinds], kind="stable")[:room])

    def _best_shares(self, pushes: int) -> np.ndarray:
        draws, _, sums = self.history
        tilts, moments = len(self.tilts), sums / np.maximum(draws, 1)
        is_tilt = np.arange(len(draws)) < tilts
        frames, failures = self.trials
        # A core that has had few frames is taken to be like the others of its size and push.
        kinds = (_kinds(self.cores, self.origins)[:, None] * pushes + np.arange(pushes)).ravel()
        typical = np.bincount(kinds, sums[tilts:]) / np.maximum(
            np.bincount(kinds, draws[tilts:]), 1
        )
        doubt = typical[kinds] * _PRIOR_DRAWS / (_PRIOR_DRAWS + draws[tilts:])
        # A frame that fails takes far longer to decode, and a core's frames often do.
        rates = np.pad(failures / np.maximum(frames, 1), (0, len(kinds)), constant_values=0.2)
        costs = 1 + _FAILURE_COST * rates
        parts = (
            (_TRUE, np.arange(len(draws)) == 0),
            (_ANY_TILT, is_tilt / costs),
            (_NEW_TILTS, np.pad(frames < 8, (0, len(kinds)))),
            (_NEW_CORES, ~is_tilt & (draws < 1)),
            (_LIKE_CORES, np.pad(np.sqrt(doubt), (tilts, 0))),
            (_LEARNED, np.sqrt(moments / costs)),
        )
        shares = sum(part * each / each.sum() for part, each in parts if each.any())
        return np.asarray(shares) / np.sum(shares)

    def mixture(self, ladder: Ladder) -> Mixture:
        """The mixture of the round under way."""
        width = int(sizes_of(self.cores).max(initial=0))
        cores = np.ascontiguousarray(self.cores[:, :width])
        return Mixture(ladder.strengths(self.tilts), cores, self.shares)

    def search(self, ladder: Ladder, impulses: int) -> Search:
        """Search where the cores that matter were found, and on the edge of the waterfall."""
        frames, failures = self.trials
        rates, parts = failures / np.maximum(frames, 1), self.bler_parts[1]
        edge = np.sqrt(rates + 0.01) * ((rates < 0.3) | (np.arange(len(rates)) == 0))

        def credit(column: int, prior: np.ndarray) -> np.ndarray:
            found = self.origins[:, column] >= 0
            earned = np.bincount(self.origins[found, column], np.sqrt(parts[found]), len(prior))
            chances = prior / prior.sum() + 1.5 * earned / (earned.sum() or 1)
            return chances / chances.sum()

        parents = self.cores[:0]
        if parts.any():
            marks = np.sqrt(parts).cumsum()
            parents = self.cores[np.searchsorted(marks, (np.arange(256) + 0.5) / 256 * marks[-1])]
        moves = credit(1, np.append(impulses, np.ones(3 * impulses)))
        return Search(ladder.strengths(self.tilts), credit(0, edge), moves, parents)


def _kinds(cores: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """A number for each core's size, and whether it was taken for a codeword."""
    return 2 * sizes_of(cores) + origins[:, 2]


def _places(kinds: np.ndarray) -> np.ndarray:
    """For each item, how many of its kind come before it."""
    order, places = np.argsort(kinds, kind="stable"), np.empty(len(kinds), np.int64)
    places[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    return places
