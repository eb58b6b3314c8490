"""Codes derived from a constituent code: shortened, punctured, or built over two fields."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, as_words, factor_fields, to_residues
from barrierlab.core.constituent import ConstituentCode, Distance, by_role
from barrierlab.core.plugin import Plugin
from barrierlab.core.positions import read_positions
from barrierlab.errors import InputError, OptionError


@dataclass(frozen=True, kw_only=True)
class DerivedCode(ConstituentCode):
    """A code with positions taken out of, or put into, a `parent` whose decoders it keeps."""

    parent: ConstituentCode

    @property
    def alphabet(self) -> int:
        return self.parent.alphabet

    @property
    def usual_decoder(self) -> str:
        return self.parent.usual_decoder

    @property
    def usual_erasure_decoder(self) -> str:
        return self.parent.usual_erasure_decoder

    @property
    def suits_belief_propagation(self) -> bool:
        return self.parent.suits_belief_propagation

    def rate_matched(self, **keys: Any) -> NoReturn:
        raise InputError("this code is matched already; give make_code all its positions at once")


@dataclass(frozen=True, kw_only=True)
class Shortened(DerivedCode):
    """A code with some symbols fixed at 0 and left out, or punctured. Made by `rate_matched`.

    It has none of the parent's own attributes. A decoder that needs them is prepared for the
    parent, and gets `Received.lengthened` words.

    Attributes:
        parent: The code before shortening.
        length: The number of positions that remain, if the first message symbols are left out.
        removed: Or else the parent's positions that are, as numbers and ranges.
        unsent: The parent's positions that are punctured, beside its own.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming", m=3).shortened(5)
        >>> code.n, code.k, code.kept.tolist()
        (5, 2, [2, 3, 4, 5, 6])
    """

    length: int | None = None
    removed: tuple[int | str, ...] = dataclasses.field(default=(), metadata={"added": True})
    unsent: tuple[int | str, ...] = dataclasses.field(default=(), metadata={"added": True})

    def validate(self) -> None:
        object.__setattr__(self, "field", self.parent.field)
        if self.length is not None:
            if self.removed:
                raise OptionError("length", self.length, "and shortened exclude each other")
            self.require_range("length", self.parent.n - self.parent.k + 1, self.parent.n)
        if not (self.removed or self.unsent):
            return
        if len(both := np.setdiff1d(self._parents_punctured, self.kept)):
            key = "shortened" if self.removed else "length"
            problem = f"takes out position {both[0]}, which is punctured; it cannot be both"
            raise OptionError(key, self.matching[key], problem)
        if len(self.punctured) == self.n:
            key = "punctured" if self.unsent else "shortened"
            problem = "leaves nothing to send; name fewer positions"
            raise OptionError(key, self.matching[key], problem)

    @property
    def matching(self) -> dict[str, Any]:
        """The arguments of the parent's `rate_matched` that give this code."""
        keys = {
            "length": self.length,
            "shortened": list(self.removed),
            "punctured": list(self.unsent),
        }
        return {key: value for key, value in keys.items() if value}

    def __getattr__(self, name: str) -> NoReturn:
        problem = f"a shortened code has no attribute {name!r}"
        if hasattr(vars(self).get("parent"), name):
            problem += (
                f"; read `.parent.{name}`, and `.kept` for the parent's positions that remain"
            )
        raise AttributeError(problem, name=name, obj=self)

    @cached_property
    def n(self) -> int:
        return self.length or len(self.kept)

    @cached_property
    def k(self) -> int:
        if self.removed:  # They need not be message symbols.
            return len(self.message_positions)
        return self.parent.k - (self.parent.n - self.n)

    @cached_property
    def kept(self) -> np.ndarray:
        """The parent's positions that remain."""
        dropped = read_positions("shortened", self.removed, self.parent.n)
        if self.length:
            dropped = self.parent.message_positions[: self.parent.n - self.length]
        return np.setdiff1d(np.arange(self.parent.n), dropped)

    def build(self) -> ParityChecks:
        return self.parent.checks.submatrix(columns=self.kept)

    @cached_property
    def _encoder(self) -> Any:
        # Puncturing alone changes no word.
        return self.parent if self.n == self.parent.n else super()._encoder

    @property
    def encoder_name(self) -> str:
        return self.parent.encoder_name if self.n == self.parent.n else super().encoder_name

    @property
    def _parents_punctured(self) -> np.ndarray:
        named = read_positions("punctured", self.unsent, self.parent.n)
        return np.union1d(self.parent.punctured, named)

    @cached_property
    def punctured(self) -> np.ndarray:
        if not (self.unsent or len(self.parent.punctured)):
            return self.parent.punctured  # Finding what is kept would build the matrix.
        return np.flatnonzero(np.isin(self.kept, self._parents_punctured))

    def known_distance(self) -> Distance | None:
        return Distance(self.parent.d, exact=False)

    def over_field(self, order: int) -> ConstituentCode:
        parent = self.parent.over_field(order)
        return self if parent is self.parent else parent.rate_matched(**self.matching)

    def over_alphabet(self, order: int) -> ConstituentCode:
        parent = self.parent.over_alphabet(order)
        return self if parent is self.parent else parent.rate_matched(**self.matching)

    def shortened(self, length: int) -> ConstituentCode:
        if isinstance(length, int) and length > self.n:
            raise OptionError("length", length, f"is out of range; use {self.n} or less")
        return self.parent.rate_matched(**self.matching | {"length": length})

    @property
    def has_dense_payload(self) -> bool:
        return self.parent.has_dense_payload

    @property
    def crc_rows(self) -> int:
        return self.parent.crc_rows


