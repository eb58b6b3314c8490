"""What the encoders of barrier codes need from a constituent code."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks


class LinearCode(Protocol):
    """A parity-check matrix with a systematic encoder for it."""

    @property
    def checks(self) -> ParityChecks: ...

    @property
    def alphabet(self) -> int: ...

    @property
    def k(self) -> int: ...

    def encode(self, messages: ArrayLike) -> np.ndarray: ...

    def recover(self, words: ArrayLike) -> np.ndarray: ...
