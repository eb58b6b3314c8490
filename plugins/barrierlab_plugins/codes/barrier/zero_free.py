"""The baseline that every barrier code has to beat."""

from dataclasses import dataclass

from barrierlab import BarrierCode, ConstituentCode


@dataclass(frozen=True, kw_only=True)
class ZeroFree(BarrierCode):
    """Never sends 0, which makes the barrier channel an erasure channel with ε = p.

    Attributes:
        residual: The code that the symbols, less 1, belong to. It is built over GF(Q - 1), or over
            each factor field of Q - 1.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("zero_free", residual=bl.make_code("repetition", n=3))
        >>> bl.all_codewords(code).tolist()
        [[1, 1, 1], [2, 2, 2]]
    """

    residual: ConstituentCode

    def validate(self) -> None:
        self.fit_part("residual", self.alphabet - 1)

    @property
    def indicator_code(self) -> None:
        return None

    @property
    def residual_code(self) -> ConstituentCode:
        return self.residual
