"""Residual codes for the alphabets whose Q - 1 is no prime power: a code over each factor field."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, as_words, factor_fields, to_residues
from barrierlab.core.constituent import ConstituentCode, Distance
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError

FACTOR_NAMES = ("first", "second")
"""Of the smaller field and the larger. No order up to 16 has a third factor."""


@dataclass(frozen=True, kw_only=True)
class OverFactors(ConstituentCode):
    """The words whose residues in each field are a codeword there. See `over_alphabet`.

    It has no one matrix, so encoders and decoders work on its `factors`.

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
            f"a residual code of {self.order} symbols has no one matrix, but one over each of "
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
        return _restored, (type(self._plugin), bare)


def _restored(kind: type[Plugin], options: dict[str, Any]) -> Plugin:
    plugin = object.__new__(kind)
    vars(plugin).update(options)
    return plugin


def by_role(role: str, code: ConstituentCode | None) -> dict[str, ConstituentCode]:
    """The linear codes behind one part of a code, as `residual` or else `residual.first`, ..."""
    if code is None or len(code.factors) == 1:
        return {role: code} if code else {}
    return {f"{role}.{name}": each for name, each in zip(FACTOR_NAMES, code.factors, strict=True)}
