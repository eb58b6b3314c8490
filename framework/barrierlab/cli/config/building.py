"""Turns a flat config into codes, channels, decoders and a command's own keys."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from barrierlab.core import registry
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Option, options_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.simulation.task import usual_decoder

PARTS = ("code", "channel", "decoder", "assume")
GROUPS = {
    "code": registry.CODES,
    "indicator": ("constituent_codes",),
    "residual": ("constituent_codes",),
    "channel": ("channels",),
    "decoder": ("decoders",),
    "indicator_decoder": ("decoders",),
    "residual_decoder": ("decoders",),
}
"""The top-level keys that name a plugin, and the kinds of plugin that each takes."""

_KINDS = {
    ConstituentCode: ("constituent_codes",),
    BarrierCode: ("barrier_codes",),
    Code: registry.CODES,
    Channel: ("channels",),
    Decoder: ("decoders",),
}
_Keys = TypeVar("_Keys")


def is_section(option: Option) -> bool:
    """Whether an option is a fixed set of keys, such as `stop`, and not a plugin or a value."""
    kind = option.kind
    declared = isinstance(kind, type) and dataclasses.is_dataclass(kind)
    return declared and not issubclass(kind, tuple(_KINDS))


def key_of(section: str, option: str) -> str:
    """An option's config key. The one named `_self` has its section's, as in `executor=dask`."""
    return section if option == "_self" else f"{section}.{option}".lstrip(".")


class Builder:
    """Reads one flat config, and remembers which keys it looked for.

    Attributes:
        known: Every key that was looked for. Any other key has no effect.
        chosen: The plugin that was made for each key that names one.
    """

    def __init__(
        self,
        flat: Mapping[str, Any],
        *,
        folders: Sequence[Path] = (),
        made: dict[str, Any] | None = None,
    ) -> None:
        """`made` shares equal plugins between configs, so that a code is constructed once."""
        self.flat, self.folders, self.made = flat, folders, {} if made is None else made
        self.known: set[str] = set()
        self.chosen: dict[str, str] = {}
        self._usual: dict[str, str] = {}

    def code(self) -> Any:
        """The code."""
        return self._plugin("code", GROUPS["code"], "composite")

    def channel(self) -> Channel:
        """The true channel."""
        return self._plugin("channel", GROUPS["channel"], "barrier")

    def assumed(self, channel: Channel) -> dict[str, Any]:
        """The channel's options that the decoder is to believe in place of the true ones."""
        options = self._options("assume", type(channel))
        return {name: value for name, value in options.items() if value is not None}

    def decoder(self, code: Code, channel: Channel) -> Decoder:
        """The decoder that was named, or else the code's usual one."""
        if isinstance(code, BarrierCode):
            if code.indicator_code:
                self._usual["indicator_decoder"] = code.indicator_code.usual_decoder
            if code.residual_code:
                self._usual["residual_decoder"] = code.residual_code.usual_erasure_decoder
        return self._plugin("decoder", GROUPS["decoder"], usual_decoder(code, channel))

    def section(self, declaration: type[_Keys], key: str = "") -> _Keys:
        """A dataclass of fixed keys."""
        kind: type = declaration
        values = self._options(key, kind)
        try:
            for name, option in options_of(kind).items():
                if option.default is dataclasses.MISSING:
                    values.setdefault(name, None)  # The declaration says that it is missing.
            return declaration(**values)
        except OptionError as error:
            raise OptionError(key_of(key, error.option), error.value, error.problem) from None

    def _value(self, key: str, *, text: bool = False) -> Any:
        self.known.add(key)
        value = self.flat.get(key)
        if hasattr(value, "parsed") and value is not None:
            return value.text if text and value.parsed is not None else value.parsed
        return str(value) if text and isinstance(value, int | float) else value

    def _options(self, key: str, declaration: type) -> dict[str, Any]:
        values = {}
        for name, option in options_of(declaration).items():
            bare = key in ("code", "decoder") and name in registry.TOP_LEVEL_OPTIONS
            full = name if bare else key_of(key, name)
            if is_section(option):
                values[name] = self.section(option.kind, full)
            elif option.is_plugin:
                if part := self._part(full, option):
                    values[name] = part
            elif option.in_config:
                value = self._value(full, text=option.kind in (str, Path) and not option.many)
                if full in self.flat:
                    found = option.kind is Path and isinstance(self.flat[full], str)
                    values[name] = self._beside_preset(value) if found and key else value
        return values

    def _beside_preset(self, name: str) -> Path:
        """A path in a YAML file starts at the current folder or, failing that, at the file's."""
        places = [Path(name).expanduser(), *(folder / name for folder in self.folders)]
        return next(filter(Path.exists, places), places[0])

    def _part(self, key: str, option: Option) -> Any:
        kinds = next((kinds for base, kinds in _KINDS.items() if issubclass(option.kind, base)), ())
        if self._value(key) is not None:
            return self._plugin(key, kinds, None)
        if not any(name.startswith(f"{key}.") for name in self.flat):
            return None
        # Options with no name adjust the plugin that would be used anyway.
        if isinstance(option.default, option.kind):
            self.flat = describe(key, option.default) | {
                name: value for name, value in self.flat.items() if name != key
            }
        return self._plugin(key, kinds, self._usual.get(key))

    def _plugin(self, key: str, kinds: tuple[str, ...], usual: str | None) -> Any:
        name = self._value(key, text=True) or usual
        if name is None:
            raise InputError(f"{key} has options but no name; add {key}=NAME")
        known = registry.entries(*kinds)
        if str(name) not in known:
            raise InputError(f"{key}={name} is not installed; {suggestion(str(name), known)}")
        self.chosen[key] = name
        options = self._options(key, known[name].load())
        if known[name].kind == "constituent_codes":
            self.known.add(f"{key}.length")
            if f"{key}.length" in self.flat:
                options["length"] = self._value(f"{key}.length")
        identity = repr((kinds, name, sorted(options.items())))
        if identity not in self.made:
            self.made[identity] = self._create(key, kinds, name, options)
        return self.made[identity]

    def _create(self, key: str, kinds: tuple[str, ...], name: str, options: dict[str, Any]) -> Any:
        try:
            return registry.create(key, kinds, name, options)
        except InputError:
            # A mistyped key is the likelier cause of "needs a value", so it is named first.
            for typed, value in self.flat.items():
                if typed.rpartition(".")[0] == key and typed not in self.known:
                    advice = suggestion(typed, (k for k in self.known if k.startswith(f"{key}.")))
                    if hasattr(value, "parsed") and advice.startswith("did you"):
                        raise InputError(f"{key}={name} has no option {typed}; {advice}") from None
            raise
