"""What the rounds so far have shown, and the mixture and search that follow from it.

With shares π, the second moment of the estimate is Σ m/π over the components, where m is what a
component would have alone. For a given total cost that is least at π ∝ √(m / cost), so each round
measures m. Costs are counted in frames that succeed, and never timed, so that counts repeat.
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
_FAILURE_COST = 40  # A frame that fails takes far longer to decode than one that does not.
_MEMORY = 0.6  # of what earlier rounds showed, at each new one
_PRIOR_DRAWS = 20  # A core's own frames outweigh those of its kind once it has had so many,
_PRIOR_FAILURES = 2  # or, for a codeword, once they should have held so many failures.
_FIRST_DRAWS = 4  # for each push of a new core, and twice as many for a new tilt
_IDLE_ADMISSIONS = 400  # cores a round, while new ones add nothing
_DROPPED_PART = 0.004  # of the BLER, that the cores dropped in a round may account for
ONCE_ONLY = -2
"""The move of a core that no search would find again: equal columns, or an error pattern."""

# The parts of a round's cost. The true channel bounds every weight by 1 / its share.
_TRUE, _ANY_TILT, _LIKE_CORES, _LEARNED, _MOST_FOR_NEW = 0.01, 0.2, 0.1, 0.45, 0.6


class Findings(NamedTuple):
    """What one batch showed.

    Attributes:
        moments: `Mixture.moments` of its failures, and a third row that counts them by their
            component; empty for a batch with no weights.
        trials: (2, tilts): the frames that each tilt made alone, and those of them that failed.
        cores: New cores, with `origins` as in `Knowledge`.
    """

    moments: np.ndarray
    trials: np.ndarray
    cores: np.ndarray
    origins: np.ndarray


class _Expected(NamedTuple):
    """For each core and push: m, its part of the BLER, the part of m that is a guess, the
    cost of a frame, and the frames that it needs before anything is known of it."""

    moments: np.ndarray
    blers: np.ndarray
    doubts: np.ndarray
    costs: np.ndarray
    first_draws: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """The arrays of the sampler's state. Components are in the order of `Mixture.shares`.

    Attributes:
        tilts: (tilts, kinds): rungs of the `Ladder`.
        trials: As in `Findings`, over all rounds.
        origins: (cores, 4): the tilt and the move that found each core, or negative; its `Metric`
            distance if it parts two codewords, or else 0; and the round in which it joined.
        shares: Of the round under way.
        moments: As in `Findings`, for the round under way.
        history: (5, components): the frames that each made; their part of the sum of w; their sums
            of m and of the BLER that it accounts for; and their failures. Old rounds count less.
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
    def at_start(cls, tilts: np.ndarray, cores: np.ndarray, origins: np.ndarray) -> "Knowledge":
        """Before the first round, with the cores that the code's matrices show."""
        return cls(
            tilts=tilts,
            trials=np.zeros((2, len(tilts)), np.int64),
            cores=np.zeros((0, MAX_CORE), np.int32),
            origins=np.zeros((0, 4), np.int32),
            shares=np.zeros(len(tilts)),
            moments=np.zeros((3, len(tilts))),
            history=np.zeros((5, len(tilts))),
            found=cores,
            found_origins=origins,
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
        self, ladder: Ladder, pushes: int, overlap: float, number: int, drawn: int, budget: float
    ) -> tuple["Knowledge", float]:
        """Close a round of `drawn` weighted frames. Returns the next, and the frames that it needs.

        Args:
            overlap: That of the `Metric`.
            budget: What the round may cost.
        """
        shares, (mass, squares, failures) = self.shares, self.moments
        latest = [drawn * shares, mass, shares**2 * squares, shares * mass, failures]
        history, old = _MEMORY * self.history + latest, len(self.tilts)
        tilts = np.vstack([self.tilts, self.next_tilts(ladder)])
        is_finding = self.is_finding(number)
        room = int(
            _MOST_FOR_NEW / (4 - 3 * is_finding) * budget / cost(0.3) / _FIRST_DRAWS / pushes
        )
        room = min(room, MAX_CORES // 2 if is_finding else _IDLE_ADMISSIONS)
        admitted = self._admitted(room)
        closed = dataclasses.replace(self, history=history, moments=0 * self.moments)
        kept = closed._worth_keeping(pushes, overlap, MAX_CORES - len(admitted))
        origins = self.found_origins[admitted]
        origins[:, 3] = number
        of_cores = history[:, old:].reshape(5, len(self.cores), pushes)[:, kept].reshape(5, -1)
        blank_tilts, blank_cores = len(tilts) - old, len(admitted) * pushes
        parts = [history[:, :old], np.zeros((5, blank_tilts)), of_cores, np.zeros((5, blank_cores))]
        history = np.hstack(parts)
        planned = Knowledge(
            tilts=tilts,
            trials=np.pad(self.trials, ((0, 0), (0, blank_tilts))),
            cores=np.vstack([self.cores[kept], self.found[admitted]]),
            origins=np.vstack([self.origins[kept], origins]),
            shares=self.shares,
            moments=np.zeros((3, history.shape[1])),
            history=history,
            found=self.found[:0],
            found_origins=self.found_origins[:0],
        )
        frames = planned._best_frames(pushes, overlap, budget)
        return dataclasses.replace(planned, shares=frames / frames.sum()), float(frames.sum())

    def _expected(self, pushes: int, overlap: float) -> _Expected:
        """What each core's frames show, filled in from the cores of its kind and push.

        Whether a rival codeword is one may depend on the word sent, so that only one frame in
        hundreds fails on its core. So each kind of codeword starts with one failure, at its
        Bhattacharyya bound, and its members are told apart only as fast as they fail.
        """
        draws, _, *own, failures = self.history[:, len(self.tilts) :]
        kinds = (_kinds(self.cores, self.origins)[:, None] * pushes + np.arange(pushes)).ravel()
        distances = self.origins[:, 2].repeat(pushes)
        is_word = distances > 0
        bound = overlap ** distances.astype(float) * is_word
        of_kind, members = np.bincount(kinds, draws)[kinds], np.bincount(kinds)[kinds]
        pooled = np.maximum(of_kind + _PRIOR_DRAWS * is_word, 1)
        rate = (np.bincount(kinds, failures)[kinds] + 0.3) / (of_kind + 1)
        first = np.where(is_word, (of_kind < _FIRST_DRAWS) * 4 / np.maximum(members, 2), draws < 1)
        moment = (np.bincount(kinds, own[0])[kinds] + bound**2) / pooled
        bler = (np.bincount(kinds, own[1])[kinds] + bound) / pooled
        # BLER² / m is the effective share of the frames that fail.
        safe = np.where(is_word & (bler > 0), bler, np.inf)
        prior = np.maximum(_PRIOR_DRAWS, _PRIOR_FAILURES * moment / safe / safe)
        known = [
            (own[0] + prior * moment) / (draws + prior),
            (own[1] + prior * bler) / (draws + prior),
        ]
        return _Expected(
            moments=np.where(is_word, known[0], own[0] / np.maximum(draws, 1)),
            blers=known[1] * is_word,
            doubts=moment * prior / (prior + draws),
            costs=cost((failures + _PRIOR_DRAWS * rate) / (draws + _PRIOR_DRAWS)),
            first_draws=_FIRST_DRAWS * first,
        )

    def _worth_keeping(self, pushes: int, overlap: float, most: int) -> np.ndarray:
        """Every core costs time in every frame. Drop those that were tried and hardly count."""
        draws, mass = self.history[:2]
        expected = self._expected(pushes, overlap)
        blers = expected.blers.reshape(-1, pushes).sum(axis=1)
        parts = np.maximum(self.bler_parts[1], blers * draws.sum() / (mass.sum() or np.inf))
        tried = ~expected.first_draws.reshape(-1, pushes).any(axis=1)
        may_go = tried & (self.origins[:, 1] != ONCE_ONLY) & parts.any()
        order = np.argsort(np.where(may_go, parts, np.inf), kind="stable")
        idle = (np.cumsum(parts[order]) <= _DROPPED_PART) & may_go[order]
        return np.sort(order[max(int(idle.sum()), len(order) - most) :])

    def _admitted(self, room: int) -> np.ndarray:
        """Which of the cores found to take in: some of each kind, more of the kinds that matter.

        Codewords need no room, since each is taken to be like the others of its kind.
        """
        is_word = self.found_origins[:, 2] > 0
        if len(self.found) - is_word.sum() <= room:
            return np.arange(min(len(self.found), MAX_CORES // 2))
        kinds, known = _kinds(self.found, self.found_origins), _kinds(self.cores, self.origins)
        members = np.bincount(known, None, _KINDS).clip(1)
        worth = np.bincount(known, self.bler_parts[1], _KINDS) / members
        # Small cores are the likelier to matter.
        prior, sizes = np.ones(_KINDS), np.unique(kinds[~is_word])
        prior[sizes] = 0.3 / np.arange(1, len(sizes) + 1)
        quota = prior + np.sqrt(worth / (worth.max() or 1))
        order = np.argsort((_places(kinds) + 1) / quota[kinds] * ~is_word, kind="stable")
        return np.sort(order[: min(room + is_word.sum(), MAX_CORES // 2)])

    def _best_frames(self, pushes: int, overlap: float, budget: float) -> np.ndarray:
        """The frames that each component should make, for about this cost in all."""
        (draws, _, sums, *_), tilts = self.history, len(self.tilts)
        expected, (frames, failures) = self._expected(pushes, overlap), self.trials
        moments = np.append(sums[:tilts] / np.maximum(draws[:tilts], 1), expected.moments)
        costs = np.append(cost((failures + 0.3) / (frames + 1)), expected.costs)
        places = np.arange(len(draws))
        parts = (
            (_TRUE, places == 0),
            (_ANY_TILT, (places < tilts) / costs),
            (_LIKE_CORES, np.sqrt(np.pad(expected.doubts, (tilts, 0)) / costs)),
            (_LEARNED, np.sqrt(moments / costs)),
        )
        best = sum(
            budget * part * each / (each * costs).sum() for part, each in parts if each.any()
        )
        of_tilts, of_cores = 2 * _FIRST_DRAWS * (frames < _FIRST_DRAWS), expected.first_draws
        first = [
            each * min(1, most / (each.sum() or 1))
            for each, most in (
                (of_tilts, budget / 8),
                (of_cores, _MOST_FOR_NEW * budget / cost(0.3)),
            )
        ]
        return np.asarray(best + np.concatenate(first))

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


def cost(failure_rate: float | np.ndarray) -> np.ndarray:
    """The mean cost of a frame."""
    return 1 + _FAILURE_COST * np.asarray(failure_rate)


def _kinds(cores: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """An odd number for each distance between codewords, and an even one for each other size."""
    return np.where(origins[:, 2] > 0, 2 * origins[:, 2] + 1, 2 * sizes_of(cores))


def _places(kinds: np.ndarray) -> np.ndarray:
    """For each item, how many of its kind come before it."""
    order, places = np.argsort(kinds, kind="stable"), np.empty(len(kinds), np.int64)
    places[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    return places
