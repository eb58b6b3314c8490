"""Channels that draw a state once a word, such as a burst's place or a page's quality."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import as_words
from barrierlab.algebra.symbols import read_only
from barrierlab.core.averaging import average
from barrierlab.core.channel import Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError

MAX_OUTCOMES = 2**15 - 1
"""Of one draw; and the most cells."""

_KEPT_CODES = 16  # A search goes back and forth between a few codes.

Drawn: TypeAlias = Mapping[str, np.ndarray]
"""For each name in `State.draws`, the outcomes (frames, count), each a number from 0."""


@dataclass(frozen=True)
class Draws:
    """Independent random choices that are made anew for each word.

    Attributes:
        chances: The probability of each outcome, or weights in proportion to those. For a real
            quantity, the outcomes are the points of a fine grid, in order.
        count: How many are made: 1 for the whole word, or n for one at each position.

    Examples:
        >>> import barrierlab as bl
        >>> bl.Draws([0.999, 0.001]).count
        1
    """

    chances: ArrayLike
    count: int = 1


@dataclass(frozen=True, kw_only=True)
class State:
    """What is drawn for each word, and which channel each position then goes through.

    Each function takes the outcomes of `draws` by name, as arrays (frames, count), and uses no
    other randomness.

    Attributes:
        cells: Channels with one kind of output, and no state of their own.
        shares: The mean share of the positions that each cell gets, for the averaged channel.
        hold: From the outcomes and the words (frames, n), to the symbols that are stored. By
            default those are the words.
        choose: From the outcomes and the stored symbols, to the number of each position's cell:
            (frames, n), or (frames, 1) for whole words. A single cell needs none.
        reveal: From the outcomes and the cells' outputs, to what the reader gets: the outputs with
            erasures, or with `side_information`.

    Examples:
        >>> import barrierlab as bl
        >>> pages = bl.State(
        ...     draws={"page": bl.Draws([0.99, 0.01])},
        ...     cells=[bl.make_channel("bsc", p=p) for p in (1e-4, 1e-2)],
        ...     shares=[0.99, 0.01],
        ...     choose=lambda drawn, words: drawn["page"],
        ... )
    """

    draws: Mapping[str, Draws]
    cells: Sequence[Channel]
    shares: ArrayLike = (1.0,)
    hold: Callable[[Drawn, np.ndarray], ArrayLike] = lambda drawn, words: words
    choose: Callable[[Drawn, np.ndarray], ArrayLike] = lambda drawn, words: 0
    reveal: Callable[[Drawn, np.ndarray], np.ndarray] = lambda drawn, outputs: outputs

    @property
    def is_mixture(self) -> bool:
        """Whether it has no `hold` and no `reveal`, so that its mean is that of its cells."""
        return self.hold is State.hold and self.reveal is State.reveal


@dataclass(frozen=True, kw_only=True)
class StateChannel(DiscreteChannel):
    """A subclass writes `build_state`, and gets noise, the averaged channel, `rare` and `design`.

    The decoder is told the average of the cells. A subclass whose state has `hold` or `reveal`
    writes `interpret` too. One whose cells have real outputs sets `real_outputs`.

    Examples:
        >>> import barrierlab as bl
        >>> class Pages(bl.StateChannel):
        ...     def build_state(self, code):
        ...         return bl.State(
        ...             draws={"page": bl.Draws([3, 1])},
        ...             cells=[bl.make_channel("bsc", p=p) for p in (0, 0.5)],
        ...             shares=[3, 1],
        ...             choose=lambda drawn, words: drawn["page"],
        ...         )
        >>> Pages().transition_matrix(bl.make_code("hamming"))[0].tolist()
        [0.875, 0.125, 0.0]
    """

    memoryless: ClassVar[bool] = False
    has_state: ClassVar[bool] = True

    @abstractmethod
    def build_state(self, code: Code) -> State:
        """The state of a word of this code."""

    @property
    def follows_state(self) -> bool:
        """Whether the noise is drawn from the state, and not by a `corrupt` of the subclass."""
        return self.has_state and type(self).corrupt is StateChannel.corrupt

    def state(self, code: Code) -> "PreparedState":
        """The checked state. It is built once for a code."""
        kept = vars(self).setdefault("_states", [])
        for state in kept:
            if state.code is code:
                return state
        kept[:] = [PreparedState(self, code), *kept[: _KEPT_CODES - 1]]
        return kept[0]

    def check(self, code: Code) -> None:
        if self.has_state:
            self.state(code)

    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        if not self.has_state:
            return super().corrupt(words, code, rng)
        state = self.state(code)
        drawn = {
            name: rng.choice(len(chances), (len(words), state.counts[name]), p=chances)
            for name, chances in state.chances.items()
        }
        return state.outputs(drawn, words, lambda cell, held: cell.corrupt(held, code, rng))

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        if not self.has_state:
            return super().interpret(outputs, code)
        return self.state(code).average.interpret(outputs, code)

    def transition_matrix(self, code: Code) -> np.ndarray | None:  # type: ignore[override]
        """That of the mean of the cells, if one can be formed and it is the channel's mean."""
        state = self.state(code)
        has_mean = len(state.cells) == 1 or state.average is not state.usual_cell
        if has_mean and state.declared.is_mixture:
            return state.average.transition_matrix(code)
        return None

    def output_symbols(self, code: Code) -> np.ndarray:
        if not self.has_state:
            return super().output_symbols(code)
        return self.state(code).average.output_symbols(code)


