"""What `bp`, `joint` and `joint_spa` share: their options, and the way to and from a kernel."""

import functools
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Decoded, Decoder, OptionError, Received, Trace
from barrierlab.algebra import ParityChecks

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work
    from barrierlab_plugins.decoders.kernels.message_passing.log_domain import Iteration
    from barrierlab_plugins.decoders.kernels.message_passing.ranges import Range

MAX_ITERATIONS = 100_000
MAX_FIELD = 64
MAX_MESSAGES = 2**25
_UNSATURATED_ITERATIONS = 2  # after more, a quiet or confident frame takes the next path too
_VALUES_AT_ONCE = 2**20
_MAX_TRACE = 2**26
_MAX_STATES = 2**25  # values of one frame
_NO_SYMBOLS = np.frombuffer(b"", np.int16).reshape(0, 1)  # read-only, as received symbols are


class Paths(NamedTuple):
    """One algorithm in several arithmetics. A frame goes on to the next if one may have failed it.

    Attributes:
        in_lanes: Kernels that decode the frames in `Work.queue`, with messages that saturate: the
            fast one, and then any that has a wider range.
        in_logs: Starts a batch on float64 logs, which do not saturate. None if saturation is meant.
        range: The likelihoods that the first kernel can be trusted with.
        lanes: How many frames a kernel decodes at once.
        is_narrowest: Whether the first kernel is still the fast one.
    """

    in_lanes: Sequence[Callable[["Work", Received], None]]
    in_logs: Callable[[Received], "Iteration"] | None = None
    range: "Range | None" = None
    lanes: int = 16
    is_narrowest: bool = True

    @property
    def rest(self) -> "Paths":
        """Without the first kernel."""
        wider = self.range and self.range.widened()
        return self._replace(in_lanes=self.in_lanes[1:], range=wider, is_narrowest=False)


# The arithmetics of each rule, by rising range: a type, and whether messages have exponents too.
MIN_SUM = ((np.int16, False), (np.int32, False))
FIELD_SUM_PRODUCT = ((np.float32, False), (np.float64, False))
BINARY_SUM_PRODUCT = (*FIELD_SUM_PRODUCT, (np.float64, True))


def in_each_type(
    in_lanes: Callable[..., None], arithmetics: Sequence[tuple[type, bool]]
) -> list[Callable[["Work", Received], None]]:
    """For `Paths`: a kernel that also takes `dtype` and `paired`, in each of some arithmetics."""
    return [functools.partial(in_lanes, dtype=dtype, paired=flag) for dtype, flag in arithmetics]


