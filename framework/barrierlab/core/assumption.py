"""The channel that a decoder believes in, where that is not the true one."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from barrierlab.core import registry
from barrierlab.core.catalogue import describe, json_value
from barrierlab.core.channel import Channel, nested_options
from barrierlab.core.code import Code
from barrierlab.core.discrete import gives_symbols
from barrierlab.core.plugin import options_of
from barrierlab.core.registry import name_of
from barrierlab.errors import InputError, OptionError, suggestion

SYMBOLS, REALS = "hard symbols", "real values"


@dataclass(frozen=True)
class Fit:
    """A kind of channel, fitted anew to each true channel in the options that are not given."""

    name: str
    kind: type[Channel]
    options: Mapping[str, Any]

    def __or__(self, options: Mapping[str, Any]) -> "Fit":
        return dataclasses.replace(self, options={**self.options, **options})

    @property
    def config(self) -> dict[str, Any]:
        """As flat keys. A fitted option is None, so that the points of a scan stay one curve."""
        given = {name: json_value(self.options.get(name)) for name in options_of(self.kind)}
        return {"assume": self.name} | {f"assume.{name}": value for name, value in given.items()}

    def to(self, true: Channel, code: Code) -> Channel:
        """The channel of this kind that is nearest to the true one."""
        fitted: Mapping[str, Any] = {}
        if options_of(self.kind).keys() - self.options.keys() and gives_symbols(true, code):
            matrix = true.transition_matrix(code)
            if matrix is None:
                problem = f"cannot be fitted, as the channel {name_of(true)} has no matrix"
                raise OptionError("assume", self.name, f"{problem}; give its options as assume.*")
            fitted = self.kind.fitted_options(matrix)
        with registry.errors_under("assume"):
            return self.kind(**{**fitted, **self.options})


Assume: TypeAlias = Channel | Mapping[str, Any] | str | None
"""A channel; options that replace the true channel's; or the name of a kind of channel."""


def can_be_fitted(kind: type[Channel]) -> bool:
    """Whether a kind of channel declares `fitted_options`."""
    return next(base for base in kind.__mro__ if "fitted_options" in vars(base)) is not Channel


def named_assumption(name: str, true: Channel) -> "Assume | Fit":
    """What `assume=NAME` means. Where it can, the channel takes its options from the true one."""
    known = registry.entries("channels")
    if name not in known:
        raise InputError(f"assume={name} is not an installed channel; {suggestion(name, known)}")
    kind = known[name].load()
    if kind is type(true):
        return None
    if can_be_fitted(kind):
        return Fit(name, kind, {})
    return registry.create("assume", ("channels",), name, {})


def believed_channel(true: Channel, assume: "Assume | Fit", code: Code) -> Channel:
    """The channel that an assumption stands for."""
    if assume is None or isinstance(assume, Channel):
        return assume or true
    if isinstance(assume, Fit):
        return assume.to(true, code)
    if not isinstance(assume, Mapping):
        problem = "is not a channel, the name of one, or a dict of the true channel's options"
        raise OptionError("assume", assume, problem)
    known = nested_options(true)
    for option in assume.keys() - known.keys():
        problem = f"is not an option of the channel; {suggestion(option, known)}"
        raise OptionError(f"assume.{option}", assume[option], problem)
    with registry.errors_under("assume"):
        return true.with_options(assume) if assume else true


def assumed_parameters(true: Channel, assume: "Assume | Fit", believed: Channel) -> dict[str, Any]:
    """The flat keys that tell an assumption from none."""
    if isinstance(assume, Fit):
        return assume.config
    same, assumed = describe("assume", true), describe("assume", believed)
    if type(believed) is not type(true):
        return assumed
    named = {f"assume.{key}" for key in assume} if isinstance(assume, Mapping) else set()
    return {key: value for key, value in assumed.items() if key in named or value != same.get(key)}


def require_same_outputs(true: Channel, assumed: Channel, code: Code) -> None:
    """Refuse an assumed channel that cannot read the true channel's outputs."""
    if true.has_open_scale() and assumed.has_open_scale():
        assumed.check(code)
        return
    kinds = [kind_of_outputs(each, code) for each in (true, assumed)]
    if kinds[0] != kinds[1]:
        raise InputError(
            f"the assumed channel must have the same kind of output as the true one, but "
            f"channel={name_of(true)} gives {kinds[0]} and assume={name_of(assumed)} reads "
            f"{kinds[1]}; assume a channel with {kinds[0]}"
        )


def kind_of_outputs(channel: Channel, code: Code) -> str:
    """Only a channel of the same kind can read them. Files of cells store this text."""
    count = channel.prepare(code).outputs
    if channel.side_information:
        return f"{REALS} with {channel.side_information} of side information"
    if count is None:
        return REALS
    return SYMBOLS if gives_symbols(channel, code) else f"{count} numbered outputs"