class PreparedState:
    """A channel's state for one code. It checks all that the channel's functions give.

    Attributes:
        declared: As `build_state` gave it.
        chances: With `counts`, the law and the number of each of the draws.
        shares: Of the cells, adding up to 1.
        usual_cell: The one with the largest share.
        average: The memoryless channel that is the mean of the cells.
    """

    def __init__(self, channel: StateChannel, code: Code) -> None:
        self.code, self._name = code, name_of(channel)
        self.declared = state = channel.build_state(code)
        if not isinstance(state, State):
            raise self._broken(f"built {type(state).__name__}, not barrierlab.State")
        self.cells = list(state.cells)
        self.shares = self._law("shares", state.shares)
        if not all(isinstance(each, Draws) for each in state.draws.values()):
            raise self._broken("must give each of its draws as barrierlab.Draws(chances)")
        self.chances = {name: self._law(name, each.chances) for name, each in state.draws.items()}
        self.counts = {name: each.count for name, each in state.draws.items()}
        for name, count in self.counts.items():
            if not (isinstance(count, int | np.integer) and count > 0):
                raise self._broken(f"draws {name} {count!r} times; use a whole number from 1")
            if channel.memoryless and count % code.n:
                raise self._broken(f"draws {name} for a whole word, so it is not `memoryless`")
        if len(self.shares) != len(self.cells):
            raise self._broken(f"has {len(self.cells)} cells, but {len(self.shares)} shares")
        if len(self.cells) > 1 and state.choose is State.choose:
            raise self._broken(f"has {len(self.cells)} cells, but no `choose` to pick one")
        if not all(isinstance(cell, Channel) and not has_state(cell) for cell in self.cells):
            raise self._broken("has a cell that is no channel, or has a state of its own")
        kinds = {(cell.prepare(code).outputs, cell.side_information) for cell in self.cells}
        if len(kinds) > 1:
            raise self._broken("has cells with different kinds of output")
        if self.cells[0].real_outputs and not channel.real_outputs:
            raise self._broken("has cells with real outputs; set `real_outputs = True`")
        is_unread = type(channel).interpret is StateChannel.interpret
        if is_unread and channel.side_information != self.cells[0].side_information:
            raise self._broken("has `side_information`, so it must write `interpret`")
        self.usual_cell = self.cells[int(self.shares.argmax())]
        self.average = average(self.cells, self.shares, code)
        self._has_memory = any(why_void(cell, "memoryless") for cell in self.cells)

    def _law(self, name: str, weights: ArrayLike) -> np.ndarray:
        law = np.asarray(weights, np.float64)
        is_listed = law.ndim == 1 and 0 < len(law) <= MAX_OUTCOMES
        if not (is_listed and law.min() >= 0 and 0 < law.sum() < np.inf):
            raise self._broken(f"must give {name} 1 to {MAX_OUTCOMES:,} weights of 0 or more")
        return law / law.sum()

    def stored(self, drawn: Drawn, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The symbols that are held, and the number of the cell: (frames, n) or (frames, 1)."""
        words, (frames, n) = read_only(words), words.shape
        held = read_only(as_words(self.declared.hold(drawn, words), n, self.code.alphabet))
        cells = np.asarray(self.declared.choose(drawn, held))
        cells = np.broadcast_to(cells, (frames, 1)) if cells.ndim == 0 else cells
        is_shaped = len(held) == frames and cells.shape in ((frames, 1), (frames, n))
        is_whole = cells.dtype.kind in "biu" and cells.min(initial=0) >= 0
        if not (is_shaped and is_whole and cells.max(initial=0) < len(self.cells)):
            wanted = f"whole numbers from 0 to {len(self.cells) - 1}"
            raise self._broken(f"must choose {wanted}, in the shape (frames, n) or (frames, 1)")
        if self._has_memory and cells.shape[1] > 1:
            raise self._broken("chooses a cell for each position, so all must be `memoryless`")
        return held, cells.astype(np.int32)

    def outputs(
        self, drawn: Drawn, words: np.ndarray, send: Callable[..., np.ndarray], *noise: np.ndarray
    ) -> np.ndarray:
        """What the reader gets, if `send(cell, held, *noise)` gives a cell's outputs."""
        held, cells = self.stored(drawn, words)
        n, cells = words.shape[1], np.broadcast_to(cells, words.shape).ravel()
        # The positions of each cell side by side, and spare ones to fill its last word.
        order = np.argsort(cells.astype(np.int16), kind="stable")
        symbols, *rest = (np.pad(each.ravel()[order], (0, n)) for each in (held, *noise))
        parts, start = [], 0
        for cell, size in zip(self.cells, np.bincount(cells, minlength=1).tolist(), strict=False):
            if size or not len(words):
                span = slice(start, start + size + -size % n)
                own = (each[span].reshape(-1, n).copy() for each in rest)
                sent = np.asarray(send(cell, read_only(symbols[span].reshape(-1, n)), *own))
                parts.append(sent.reshape(span.stop - start, *sent.shape[2:])[:size])
            start += size
        joined = np.concatenate(parts)
        outputs = np.empty_like(joined)
        outputs[order] = joined
        return self.declared.reveal(drawn, outputs.reshape(*words.shape, *joined.shape[1:]))

    def _broken(self, deed: str) -> PluginError:
        return PluginError(f"the channel {self._name} {deed}")


def has_state(channel: object) -> TypeGuard[StateChannel]:
    """Whether a channel's noise follows from a state that it declares."""
    return isinstance(channel, StateChannel) and channel.follows_state


def mean_transitions(channel: Channel, code: Code) -> np.ndarray | None:
    """A matrix to size a code by: the channel's own, or else the mean of its cells'."""
    matrix = channel.transition_matrix(code)
    if matrix is None and has_state(channel):
        return channel.state(code).average.transition_matrix(code)
    return matrix
