"""The erasure channel."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import Code, DiscreteChannel


@dataclass(frozen=True, kw_only=True)
class Bec(DiscreteChannel):
    """The erasure channel, on any alphabet.

    Attributes:
        epsilon: Probability that a symbol is erased.
    """

    epsilon: float = 0.1
    erases_only: ClassVar[bool] = True
    noise_option: ClassVar[str | None] = "epsilon"

    def validate(self) -> None:
        self.require_probability("epsilon")

    def transition_matrix(self, code: Code) -> np.ndarray:
        kept = np.eye(code.alphabet) * (1 - self.epsilon)
        return np.hstack([kept, np.full((code.alphabet, 1), self.epsilon)])