@dataclass(frozen=True, kw_only=True)
class OverFactors(ConstituentCode):
    """The words whose residues in each field are a codeword there. See `over_alphabet`.

    It has no single matrix, so encoders and decoders work on its `factors`.

    Attributes:
        parent: The recipe, whose field is open.
        order: The number of symbols.
        length: Each factor is shortened to this. By default, to the shortest one's length.
    """

    parent: ConstituentCode
    order: int
    length: int | None = None

    def validate(self) -> None:
        if not 2 <= self.order <= 16 or len(factor_fields(self.order)) != 2:
            raise InputError(f"no residual code has {self.order} symbols; use 2 to 16")

    @property
    def alphabet(self) -> int:
        return self.order

    @cached_property
    def _unshortened(self) -> tuple[ConstituentCode, ...]:
        return self.parent.over_factors(factor_fields(self.order))

    @property
    def has_one_length(self) -> bool:
        """False if the recipe's length depends on the field, and none was asked for."""
        return self.length is not None or len({each.n for each in self._unshortened}) == 1

    @cached_property
    def factors(self) -> tuple[ConstituentCode, ...]:
        length = self.length or min(each.n for each in self._unshortened)
        return tuple(each.shortened(length) for each in self._unshortened)

    def build(self) -> ParityChecks:
        fields = " and ".join(f"GF({q})" for q in factor_fields(self.order))
        raise InputError(
            f"a residual code of {self.order} symbols has no single matrix, but one over each of "
            f"{fields}; use its `factors`"
        )

    @cached_property
    def n(self) -> int:
        return self.factors[0].n

    @cached_property
    def k(self) -> int:
        """The whole symbols that a word holds: the least dimension of a factor."""
        return min(each.k for each in self.factors)

    @cached_property
    def distance(self) -> Distance:
        # A word may be 0 in all fields but one. A factor with no other word adds none.
        distances = [each.distance for each in self.factors if each.k] or [self.factors[0].distance]
        return min(distances, key=lambda each: (each.value, not each.exact))

    @cached_property
    def punctured(self) -> np.ndarray:
        return np.unique(np.concatenate([each.punctured for each in self.factors]))

    @property
    def bits_per_word(self) -> float:
        return sum(each.bits_per_word for each in self.factors)

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        return {role: each.checks for role, each in by_role("code", self).items()}

    @property
    def usual_erasure_decoder(self) -> str:
        names = {each.usual_erasure_decoder for each in self.factors}
        return names.pop() if len(names) == 1 else "gaussian"

    def contains(self, words: ArrayLike) -> np.ndarray:
        batch = as_words(words, self.n, self.order, erasures=True)
        parts = zip(self.factors, to_residues(batch, factor_fields(self.order)), strict=True)
        return np.all([factor.contains(part) for factor, part in parts], axis=0)

    def over_alphabet(self, order: int) -> ConstituentCode:
        if order == self.order:
            return self
        code = self.parent.over_alphabet(order)
        return code.shortened(self.length) if self.length else code

    over_field = over_alphabet

    def shortened(self, length: int) -> ConstituentCode:
        if length == self.n and self.has_one_length:
            return self
        if not isinstance(length, int) or not 1 <= length <= self.n:
            raise OptionError("length", length, f"is out of range; use {self.n} or less")
        code = dataclasses.replace(self, length=length)
        vars(code)["_unshortened"] = self._unshortened
        assert code.factors  # A factor refuses a length that leaves it no message.
        return code

    def rate_matched(self, *, length: int | None = None, **positions: Any) -> ConstituentCode:
        for key, value in positions.items():
            if value is not None:
                advice = "use length, or residual=per_field with positions for each code"
                raise OptionError(key, value, f"does not suit a code over two fields; {advice}")
        return super().rate_matched(length=length)

    def __copy__(self) -> Self:
        return self  # A copy would otherwise take the state below, which only a pickle can undo.

    def __getstate__(self) -> dict[str, Any]:
        built = {"factors": self.factors, "parent": _Unbuilt(self.parent)}
        return Plugin.__getstate__(self) | built


class _Unbuilt:
    """Pickles a recipe as its options alone: it need have no matrix while its field is open."""

    def __init__(self, plugin: Plugin) -> None:
        self._plugin = plugin

    def __reduce__(self) -> tuple[Any, ...]:
        options = Plugin.__getstate__(self._plugin)
        bare = {key: _Unbuilt(v) if isinstance(v, Plugin) else v for key, v in options.items()}
        return object.__new__, (type(self._plugin),), bare
