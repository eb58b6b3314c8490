"""The noise of a channel with a state: that of its cells, and then the outcomes of each draw.

A draw is tilted by raising its probabilities to a power below 1, which favours its rare outcomes
whatever they mean. The normal numbers of real cells are independent of the state. The levels of
discrete cells follow a row of one table, which has a row for each cell and symbol held.
"""

from dataclasses import dataclass

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.core.channel import Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.discrete import is_discrete, transitions_of
from barrierlab.core.registry import name_of
from barrierlab.core.state import PreparedState, StateChannel, has_state
from barrierlab.errors import OptionError
from barrierlab.simulation.samplers.rare.laws import DiscreteLaw, Law
from barrierlab.simulation.samplers.rare.noise import (
    DiscreteNoise,
    Noise,
    NormalNoise,
    drawn_levels,
    error_rate,
    normalised,
)

_NONE = -1  # in a push: no table of the cell's, or no draw
_PUSHED_SHARE = 0.8  # of a core's positions, at which a draw has one of its rare outcomes
_STATE_TURNS = 0.5  # of the moves. The others change the cells' noise.
_RELAXING_STEPS = 2  # With fewer, a population's states lag behind the tilt.
# The deviation of a single draw's step: its range, as shares of the outcomes; and the least.
_STRIDES, _LEAST_STRIDE = (0.01, 0.2), 0.4


