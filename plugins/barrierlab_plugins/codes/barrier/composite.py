"""Construction 1 of Ben-Hur and Cassuto (ISIT 2023)."""

from dataclasses import dataclass

from barrierlab import BarrierCode, ConstituentCode, InputError


@dataclass(frozen=True, kw_only=True)
class Composite(BarrierCode):
    """One indicator code and one residual code of the same length.

    Attributes:
        indicator: The binary code that says where the zeros are.
        residual: The code that the non-zero symbols, less 1, belong to. It is built over GF(Q - 1),
            or over each factor field of Q - 1.

    Examples:
        >>> import barrierlab as bl
        >>> part = bl.make_code("parity", n=3)
        >>> code = bl.make_code("composite", indicator=part, residual=part)
        >>> code.contains([[2, 0, 2], [2, 0, 1]]).tolist()
        [True, False]
    """

    indicator: ConstituentCode
    residual: ConstituentCode

    def validate(self) -> None:
        indicator = self.fit_part("indicator", 2)
        residual = self.fit_part("residual", self.alphabet - 1, length=indicator.n)
        if indicator.n != residual.n:
            raise InputError(
                f"the indicator code has length {indicator.n} but the residual code {residual.n}; "
                "give both the same length, not counting punctured positions"
            )

    @property
    def indicator_code(self) -> ConstituentCode:
        return self.indicator

    @property
    def residual_code(self) -> ConstituentCode | None:
        return self.residual

    @property
    def usual_decoder(self) -> str:
        # Sum-product suits sparse graphs; a dense indicator code has a better decoder of its own.
        return "joint_spa" if self.indicator.suits_belief_propagation else "two_step"
