"""The symmetric channel."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from barrierlab import Code, DiscreteChannel


@dataclass(frozen=True, kw_only=True)
class Bsc(DiscreteChannel):
    """The binary symmetric channel. On a larger alphabet, errors go evenly to the other symbols.

    Attributes:
        p: Probability that a symbol arrives wrong.
    """

    p: float = 0.01
    noise_option: ClassVar[str | None] = "p"

    def validate(self) -> None:
        self.require_probability("p")

    def transition_matrix(self, code: Code) -> np.ndarray:
        return np.where(np.eye(code.alphabet), 1 - self.p, self.p / (code.alphabet - 1))

    @classmethod
    def fitted_options(cls, transitions: np.ndarray) -> dict[str, Any]:
        size = len(transitions)
        return {"p": min(float(transitions[:, :size][~np.eye(size, dtype=bool)].sum()) / size, 1)}
