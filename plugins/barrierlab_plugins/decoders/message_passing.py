"""What `bp`, `joint` and `joint_spa` share: their options, and the way to and from a kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from barrierlab import BarrierCode, Code, Decode, Decoded, Decoder, Received
from barrierlab.algebra import ParityChecks

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.lanes import Work

MAX_ITERATIONS = 100_000
MAX_FIELD = 64
MAX_MESSAGES = 2**25


@dataclass(frozen=True, kw_only=True)
class MessagePassing(Decoder):
    """A decoder that iterates on a Tanner graph.

    Attributes:
        iterations: The most iterations that a frame gets.
        early_stop: End a frame as soon as its hard decisions form a codeword.
    """

    iterations: int = 30
    early_stop: bool = True

    def validate(self) -> None:
        self.require_range("iterations", 1, MAX_ITERATIONS)

    def require_size(self, *layers: ParityChecks) -> None:
        """Refuse graphs whose messages would take more than about 2 GB, or too long."""
        if (field := max(checks.field for checks in layers)) > MAX_FIELD:
            raise self.refusal(f"it is over GF({field}), and the limit is GF({MAX_FIELD})")
        size = sum(len(each.columns) * (each.field if each.field > 2 else 1) for each in layers)
        if size > MAX_MESSAGES:
            raise self.refusal(f"it needs {size:,} messages, and the limit is {MAX_MESSAGES:,}")

    def bilayer(self, code: Code) -> tuple[ParityChecks, ParityChecks]:
        """A barrier code's indicator and residual checks."""
        if not isinstance(code, BarrierCode):
            raise self.refusal("it decodes barrier codes; use bp for a constituent code")
        if code.residual_code is None:
            raise self.refusal("it needs one residual matrix for all supports; use two_step")
        indicator = code.indicator_code.checks if code.indicator_code else no_checks(code.n)
        self.require_size(indicator, code.residual_code.checks)
        return indicator, code.residual_code.checks

    def in_lanes(
        self, code: Code, run: Callable[["Work", Received], None], *, soft: bool
    ) -> Decode:
        """A decoding function around a kernel call, which gets the frames that need decoding."""
        from barrierlab.simd import LANES, lane_array
        from barrierlab_plugins.decoders.kernels.lanes import Work

        def decode(received: Received) -> Decoded:
            frames, words = len(received), received.symbols.copy()
            at_once = self.early_stop and not soft and _symbols_are_likeliest(received)
            success = code.contains(words) if at_once else np.zeros(frames, bool)
            work = Work(
                queue=np.flatnonzero(~success),
                symbols=received.symbols[: 0 if received.table is None else frames],
                table_rows=code.alphabet + 1,
                limit=self.iterations,
                early_stop=self.early_stop,
                words=words,
                success=success,
                iterations=np.zeros(frames, np.int32),
                logs=np.zeros((frames if soft else 0, code.n, code.alphabet)),
                frame_of=np.zeros(LANES, np.int64),
                rows=lane_array(code.n, dtype=np.int32),
            )
            run(work, received)
            posteriors = _normalised(work.logs) if soft else None
            return Decoded(
                words=words, success=success, iterations=work.iterations, posteriors=posteriors
            )

        return decode


def no_checks(n: int) -> ParityChecks:
    """The matrix with no rows."""
    return ParityChecks((0, n), [], [])


def input_logs(received: Received) -> np.ndarray:
    """Log-likelihoods (rows, Q) in a kernel's order: by symbol + 1, or else by position.

    Each row's largest is 0. An output that no symbol can give says nothing.
    """
    if received.table is not None:
        logs = np.roll(received.table, 1, axis=0)
    else:
        logs = received.log_likelihoods.reshape(-1, received.alphabet)
    largest = logs.max(axis=1, keepdims=True)
    return np.subtract(logs, largest, out=np.zeros(logs.shape), where=logs != largest)


def _symbols_are_likeliest(received: Received) -> bool:
    """If so, a received word that is a codeword needs no decoding."""
    table = received.table
    return table is None or bool((table.diagonal() >= table[:-1].max(axis=1)).all())


def _normalised(logs: np.ndarray) -> np.ndarray:
    largest = logs.max(axis=2, keepdims=True)
    weights = np.exp(np.subtract(logs, largest, out=np.zeros(logs.shape), where=logs != largest))
    return weights / weights.sum(axis=2, keepdims=True)
