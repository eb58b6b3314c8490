"""Rayleigh fading, with the gains known to the reader."""

from dataclasses import dataclass

import numpy as np

import barrierlab as bl

GAINS_DB = np.arange(-70, 15, 0.5)  # of the power, whose law is exponential
POWERS = 10 ** (GAINS_DB / 10)
CHANCES = POWERS * np.exp(-POWERS)


@dataclass(frozen=True, kw_only=True)
class Fading(bl.StateChannel):
    """BPSK with a new gain for each symbol.

    Attributes:
        ebn0_db: The mean Eb/N0 in dB.
    """

    ebn0_db: float = 10.0
    real_outputs = True
    side_information = 1
    memoryless = True

    def build_state(self, code: bl.Code) -> bl.State:
        return bl.State(
            draws={"gain": bl.Draws(CHANCES, count=code.n)},
            cells=[bl.make_channel("awgn", ebn0_db=self.ebn0_db + each) for each in GAINS_DB],
            shares=CHANCES,
            choose=lambda drawn, words: drawn["gain"],
            reveal=lambda drawn, outputs: np.dstack([outputs, POWERS[drawn["gain"]]]),
        )

    def interpret(self, outputs: np.ndarray, code: bl.Code) -> bl.Received:
        snr = code.rate * 10 ** (self.ebn0_db / 10) * outputs[..., 1]
        return bl.Received(llrs=4 * snr * outputs[..., 0])
