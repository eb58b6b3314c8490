"""The dual-parameter barrier channel (Ben-Hur, Stern, Cohen and Cassuto, Allerton 2024, Fig. 1)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from barrierlab import Code, DiscreteChannel, nearest_barrier


@dataclass(frozen=True, kw_only=True)
class BarrierChannel(DiscreteChannel):
    """Errors move a symbol to or from 0, never between two non-zero symbols.

    Attributes:
        p: Probability that a non-zero symbol falls to 0.
        q: Probability that a 0 rises, evenly to each non-zero symbol.
    """

    noise_option: ClassVar[str | None] = "q"
    usual_alphabet: ClassVar[int] = 3

    p: float = 1e-5
    q: float = 1e-2

    def validate(self) -> None:
        self.require_probability("p")
        self.require_probability("q")

    def transition_matrix(self, code: Code) -> np.ndarray:
        matrix = np.eye(code.alphabet) * (1 - self.p)
        matrix[:, 0] = self.p
        matrix[0] = self.q / (code.alphabet - 1)
        matrix[0, 0] = 1 - self.q
        return matrix

    @classmethod
    def fitted_options(cls, transitions: np.ndarray) -> dict[str, Any]:
        fit = nearest_barrier(transitions)
        return {"p": fit.p, "q": fit.q}

    def error_classes(self, code: Code) -> np.ndarray:
        # Strata are (downward errors, upward errors), also where p equals q.
        return (np.arange(code.alphabet) == 0).astype(np.int64)
