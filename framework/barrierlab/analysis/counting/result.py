"""A counted floor, which says whether it is exact, an estimate or a lower bound."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Kind = Literal["exact", "estimate", "lower_bound"]

_TIGHT = 1.5  # a union bound within this factor of the lower bound is the floor itself
_SMALLEST = 1e-300  # below this a float loses digits, and then becomes 0


class FloorTerm(NamedTuple):
    """The sets of one layer, kind and size.

    Attributes:
        kind: `codeword`, or `stopping set` for one that is no codeword.
        sets: How many there are. Over GF(q), a codeword and its multiples count once.
        bler: What they add to the union bound; or, in a lower bound, what they cost at least.
        count_kind: Whether `sets` is `exact`, an `estimate` or a `lower_bound`.
        count_error: The standard error of an estimate.
    """

    layer: str
    kind: str
    size: int
    sets: int
    bler: float
    count_kind: Kind = "lower_bound"
    count_error: float = 0.0

    def __str__(self) -> str:
        count = f"{self.sets:,}" if self.sets < 10**12 else f"{self.sets:.3g}"
        if self.count_kind == "estimate":
            count = f"about {self.sets:.3g} (± {self.count_error / self.sets:.1%})"
        elif self.count_kind == "lower_bound":
            count += " or more"
        noun = self.kind if count == "1" else f"{self.kind}s"
        if self.layer != "code":
            noun = f"{self.layer} {noun}"
        return f"{count} {noun} of size {self.size}"


@dataclass(frozen=True, kw_only=True)
class Floor:
    """Bounds on the BLER that light codewords and stopping sets cause. Trapping sets come on top.

    Attributes:
        terms: The largest first.
        at_least: A lower bound on the BLER, at any noise level and whatever was missed.
        union_bound: An upper bound on the best decoder's BLER. None if the sets that were not
            counted could matter, or if it reaches 1.
        error: Where `union_bound` rests on sampled counts: its standard error, plus the most that
            the weights which were not seen can add.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("parity", n=5), bl.make_channel("bec", epsilon=1e-3)
        >>> floor = bl.counted_floor(code, channel)
        >>> print(floor.kind, floor)
        exact 5e-06 by the union bound, mostly from 10 codewords of size 2
    """

    terms: tuple[FloorTerm, ...]
    at_least: float = 0.0
    union_bound: float | None = None
    error: float = 0.0

    @property
    def kind(self) -> Kind:
        """What `bler` is: a union bound from `exact` counts, its `estimate`, or a `lower_bound`."""
        if self.union_bound is None:
            return "lower_bound"
        if any(term.count_kind == "estimate" for term in self.terms):
            return "estimate"
        return "exact"

    @property
    def bler(self) -> float:
        """The union bound if there is one, and else `at_least`. See `kind`."""
        return self.at_least if self.union_bound is None else self.union_bound

    @property
    def value(self) -> float | None:
        """The floor itself, if the two bounds are within a factor of 1.5. Otherwise None."""
        if self.union_bound is None or self.union_bound > _TIGHT * self.at_least:
            return None
        return self.union_bound

    def to_dict(self) -> dict[str, Any]:
        """The figures with JSON values, under the keys of `info` and `design.json`.

        Examples:
            >>> Floor(terms=(), at_least=1e-9).to_dict()["counted_floor_kind"]
            'lower_bound'
        """
        is_known = self.union_bound is not None or self.at_least > 0
        return {
            "counted_floor": self.bler if is_known else None,
            "counted_floor_kind": self.kind,
            "counted_floor_at_least": self.at_least,
            "counted_floor_error": self.error,
        }

    def __str__(self) -> str:
        if self.union_bound is None:
            if self.at_least < _SMALLEST:
                return "not known: no codeword or stopping set that was counted adds over 1e-300"
            return f"at least {self.at_least:.2g}, from {self.terms[0]}"
        if not self.terms:
            return "none: the channel never confuses two codewords"
        if self.union_bound < _SMALLEST:
            return f"below {_SMALLEST:g} by the union bound, mostly from {self.terms[0]}"
        figure = f"{self.union_bound:.2g}"
        if self.kind == "estimate":
            figure += f" ± {self.error:.1g}"
        text = f"{figure} by the union bound, mostly from {self.terms[0]}"
        if self.value is None:
            text += f"; the BLER may be as low as {self.at_least:.2g}"
        return text
