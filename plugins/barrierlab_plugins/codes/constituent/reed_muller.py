"""Binary Reed-Muller codes."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Distance, OptionError
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.codes.constituent.designed import Designed

MAX_VARIABLES = 14


@dataclass(frozen=True, kw_only=True)
class ReedMuller(Designed):
    """The values of the polynomials of degree r or less in m bits; position j is the point j.

    Attributes:
        r: The order, from 0 to m. The distance is 2^(m - r).
        m: The length is 2^m, with m up to 14.
    """

    r: int = 1
    m: int = 3

    def validate(self) -> None:
        if self.alphabet != 2:
            raise OptionError("field", self.field, "does not suit a Reed-Muller code; use 2")
        self.require_range("m", 1, MAX_VARIABLES)
        self.require_range("r", 0, self.m)

    def build(self) -> ParityChecks:
        # The dual is RM(m - r - 1, m). A monomial is the mask of its variables, and is 1 at the
        # points that hold them all: each variable is in neither, in the point, or in both.
        masks = points = np.zeros(1, np.int64)
        for bit in 1 << np.arange(self.m):
            masks = np.concatenate([masks, masks, masks | bit])
            points = np.concatenate([points, points | bit, points | bit])
        kept = np.bitwise_count(masks) < self.m - self.r
        monomials, rows = np.unique(masks[kept], return_inverse=True)
        return ParityChecks((len(monomials), 2**self.m), rows, points[kept])

    def known_distance(self) -> Distance:
        return Distance(2 ** (self.m - self.r), exact=True)

    @property
    def family_decoder(self) -> str:
        return "reed"