class StateNoise(Noise):
    """A frame's noise has n columns for the cells, and then those of each draw.

    Attributes:
        kinds: The draws that can be tilted, as their outcomes are not all equally likely.
        grids: Those of them that are made once a word, and have more than two outcomes.
        pushes: With `impulses`, (count, 2): a number in `_tables`, and one in `_local`.
    """

    def __init__(self, channel: StateChannel, code: Code) -> None:
        super().__init__(channel, code)
        self.state = state = channel.state(code)
        self.matrices: np.ndarray | None = None
        tables = [transitions_of(cell, code) for cell in state.cells if is_discrete(cell)]
        if len(tables) == len(state.cells) and is_discrete(state.average):
            self.matrices = np.vstack(tables)
            self.cell = DiscreteNoise(state.average, code)
        else:
            self.cell = NormalNoise(_most_harmful(state), code)
        self.kinds = [name for name, law in state.chances.items() if np.ptp(law[law > 0])]
        self._local = [name for name in self.kinds if state.counts[name] == code.n]
        singles = [name for name in self.kinds if state.counts[name] == 1]
        self.grids = [name for name in singles if len(state.chances[name]) > 2]
        ends = code.n + np.cumsum([0, *state.counts.values()])
        self._columns = dict(zip(state.counts, map(slice, ends, ends[1:]), strict=True))

        pushes, impulses = len(self.cell.pushes), len(self.cell.impulses)
        self._tables = self._by_row(np.concatenate([self.cell.pushes, self.cell.impulses]))
        alone = [(_NONE, draw) for draw in range(len(self._local))]
        both = [(0, draw) for draw in range(len(self._local))]
        self.pushes = np.array([*((each, _NONE) for each in range(pushes)), *alone, *both])
        self.impulses = np.array([*((pushes + each, _NONE) for each in range(impulses)), *alone])

    @property
    def is_soft(self) -> bool:
        return self.cell.is_soft or bool(self._local)

    @property
    def kind_count(self) -> int:
        return self.cell.kind_count + len(self.kinds)

    def _by_row(self, tables: np.ndarray, base: float = 0) -> np.ndarray:
        """Tables by symbol as tables by row, added to so much of the true one, on its support."""
        if self.matrices is None:
            return tables
        spread = np.tile(tables, (len(self.state.cells), 1)) * (self.matrices > 0)
        spread = normalised(spread + base * self.matrices)
        return np.where(spread.any(axis=-1, keepdims=True), spread, self.matrices)

    def tilted_draw(self, name: str, strengths: np.ndarray) -> np.ndarray:
        """(strengths, outcomes): from the true law at the strength 0, to the uniform one at 1."""
        chances = self.state.chances[name]
        return normalised(np.where(chances > 0, chances ** (1 - strengths[:, None]), 0))

    def _pushed_draw(self, name: str) -> np.ndarray:
        chances = self.state.chances[name]
        if chances.max() < 0.5:
            return self.tilted_draw(name, np.ones(1))[0]
        is_usual = np.arange(len(chances)) == chances.argmax()
        return np.where(
            is_usual, 1 - _PUSHED_SHARE, _PUSHED_SHARE * normalised(chances * ~is_usual)
        )

    def law(self, strengths: np.ndarray) -> "StateLaw":
        of_cell, of_draws = np.split(strengths, [self.cell.kind_count])
        cell = self.cell.law(of_cell)
        if self.matrices is not None:
            cell = DiscreteLaw(self._by_row(np.tensordot(of_cell, self.cell.bumps, 1), base=1))
        by_name = dict(zip(self.kinds, of_draws, strict=True))
        draws = {
            name: DiscreteLaw(self.tilted_draw(name, np.array([by_name.get(name, 0.0)])))
            for name in self.state.chances
        }
        return StateLaw(self, cell, draws)

    def split(self, noise: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Copies of the cells' noise, and of each draw's outcomes."""
        drawn = {name: noise[:, at].astype(np.int16) for name, at in self._columns.items()}
        return noise[:, : self.code.n].copy(), drawn

    def rows(self, words: np.ndarray, drawn: dict[str, np.ndarray]) -> np.ndarray:
        """What the law of each position's noise depends on."""
        if self.matrices is None:
            return words
        held, cells = self.state.stored(drawn, words)
        return read_only(cells * np.int32(self.code.alphabet) + held)

    def outputs(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        own, drawn = self.split(noise)

        def send(cell: Channel, held: np.ndarray, normals: np.ndarray) -> np.ndarray:
            return cell.corrupt_with(held, normals, self.code, rng)

        if self.matrices is None:
            outputs = self.state.outputs(drawn, words, send, own)
        else:
            outputs = self.state.declared.reveal(drawn, self.cell.outputs(words, own, rng))
        return self.link.shaped(outputs, len(words))

    def without_errors(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        usual = [
            np.full((len(words), self.state.counts[name]), chances.argmax(), np.int16)
            for name, chances in self.state.chances.items()
        ]
        return np.hstack([self.cell.without_errors(words, rng), *usual])

    def strike(
        self,
        words: np.ndarray,
        noise: np.ndarray,
        positions: np.ndarray,
        tables: np.ndarray,
        chosen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        (own, drawn), (of_cell, of_draw) = self.split(noise), tables[chosen].T
        before = self.rows(words, drawn)
        for number, name in enumerate(self._local):
            frames, places = np.nonzero((positions >= 0) & (of_draw == number)[:, None])
            outcomes = drawn_levels(self._pushed_draw(name)[None], np.zeros_like(frames), rng)
            drawn[name][frames, positions[frames, places]] = outcomes
        rows = self.rows(words, drawn)
        if self.matrices is not None:
            DiscreteLaw(self.matrices).carry(before, rows, own, rng)
        struck = np.where((of_cell == _NONE)[:, None], -1, positions)
        self.cell.strike(rows, own, struck, self._tables, of_cell, rng)
        noise[:] = np.hstack([own, *drawn.values()])

    def push_ratios(
        self, words: np.ndarray, noise: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        own, drawn = self.split(noise)
        true = self.cell.chances if self.matrices is None else self.matrices
        rows, levels = self.rows(words, drawn)[:, positions], self.cell.levels(own[:, positions])
        places = [rows.astype(np.int32) * true.shape[1] + levels]
        pushed = np.concatenate([self._tables, true[None]])[self.pushes[:, 0]]
        tables, truths = [pushed.reshape(len(pushed), -1)], [true.ravel()]
        for number, name in enumerate(self._local):
            places.append(drawn[name][:, positions] + np.int32(sum(map(len, truths))))
            truths.append(self.state.chances[name])
            is_pushed = self.pushes[:, 1:] == number
            tables.append(np.where(is_pushed, self._pushed_draw(name), truths[-1]))
        ratios = self.cell.ratios(np.hstack(tables), np.concatenate(truths))
        return np.ascontiguousarray(places, np.int32), ratios


@dataclass(frozen=True)
class StateLaw(Law):
    """Independent draws, and given those, the cells' noise."""

    noise: StateNoise
    cell: Law
    draws: dict[str, DiscreteLaw]
    is_renewed_whole = False

    def _zeros(self, name: str, frames: int) -> np.ndarray:
        """A draw's law has one row."""
        return np.zeros((frames, self.noise.state.counts[name]), np.int16)

    def _drawn(self, frames: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: law.draw(self._zeros(name, frames), rng) for name, law in self.draws.items()}

    def draw(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        drawn = self._drawn(len(words), rng)
        return np.hstack([self.cell.draw(self.noise.rows(words, drawn), rng), *drawn.values()])

    def renewed(
        self, words: np.ndarray, noise: np.ndarray, kept: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """A frame stays as it is if the new draws would change the law at a kept position."""
        own, drawn = self.noise.split(noise)
        before = self.noise.rows(words, drawn)
        for name, fresh in self._drawn(len(words), rng).items():
            if fresh.shape == kept.shape:
                drawn[name] = np.where(kept, drawn[name], fresh)
        rows = self.noise.rows(words, drawn)
        renewed = np.hstack([self.cell.renewed(rows, own, kept, rng), *drawn.values()])
        return np.where((kept & (rows != before)).any(axis=1, keepdims=True), noise, renewed)

    def move(
        self, words: np.ndarray, noise: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Either the cells' noise moves; or the draws do, and as little of that as need be."""
        own, drawn = self.noise.split(noise)
        before = self.noise.rows(words, drawn)
        turns = rng.random(len(words)) < (_STATE_TURNS if self.draws else 0)
        own[~turns] = self.cell.move(before[~turns], own[~turns], shares[~turns], rng)
        for name, outcomes in drawn.items():
            if outcomes.shape[1] == 1:
                outcomes[turns] = self._stepped(name, outcomes[turns], rng)
            else:
                zeros = self._zeros(name, turns.sum())
                outcomes[turns] = self.draws[name].move(zeros, outcomes[turns], shares[turns], rng)
        if isinstance(self.cell, DiscreteLaw):
            self.cell.carry(before, self.noise.rows(words, drawn), own, rng)
        return np.hstack([own, *drawn.values()])

    def relax(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> None:
        """Metropolis steps of each draw on a grid, given the levels of discrete cells."""
        if not (self.noise.grids and isinstance(self.cell, DiscreteLaw)):
            return
        own, drawn = self.noise.split(noise)
        reveal, outputs = self.noise.state.declared.reveal, self.noise.cell.outputs(words, own, rng)
        seen = reveal(drawn, outputs.copy()).reshape(len(words), -1)
        logs = self.cell.log_chances(self.noise.rows(words, drawn), own)
        for name in _RELAXING_STEPS * self.noise.grids:
            tried = drawn | {name: self._stepped(name, drawn[name], rng)}
            new = self.cell.log_chances(self.noise.rows(words, tried), own)
            accepted = logs - new < rng.standard_exponential(len(words))
            accepted &= (reveal(tried, outputs.copy()).reshape(seen.shape) == seen).all(axis=1)
            drawn[name][accepted], logs[accepted] = tried[name][accepted], new[accepted]
        noise[:] = np.hstack([own, *drawn.values()])

    def _stepped(self, name: str, outcomes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A single draw takes a Metropolis step to a nearby outcome: a fresh one is seldom bad."""
        law = self.draws[name]
        chances = np.append(law.table, 0)  # for a step past either end
        least, most = np.log(_STRIDES)
        strides = law.table.size * np.exp(rng.uniform(least, most, outcomes.shape))
        strides = np.maximum(strides, _LEAST_STRIDE)
        tried = np.rint(outcomes + rng.normal(0, strides)).clip(-1, law.table.size).astype(int)
        return np.where(
            rng.random(tried.shape) * chances[outcomes] < chances[tried], tried, outcomes
        )

    def log_ratios(self, other: Law, words: np.ndarray, noise: np.ndarray) -> np.ndarray:
        assert isinstance(other, StateLaw)
        own, drawn = self.noise.split(noise)
        logs = self.cell.log_ratios(other.cell, self.noise.rows(words, drawn), own)
        for name in self.noise.kinds:
            zeros = self._zeros(name, len(words))
            logs += self.draws[name].log_ratios(other.draws[name], zeros, drawn[name])
        return logs


def _most_harmful(state: PreparedState) -> Channel:
    """The cell that makes the most errors. Tilts that suit the commonest may do nothing in it."""
    harms = state.shares * [error_rate(cell, state.code) for cell in state.cells]
    return state.cells[int(harms.argmax())] if harms.any() else state.usual_cell


def why_not_tiltable(channel: Channel, code: Code) -> str:
    """Why a channel's noise is known neither by a matrix, nor by normal numbers, nor by a state."""
    if has_state(channel):
        cells = channel.state(code).cells
        for cell in () if all(map(is_discrete, cells)) else cells:
            if _why_no_normals(cell):
                return f"of its cell {name_of(cell)}, {_why_no_normals(cell)}"
        return ""
    return "" if is_discrete(channel) else _why_no_normals(channel)


def _why_no_normals(channel: Channel) -> str:
    if isinstance(channel, StateChannel) and channel.has_state:
        return "it replaces `corrupt`, and so may not follow its state; leave the noise to that"
    if channel.side_information:
        return "its side information comes from no state; make it a StateChannel"
    problem = why_void(channel, "corrupt_with")
    return problem and (
        f"its noise is not drawn from a matrix by DiscreteChannel, and it {problem}; leave the "
        "noise to the matrix, write corrupt_with beside corrupt"
    )


def require_tiltable(channel: Channel, code: Code) -> None:
    """Refuse a channel that does not say how its noise is made."""
    problem = why_not_tiltable(channel, code)
    if problem:
        problem = f"cannot tilt the channel {name_of(channel)}: {problem}, or use plain"
        raise OptionError("sampler", "rare", problem)


def noise_of(channel: Channel, code: Code) -> Noise:
    """The noise of a channel that `require_tiltable` has passed."""
    if has_state(channel):
        return StateNoise(channel, code)
    return DiscreteNoise(channel, code) if is_discrete(channel) else NormalNoise(channel, code)
