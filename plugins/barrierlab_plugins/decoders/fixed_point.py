"""What `bp` with `bits` and `joint_min_sum` share: the number format, and its working memory."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from barrierlab import OptionError, Quantiser
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.decoders.weights import PerIteration, weight_table

if TYPE_CHECKING:
    from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import Layer
    from barrierlab_plugins.decoders.kernels.message_passing.lanes import Weights

FEWEST_BITS, MOST_BITS = 3, 16


class Format(NamedTuple):
    """Messages of so many bits, in steps of so many nats, with min-sum's scale and offset."""

    bits: int
    step: float
    scale: PerIteration
    offset: PerIteration

    @classmethod
    def of(
        cls, bits: int, step: float | None, scale: PerIteration, offset: PerIteration
    ) -> "Format":
        """The checked options, with the default step if none is given."""
        if not FEWEST_BITS <= bits <= MOST_BITS:
            raise OptionError("bits", bits, f"is out of range; use {FEWEST_BITS} to {MOST_BITS}")
        if step is not None and not 1e-6 <= step <= 1e3:
            raise OptionError("step", step, "is out of range; use an LLR from 1e-06 to 1000")
        # A finer step at 8 bits would leave the totals too little room above the messages.
        usual = 2.0 ** (4 - bits) if bits <= 6 else 3 / 16 if bits <= 8 else 2.0 ** (6 - bits)
        found = cls(bits, step or usual, scale, offset)
        steps = found.table[:, 1]
        # A small offset in a list is rounded like the others, unless that leaves none at all.
        is_lost = not steps.any()
        for (factor, nats), taken in zip(weight_table(scale, offset).tolist(), steps, strict=True):
            if nats and (is_lost or taken >= found.largest * factor):
                highest = int(found.largest * factor - 0.5) * found.step
                advice = f"use 0, or {found.step:g} to {highest:g}"
                raise OptionError("offset", nats, f"does not fit steps of {found.step:g}; {advice}")
        return found

    @property
    def largest(self) -> int:
        """The size at which a message saturates."""
        return int(2 ** (self.bits - 1) - 1)

    @property
    def dtype(self) -> type:
        """Of a lane, and so of a total."""
        return self.quantiser.dtype

    @property
    def table(self) -> np.ndarray:
        """By iteration: the scale in units of 1/256, and the offset in steps."""
        scales, offsets = weight_table(self.scale, self.offset).T
        return np.rint(np.stack([256 * scales, offsets / self.step], axis=1)).astype(np.int64)

    @property
    def total_bits(self) -> int:
        """The width of a total."""
        return 8 * np.dtype(self.dtype).itemsize

    @property
    def parameters(self) -> dict[str, Any]:
        """For the C model."""
        return {
            "STEP": self.step,
            "LARGEST_MESSAGE": self.largest,
            "LARGEST_TOTAL": 2 ** (self.total_bits - 1) - 1,
            "WEIGHTS": len(self.table),
            "FACTORS": self.table[:, 0],
            "OFFSETS": self.table[:, 1],
        }

    @property
    def quantisation(self) -> str:
        """How the quantiser rounds, for the C model's description."""
        return (
            f"in steps of {self.step:g} nats, rounded half to even and clipped to ±{self.largest}"
        )

    @property
    def quantiser(self) -> Quantiser:
        """Of the inputs."""
        return Quantiser(self.step, self.largest)

    def vectors(self, lanes: int, *shape: int) -> np.ndarray:
        """Zeroed working memory."""
        from barrierlab.simd import wide_array

        return wide_array(*shape, dtype=self.dtype, lanes=lanes)

    def layer(self, checks: ParityChecks, lanes: int) -> "Layer":
        """A graph with room for its messages."""
        from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import Layer
        from barrierlab_plugins.decoders.kernels.message_passing.lanes import Graph

        sizes = len(checks.columns), int(checks.row_weights.max(initial=0)) + 1
        return Layer(Graph(*checks.unsigned()), *(self.vectors(lanes, size) for size in sizes))

    def weights(self, lanes: int) -> "Weights":
        """For the kernels."""
        from barrierlab_plugins.decoders.kernels.message_passing.lanes import Weights

        return Weights(self.table, self.vectors(lanes, 2))

    def lanes(self) -> int:
        """As many as fill a register. The counts are the same for any number."""
        from barrierlab.simd import widest_lanes

        return max(16, widest_lanes() // np.dtype(self.dtype).itemsize)


def lane_sets(lanes: int, n: int) -> np.ndarray:
    """Two rows of integers, each with a bit for every lane."""
    return np.zeros((2, n), f"i{lanes // 8}")