@dataclass(frozen=True, kw_only=True)
class MessagePassing(Decoder):
    """A decoder that iterates on a Tanner graph.

    Attributes:
        iterations: The iteration limit per frame.
        early_stop: End a frame as soon as its hard decisions form a codeword.
    """

    passes_messages: ClassVar[bool] = True

    iterations: int = 30
    early_stop: bool = True

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)

    @abstractmethod
    def paths(self, code: Code) -> Paths:
        """The algorithm, made ready for a code."""

    def build(self, code: Code) -> Decode:
        return functools.partial(self._decode, code, self.paths(code), soft=False)

    def build_trace(self, code: Code) -> Trace:
        most = _MAX_TRACE // code.n
        if self.iterations > most:
            raise self.refusal(f"a trace at this length holds up to {most:,} iterations; use fewer")
        paths = self.paths(code)

        def trace(received: Received) -> np.ndarray:
            steps = np.zeros((len(received), self.iterations, code.n), np.int16)
            decoded = self._decode(code, paths, received, soft=False, steps=steps)
            assert decoded.iterations is not None
            numbers = np.arange(decoded.iterations.max(initial=1))
            running = (numbers[:, None] < decoded.iterations)[..., None]
            return np.where(running, steps[:, numbers].swapaxes(0, 1), decoded.words)

        return trace

    def states(
        self, code: Code, parts: int, unit: float = 1
    ) -> Callable[[Received], Iterator[np.ndarray]]:
        """`BitTrueModel.states`: so many columns of the kernel's `logs` in turn, in a unit."""
        most = _MAX_STATES // (parts * code.n)
        if self.iterations > most:
            problem = f"gives too many states to export at this length; use up to {most:,}"
            raise OptionError("decoder.iterations", self.iterations, problem)
        paths = self.paths(code)

        def states(received: Received) -> Iterator[np.ndarray]:
            for frame in range(len(received)):
                one = received[frame : frame + 1]
                work = self._work(code, paths, one, soft=False)._replace(
                    traced=True,
                    words=np.zeros((self.iterations, code.n), np.int16),
                    logs=np.zeros((self.iterations, code.n, parts)),
                )
                paths.in_lanes[0](work, one)
                values = work.logs[: work.iterations[0]].swapaxes(1, 2) / unit
                yield np.rint(values).astype(np.int16).reshape(len(values), -1)

        return states

    def require_size(self, *layers: ParityChecks) -> None:
        """Refuse graphs whose messages would take more than about 2 GB, or too long."""
        field = max(checks.field for checks in layers)
        if field > MAX_FIELD:
            raise self.refusal(f"it is over GF({field}), and the limit is GF({MAX_FIELD})")
        size = sum(len(each.columns) * (each.field if each.field > 2 else 1) for each in layers)
        if size > MAX_MESSAGES:
            raise self.refusal(f"it needs {size:,} messages, and the limit is {MAX_MESSAGES:,}")

    def bilayer(self, code: Code) -> tuple[ParityChecks, ...]:
        """A barrier code's indicator checks, and then those of each residual factor."""
        code = with_one_residual_code(self, code)
        assert code.residual_code
        indicator = code.indicator_code.checks if code.indicator_code else no_checks(code.n)
        layers = indicator, *(factor.checks for factor in code.residual_code.factors)
        self.require_size(*layers)
        return layers

    def _decode(
        self,
        code: Code,
        paths: Paths,
        received: Received,
        *,
        soft: bool,
        steps: np.ndarray | None = None,
    ) -> Decoded:
        """Take the frames through the first of the paths, and those in doubt through the rest.

        Args:
            soft: Whether to give posteriors.
            steps: (frames, iterations, n), to fill with the words of the path that gave the answer.
        """
        from barrierlab_plugins.decoders.kernels.message_passing.ranges import CONFIDENT, FAINT

        if not paths.in_lanes:
            return self._decode_in_logs(code, paths, received, soft=soft, steps=steps)
        flags = _flags(received, paths.range)
        if received.table is not None and flags.any() and paths.is_narrowest:
            # All frames of a discrete channel have the same flags, and many would be decoded twice.
            return self._decode(code, paths.rest, received, soft=soft, steps=steps)
        work = self._work(code, paths, received, soft=soft)
        # Posteriors would show the saturation, even where the decisions are right.
        for_lanes = flags & (FAINT | CONFIDENT if soft else FAINT) == 0
        queue = np.flatnonzero(~work.success & for_lanes)
        if len(queue) and steps is None:
            paths.in_lanes[0](work._replace(queue=queue), received)
        elif len(queue) and steps is not None:
            rows = steps.reshape(-1, code.n)
            paths.in_lanes[0](work._replace(queue=queue, words=rows, traced=True), received)
            work.words[queue] = steps[queue, work.iterations[queue] - 1]
        posteriors = _normalised(work.logs) if soft else None
        if paths.range and flags.any():
            confident = np.flatnonzero(work.success & (flags & CONFIDENT != 0))
            work.success[_overturning(received, work.words, confident, paths.range.quiet)] = False
            slow = self.early_stop & (work.iterations > _UNSATURATED_ITERATIONS)
            doubted = np.flatnonzero((flags != 0) & (~work.success | slow))
            self._decode_again(code, paths.rest, received, doubted, work, posteriors, steps)
        return Decoded(
            words=work.words,
            success=work.success,
            iterations=work.iterations,
            posteriors=posteriors,
        )

    def soft_decoding(self, code: Code) -> Decode:
        """What `build_soft` returns, for an algorithm whose paths give posteriors."""
        return functools.partial(self._decode, code, self.paths(code), soft=True)

    def work_for(self, words: np.ndarray, lanes: int) -> "Work":
        """All frames queued, with inputs by position, and no posteriors."""
        from barrierlab_plugins.decoders.kernels.message_passing.lanes import Work

        frames, n = words.shape
        return Work(
            queue=np.arange(frames),
            symbols=_NO_SYMBOLS,
            table_rows=0,
            limit=self.iterations,
            early_stop=self.early_stop,
            traced=False,
            words=words,
            success=np.zeros(frames, bool),
            iterations=np.zeros(frames, np.int32),
            logs=np.zeros((0, n, 2)),
            frame_of=np.zeros(lanes, np.int64),
            rows=np.zeros((0, lanes), np.int32),
        )

    def _work(self, code: Code, paths: Paths, received: Received, *, soft: bool) -> "Work":
        """Room for a batch's results. Received words that need no decoding are successes."""
        from barrierlab.simd import lane_array

        symbols = received.symbols
        work = self.work_for(np.empty_like(symbols), paths.lanes)
        work = work._replace(logs=np.zeros((len(symbols) if soft else 0, code.n, code.alphabet)))
        if not paths.in_logs:  # A bit-true model gives every frame at least one iteration.
            return work
        work.words[:] = symbols
        if self.early_stop and not soft and _symbols_are_likeliest(received):
            work.success[:] = code.contains(symbols)
        if received.table is None:
            return work
        rows = lane_array(code.n, dtype=np.int32)
        return work._replace(symbols=symbols, table_rows=code.alphabet + 1, rows=rows)

    def _decode_again(
        self,
        code: Code,
        paths: Paths,
        received: Received,
        frames: np.ndarray,
        work: "Work",
        posteriors: np.ndarray | None,
        steps: np.ndarray | None,
    ) -> None:
        """Decode these frames from the start on other paths, and write their results.

        A failure there does not replace a codeword that was found before.
        """
        size = max(len(frames), 1)
        if not paths.in_lanes:
            edges = sum(len(checks.columns) for checks in code.matrices.values())
            size = 1 + _VALUES_AT_ONCE // ((edges + code.n) * code.alphabet)
        for start in range(0, len(frames), size):
            part = frames[start : start + size]
            own = None if steps is None else steps[part]
            decoded = self._decode(
                code, paths, received[part], soft=posteriors is not None, steps=own
            )
            assert decoded.iterations is not None
            taken = decoded.success | ~work.success[part]
            work.words[part[taken]] = decoded.words[taken]
            work.iterations[part[taken]] = decoded.iterations[taken]
            work.success[part] |= decoded.success
            if steps is not None and own is not None:
                steps[part[taken]] = own[taken]
            if posteriors is not None and decoded.posteriors is not None:
                posteriors[part[taken]] = decoded.posteriors[taken]

    def _decode_in_logs(
        self, code: Code, paths: Paths, received: Received, *, soft: bool, steps: np.ndarray | None
    ) -> Decoded:
        from barrierlab_plugins.decoders.kernels.message_passing.log_domain import iterate

        assert paths.in_logs
        words, success, iterations, logs = iterate(
            code, paths.in_logs(received), self.iterations, early_stop=self.early_stop, steps=steps
        )
        posteriors = _normalised(logs) if soft else None
        return Decoded(words=words, success=success, iterations=iterations, posteriors=posteriors)


