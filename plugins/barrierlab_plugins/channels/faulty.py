"""The faults of a memory array, around any cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from barrierlab import Channel, Code, Draws, OptionError, Received, State, StateChannel
from barrierlab.algebra import ERASED
from barrierlab_plugins.channels.barrier import BarrierChannel
from barrierlab_plugins.channels.pages import MAX_VARIATION, PAGE_CHANCES, pages_of

MAX_ENTRIES = 2**23
"""Of the matrices of all the pages that `variation` makes."""

_CELL = "cell."  # before the names of the cell's own draws
# The most outcomes of a draw. A burst with more places takes its start from so many such digits.
_BASE, _DIGITS = 2**15 - 1, 3


@dataclass(frozen=True, kw_only=True)
class Faulty(StateChannel):
    """Any channel with stuck cells, bursts and variation between pages.

    Each word draws its faults anew. The decoder is told the averaged channel.

    Attributes:
        cell: The channel through which each stored symbol is read.
        stuck: Probability that a cell is stuck: it holds one symbol, whatever was written.
        stuck_at: That symbol. By default a random one for each stuck cell.
        known: The reader knows which cells are stuck or in a burst, and they read as erasures.
        burst: Probability that a word has a run of cells, anywhere in it, that hold random symbols.
        burst_length: The cells of that run.
        variation: With this v and Z standard normal, a word's noise is exp(vZ - v²/2) times the
            cell's, as far as its range allows. For a table, its error probabilities are.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("faulty", cell=bl.make_channel("bsc", p=0), stuck=0.5)
        >>> channel.transition_matrix(bl.make_code("hamming")).tolist()
        [[0.75, 0.25, 0.0], [0.25, 0.75, 0.0]]
    """

    cell: Channel = field(default_factory=BarrierChannel)
    stuck: float = 0.0
    stuck_at: int | None = None
    known: bool = False
    burst: float = 0.0
    burst_length: int = 8
    variation: float = 0.0

    @property
    def has_state(self) -> bool:  # type: ignore[override]
        """Stuck cells alone leave a discrete channel one matrix."""
        return bool(self.burst or self.variation) or not self.cell.follows_matrix

    @property
    def memoryless(self) -> bool:  # type: ignore[override]
        """Bursts and pages are memory, and stuck cells are not."""
        return self.cell.memoryless and not (self.burst or self.variation)

    @property
    def real_outputs(self) -> bool:  # type: ignore[override]
        """As the cell's."""
        return self.cell.real_outputs

    @property
    def side_information(self) -> int:  # type: ignore[override]
        """No real value is an erasure, so a known fault is a flag after the cell's own numbers."""
        return self.cell.side_information + int(self.known and self.real_outputs)

    @property
    def erases_only(self) -> bool:  # type: ignore[override]
        """A fault that is not known changes symbols."""
        return self.cell.erases_only and (self.known or not (self.stuck or self.burst))

    @property
    def noise_option(self) -> str | None:  # type: ignore[override]
        """The cell's."""
        return self.cell.noise_option and f"cell.{self.cell.noise_option}"

    def validate(self) -> None:
        self.require_probability("stuck")
        self.require_probability("burst")
        self.require_range("stuck_at", 0)
        self.require_range("burst_length", 1)
        self.require_range("variation", 0, MAX_VARIATION)

    def check(self, code: Code) -> None:
        self.cell.prepare(code)
        if self.stuck_at is not None and self.stuck_at >= code.alphabet:
            symbols = f"its symbols are 0 to {code.alphabet - 1}"
            raise self.refusal(f"stuck_at is {self.stuck_at}, but {symbols}")
        if self.burst and self.burst_length > code.n - len(code.punctured):
            cells = f"a word has {code.n - len(code.punctured):,} cells"
            raise self.refusal(f"burst_length is {self.burst_length:,}, but {cells}")
        super().check(code)

    def has_open_scale(self) -> bool:
        return self.cell.has_open_scale()

    def output_symbols(self, code: Code) -> np.ndarray:
        return self._mean_cell(code).output_symbols(code)

    def _on_pages(self, cells: Sequence[Channel], code: Code) -> list[Channel]:
        """These cells on the first page, then on the second, and so on."""
        if not all(cell.noise_option or cell.follows_matrix for cell in cells):
            problem = "needs a cell that is a table, or that names its `noise_option`"
            raise OptionError("variation", self.variation, problem)
        most = _BASE // len(PAGE_CHANCES)
        if len(cells) > most:
            raise self.refusal(f"variation takes a state of up to {most} cells, not {len(cells):,}")
        outputs = self.cell.prepare(code).outputs or 0
        most = MAX_ENTRIES // (len(PAGE_CHANCES) * len(cells) * code.alphabet)
        if outputs > most:
            raise self.refusal(f"variation takes a cell of up to {most:,} outputs, not {outputs:,}")
        pages = zip(*(pages_of(cell, self.variation) for cell in cells), strict=True)
        return [cell for page in pages for cell in page]

    def build_state(self, code: Code) -> State:
        inner, size = _state_of(self.cell, code), code.alphabet
        cells, shares = inner.cells, np.asarray(inner.shares, float)
        draws = {_CELL + name: each for name, each in inner.draws.items()}
        sent = np.setdiff1d(np.arange(code.n), code.punctured)
        places = len(sent) - self.burst_length + 1
        if self.stuck:
            # 0 for a sound cell, or else one more than the symbol that it is stuck at.
            draws["stuck"] = Draws([1 - self.stuck, *self.stuck * self._stuck_law(size)], code.n)
        if self.burst:
            draws["burst"] = Draws([1 - self.burst, self.burst])
            draws["start"] = Draws(np.ones(min(places, _BASE)), 1 if places <= _BASE else _DIGITS)
            draws["symbols"] = Draws(np.ones(size), self.burst_length)
        if self.variation:
            draws["page"] = Draws(PAGE_CHANCES)
            cells, shares = self._on_pages(cells, code), np.kron(PAGE_CHANCES, shares)

        def own(drawn: Any) -> dict[str, np.ndarray]:
            return {name: drawn[_CELL + name] for name in inner.draws}

        def burst_cells(drawn: Any) -> tuple[np.ndarray, np.ndarray]:
            frames = np.flatnonzero(drawn["burst"])
            digits = drawn["start"][frames]
            starts = digits @ _BASE ** np.arange(digits.shape[1]) % places
            return frames[:, None], sent[starts[:, None] + np.arange(self.burst_length)]

        def hold(drawn: Any, words: np.ndarray) -> np.ndarray:
            held = words.copy()
            if self.burst:
                frames, cells = burst_cells(drawn)
                held[frames, cells] = drawn["symbols"][frames[:, 0]]
            if self.stuck:
                held = np.where(drawn["stuck"] > 0, drawn["stuck"] - 1, held)
            return np.asarray(inner.hold(own(drawn), held))

        def choose(drawn: Any, held: np.ndarray) -> np.ndarray:
            first = drawn.get("page", 0) * np.int32(len(inner.cells))
            return np.asarray(first + np.asarray(inner.choose(own(drawn), held), np.int32))

        def reveal(drawn: Any, outputs: np.ndarray) -> np.ndarray:
            outputs = inner.reveal(own(drawn), outputs)
            if not self.known:
                return outputs
            is_bad = np.zeros(outputs.shape[:2], bool)
            if self.burst:
                is_bad[burst_cells(drawn)] = True
            if self.stuck:
                is_bad |= drawn["stuck"] > 0
            if self.real_outputs:
                return np.dstack([outputs, is_bad]).astype(np.float32)
            return np.where(is_bad, np.int16(ERASED), outputs)

        functions: dict[str, Any] = {"hold": hold, "choose": choose, "reveal": reveal}
        return State(draws=draws, cells=cells, shares=shares, **functions)

    def _stuck_law(self, size: int) -> np.ndarray:
        return np.full(size, 1 / size) if self.stuck_at is None else np.eye(size)[self.stuck_at]

    def _holding(self, code: Code) -> tuple[np.ndarray, float]:
        """P(held | written) at a random position, and the probability that it is faulty."""
        size = code.alphabet
        in_burst = self.burst * self.burst_length / (code.n - len(code.punctured))
        holding = (1 - in_burst) * np.eye(size) + in_burst / size
        holding = (1 - self.stuck) * holding + self.stuck * self._stuck_law(size)
        return holding, self.stuck + (1 - self.stuck) * in_burst

    def _mean_cell(self, code: Code) -> Channel:
        """The cell over all pages. One that reads its own state is taken as it is."""
        if self.variation and _state_of(self.cell, code).is_mixture:
            return self.state(code).average
        return self.cell

    def transition_matrix(self, code: Code) -> np.ndarray | None:  # type: ignore[override]
        given = self._mean_cell(code).transition_matrix(code)
        if given is None:
            return None
        matrix, (holding, faulty) = np.asarray(given, np.float64), self._holding(code)
        if self.real_outputs or matrix.shape[1] == len(self.output_symbols(code)):
            matrix = np.pad(matrix, ((0, 0), (0, 1)))
        if not self.known:
            return np.asarray(holding @ matrix)
        matrix = (1 - faulty) * matrix
        matrix[:, -1] += faulty
        return matrix

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        if not self.has_state:
            return super().interpret(outputs, code)
        is_bad = None
        if self.known and self.real_outputs:
            is_bad, outputs = outputs[..., -1] != 0, outputs[..., :-1]
            outputs = outputs if self.cell.side_information else outputs[..., 0]
        seen = self._mean_cell(code).interpret(np.ascontiguousarray(outputs), code)
        if is_bad is not None:
            logs = np.where(is_bad[..., None], 0, seen.log_likelihoods)
            return Received(np.where(is_bad, ERASED, seen.symbols), log_likelihoods=logs)
        holding, faulty = self._holding(code)
        if self.known or not faulty:
            return seen
        if seen.table is not None:
            return Received(seen.symbols, table=_mixed(seen.table, holding))
        return Received(seen.symbols, log_likelihoods=_mixed(seen.log_likelihoods, holding))


def _state_of(cell: Channel, code: Code) -> State:
    """The cell's own state, or an empty one."""
    if isinstance(cell, StateChannel) and cell.follows_state:
        return cell.state(code).declared
    return State(draws={}, cells=[cell])


def _mixed(logs: np.ndarray, holding: np.ndarray) -> np.ndarray:
    """From the log-likelihoods of the symbol held, to those of the symbol written."""
    largest = logs.max(axis=-1, keepdims=True).clip(np.finfo(float).min)
    with np.errstate(divide="ignore"):
        return np.log(np.einsum("...h,wh->...w", np.exp(logs - largest), holding))
