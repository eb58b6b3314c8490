"""BPSK over additive white Gaussian noise."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import Channel, Code, Quantised, Quantiser, Received


@dataclass(frozen=True, kw_only=True)
class Awgn(Channel):
    """A binary code sent as +1 for 0 and -1 for 1, with Gaussian noise added.

    Attributes:
        ebn0_db: Eb/N0 in dB, at the code's true rate: k over the bits that are sent.
    """

    ebn0_db: float = 2.0
    real_outputs: ClassVar[bool] = True
    memoryless: ClassVar[bool] = True
    noise_option: ClassVar[str | None] = "ebn0_db"

    def validate(self) -> None:
        self.require_range("ebn0_db", -100, 100)

    def check(self, code: Code) -> None:
        if code.alphabet != 2:
            raise self.refusal(f"BPSK needs a binary code, but the alphabet is {code.alphabet}")
        if code.rate == 0:
            raise self.refusal("it carries no bits, so Eb/N0 has no meaning")

    def variance(self, code: Code) -> float:
        """σ² of the noise."""
        return 1 / (2 * code.rate * 10 ** (self.ebn0_db / 10))

    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        from barrierlab_plugins.channels.gaussian_noise import modulate

        return modulate(words, math.sqrt(self.variance(code)), rng)

    def corrupt_packed(
        self, words: np.ndarray, code: Code, quantiser: Quantiser, rng: np.random.Generator
    ) -> Quantised:
        from barrierlab_plugins.channels.gaussian_noise import modulate_packed

        variance = self.variance(code)
        return modulate_packed(words, code.n, math.sqrt(variance), 2 / variance, quantiser, rng)

    def corrupt_with(
        self, words: np.ndarray, normals: np.ndarray, code: Code, rng: np.random.Generator
    ) -> np.ndarray:
        sigma = np.float32(math.sqrt(self.variance(code)))
        outputs = normals * sigma + 1
        outputs *= 1 - 2 * words
        return outputs

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        return Received(llrs=outputs, scale=2 / self.variance(code))

    def transition_matrix(self, code: Code) -> np.ndarray:
        # The trapezoid rule, out to 10σ around each signal; for a Gaussian it is all but exact.
        sigma = math.sqrt(self.variance(code))
        reach = min(1 / sigma, 38.0)  # further apart, every error underflows
        grid = np.linspace(-reach - 10, reach + 10, 4001)
        density = np.exp(-0.5 * (grid - np.array([[reach], [-reach]])) ** 2)
        return density / density.sum(axis=1, keepdims=True)
