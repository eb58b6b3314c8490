from dataclasses import dataclass
from typing import Any

import numpy as np

import barrierlab as bl


@dataclass(frozen=True, kw_only=True)
class GilbertElliott(bl.StateChannel):
    """A symmetric channel with a good state and a bad one.

    Attributes:
        good: The error rate of the good state.
        bad: That of the bad state.
        enter: Probability of a step from good to bad.
        leave: Probability of a step back.
    """

    good: float = 1e-4
    bad: float = 0.3
    enter: float = 1e-3
    leave: float = 0.2

    def build_state(self, code: bl.Code) -> bl.State:
        def is_bad(drawn: Any, words: np.ndarray) -> np.ndarray:
            bad = [drawn["start"][:, 0]]
            for enters, leaves in zip(drawn["enter"].T, drawn["leave"].T, strict=True):
                bad.append(np.where(bad[-1], 1 - leaves, enters))
            return np.stack(bad[1:], axis=1)

        shares = [self.leave, self.enter]
        draws = {"start": bl.Draws(shares)}
        draws["enter"] = bl.Draws([1 - self.enter, self.enter], count=code.n)
        draws["leave"] = bl.Draws([1 - self.leave, self.leave], count=code.n)
        cells = [bl.make_channel("bsc", p=p) for p in (self.good, self.bad)]
        return bl.State(draws=draws, cells=cells, shares=shares, choose=is_bad)