def with_one_residual_code(decoder: Decoder, code: Code, instead: str = "bp") -> BarrierCode:
    """The code, if a joint decoder can take it. `instead` names one for a constituent code."""
    if not isinstance(code, BarrierCode):
        raise decoder.refusal(f"it decodes barrier codes; use {instead} for a constituent code")
    if code.residual_code is None:
        raise decoder.refusal("it needs one residual matrix for all supports; use two_step")
    return code


def no_checks(n: int) -> ParityChecks:
    """The matrix with no rows."""
    return ParityChecks((0, n), [], [])


def input_logs(received: Received) -> np.ndarray:
    """Log-likelihoods (rows, Q) in a kernel's order: by symbol + 1, or else by position.

    Each row's largest is 0. An output that no symbol can give says nothing.
    """
    if received.table is not None:
        return _less_largest(np.concatenate([received.table[-1:], received.table[:-1]]))
    from barrierlab_plugins.decoders.kernels.tables import less_largest

    return less_largest(received.log_likelihoods.reshape(-1, received.alphabet))


def position_logs(received: Received) -> np.ndarray:
    """`input_logs` for each position, with shape (frames, n, Q)."""
    logs = input_logs(received)
    if received.table is not None:
        return logs.take(received.symbols + 1, axis=0)
    return logs.reshape(*received.symbols.shape, -1)


def _flags(received: Received, held: "Range | None") -> np.ndarray:
    """Whether each frame is faint, quiet or confident."""
    from barrierlab_plugins.decoders.kernels.message_passing import ranges

    if held is None:
        return np.zeros(len(received), np.int64)
    if received.table is not None:
        return np.full(len(received), ranges.flags_of_table(input_logs(received), held))
    gaps = received.llrs if received.alphabet == 2 else input_logs(received)
    return ranges.flags_of_frames(gaps.reshape(len(received), -1), held)


def _overturning(
    received: Received, words: np.ndarray, frames: np.ndarray, gap: float
) -> np.ndarray:
    """Those of the frames whose word overturns a symbol with more than this gap.

    Saturated messages have lost their order, so it may be the wrong symbol that gave way.
    """
    changed = np.flatnonzero(words[frames] != received.symbols[frames])
    rows, positions = np.divmod(changed, words.shape[1])
    frames = frames[rows]
    return frames[_gaps_at(received, frames, positions, words[frames, positions]) > gap]


def _gaps_at(
    received: Received, frames: np.ndarray, positions: np.ndarray, symbols: np.ndarray
) -> np.ndarray:
    """By how many nats each of these symbols is less likely than the likeliest in its place."""
    if received.table is not None:
        return -input_logs(received)[received.symbols[frames, positions] + 1, symbols]
    if received.alphabet == 2:
        return np.maximum(np.where(symbols, 1, -1) * received.llrs[frames, positions], 0)
    logs = received.log_likelihoods[frames, positions]
    with np.errstate(invalid="ignore"):
        return logs.max(axis=1) - logs[np.arange(len(logs)), symbols]


def _symbols_are_likeliest(received: Received) -> bool:
    """If so, a received word that is a codeword needs no decoding."""
    table = received.table
    return table is None or bool((table.diagonal() >= table[:-1].max(axis=1)).all())


def _less_largest(logs: np.ndarray) -> np.ndarray:
    """The largest along the last axis becomes 0, even if it is infinite."""
    largest = logs.max(axis=-1, keepdims=True)
    return np.subtract(logs, largest, out=np.zeros(logs.shape), where=logs != largest)


def _normalised(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(_less_largest(logs))
    return weights / weights.sum(axis=2, keepdims=True)
