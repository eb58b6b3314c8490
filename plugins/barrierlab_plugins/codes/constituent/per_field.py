"""A residual code with a construction of its own in each factor field."""

from collections.abc import Sequence
from dataclasses import dataclass

from barrierlab import ConstituentCode, InputError, OptionError
from barrierlab.algebra import ParityChecks

_USE = "per_field is a residual code for alphabet=7, 11, 13, 15 or 16, where Q - 1 has two fields"


@dataclass(frozen=True, kw_only=True)
class PerField(ConstituentCode):
    """Two codes as one residual code, for Q = 7, 11, 13, 15 or 16, where Q - 1 has two fields.

    Any other residual code is built over both fields from the same options.

    Attributes:
        first: The code over the smaller field, such as GF(3) for Q = 16.
        second: The code of the same length over the larger field, such as GF(5) for Q = 16.

    Examples:
        >>> import barrierlab as bl
        >>> parts = {"first": bl.make_code("hamming"), "second": bl.make_code("parity")}
        >>> code = bl.make_code("zero_free", alphabet=7, residual=PerField(**parts))
        >>> [(each.alphabet, each.k) for each in code.residual_code.factors]
        [(2, 4), (3, 6)]
    """

    first: ConstituentCode
    second: ConstituentCode

    def validate(self) -> None:
        if self.field is not None:
            raise OptionError("field", self.field, f"does not suit here: {_USE}")

    def build(self) -> ParityChecks:
        raise InputError(_USE)

    def over_factors(self, fields: Sequence[int]) -> tuple[ConstituentCode, ...]:
        factors = []
        for option, order in zip(("first", "second"), fields, strict=True):
            try:
                factors.append(getattr(self, option).over_field(order))
            except OptionError as error:
                raise error.under(option) from None
        if factors[0].n != factors[1].n:
            raise InputError(
                f"per_field's first code has length {factors[0].n} but its second {factors[1].n}; "
                "give both the same length"
            )
        return tuple(factors)
