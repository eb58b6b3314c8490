"""Turns a flat config into codes, channels, decoders and a command's own keys.

A flat config is a mapping such as `{"channel": "bsc", "channel.p": 0.01}`. In place of a name it
may hold a plugin object, whose options the keys below it then change.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from barrierlab.algebra import factor_fields, is_field_order
from barrierlab.core import registry
from barrierlab.core.assumption import Fit, can_be_fitted
from barrierlab.core.barrier import MAX_ALPHABET, BarrierCode
from barrierlab.core.catalogue import json_value, option_key
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, Shortened
from barrierlab.core.decoder import Decoder
from barrierlab.core.passwords import revealed
from barrierlab.core.plugin import Option, Plugin, options_of
from barrierlab.core.product import FACTOR_NAMES, OverFactors
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.reporting.copies import find_copy, names_copies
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


class Value(NamedTuple):
    """A value that was written as text. A path or a name takes `text`, so 2024_01 stays as it is.

    Attributes:
        typed: Whether it is from the command line, and not from a YAML file.
    """

    parsed: Any
    text: str
    typed: bool = True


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
        made: dict[Any, Any] | None = None,
        unlisted: Mapping[str, type] | None = None,
    ) -> None:
        """Start on one config.

        Args:
            folders: Where else a relative path may start.
            made: Shares equal plugins between configs, so that a code is constructed once.
            unlisted: Classes with no entry point that a name may stand for.
        """
        self.flat, self.folders, self.made = flat, folders, {} if made is None else made
        self.unlisted = unlisted or {}
        self.known: set[str] = set()
        self.chosen: dict[str, str] = {}
        self._usual: dict[str, str] = {}

    def code(self) -> Any:
        """The code."""
        return self._plugin("code", GROUPS["code"], "composite")

    def channel(self) -> Channel:
        """The true channel."""
        return self._plugin("channel", GROUPS["channel"], "barrier")

    def assumed(self, channel: Channel) -> Channel | Fit | dict[str, Any]:
        """The channel that the decoder is to believe, or the options in which that differs."""
        name, kind = self._value("assume", text=True), type(channel)
        if name is not None:
            entry = registry.entries("channels").get(name) if isinstance(name, str) else None
            named: Any = entry.load() if entry else self.unlisted.get(str(name))
            if not (named is kind or (named and can_be_fitted(named))):
                return self._plugin("assume", GROUPS["channel"], None)
            kind, self.chosen["assume"] = named, name
        options = self._options("assume", kind)
        given = {option: value for option, value in options.items() if value is not None}
        return given if kind is type(channel) else Fit(name, kind, given)

    def decoder(self, code: Code, channel: Channel) -> Decoder:
        """The decoder that was named, or else the code's usual one."""
        if isinstance(code, BarrierCode):
            if code.indicator_code:
                self._usual["indicator_decoder"] = code.indicator_code.usual_decoder
            if residual := code.parent_residual_code:
                self._usual["residual_decoder"] = residual.usual_erasure_decoder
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
        if isinstance(value, Value):
            return value.text if text and value.parsed is not None else value.parsed
        return str(value) if text and isinstance(value, int | float) else value

    def _options(self, key: str, declaration: type) -> dict[str, Any]:
        values = {}
        for name, option in options_of(declaration).items():
            full = option_key(key, name) if key and name != "_self" else key_of(key, name)
            if is_section(option):
                values[name] = self.section(option.kind, full)
            elif option.is_plugin:
                if part := self._part(full, option):
                    values[name] = part
            elif names_copies(self.flat.get(full)):
                values[name] = self._saved_copies(full, option)
            elif option.in_config:
                value = self._value(full, text=option.kind in (str, Path) and not option.many)
                if isinstance(value, str) and issubclass(declaration, tuple(_KINDS)):
                    value = revealed(value)
                if full in self.flat:
                    found = option.kind is Path and isinstance(self.flat[full], str | list)
                    values[name] = self._beside_preset(value) if found and key else value
            elif full in self.flat:
                self.known.add(full)
                values |= self._python_only(full, option)
        return values

    def _python_only(self, key: str, option: Option) -> dict[str, Any]:
        """An option such as a matrix, of which a saved config has only a description."""
        if not isinstance(value := self.flat[key], str | Value):
            return {option.name: value}
        if value != json_value(option.default):
            raise InputError(f"{key} can be given only in Python")
        return {}

    def _saved_copies(self, key: str, option: Option) -> Any:
        """Copies are beside a design's `system.yaml`, and one folder above a run's configs."""
        folders = [*self.folders, *(folder.parent for folder in self.folders), Path()]
        names = self._value(key)
        listed = names if isinstance(names, list) else [names]
        copies = [find_copy(key, name, folders) for name in listed]
        values = [str(copy) if option.kind is str else copy for copy in copies]
        return values if isinstance(names, list) else values[0]

    def _beside_preset(self, name: Any) -> Any:
        """A path in a YAML file starts at the current folder or, failing that, at the file's."""
        if not isinstance(name, str):
            return list(map(self._beside_preset, name)) if isinstance(name, list) else name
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
            self.flat = {**self.flat, key: option.default}
        return self._plugin(key, kinds, self._usual.get(key))

    def _plugin(self, key: str, kinds: tuple[str, ...], usual: str | None) -> Any:
        name = self._value(key, text=True) or usual
        if isinstance(name, Plugin):
            return self._adjusted(key, name)
        if name is None:
            raise InputError(f"{key} has options but no name; add {key}=NAME")
        known = registry.entries(*kinds)
        if not isinstance(name, str):
            raise InputError(f"{key}={name} is neither a plugin nor the name of one")
        if name not in known and (declaration := self.unlisted.get(name)):
            return self._from_class(key, declaration)
        if str(name) not in known:
            raise InputError(f"{key}={name} is not installed; {suggestion(str(name), known)}")
        self.chosen[key] = name
        options = self._options(key, known[name].load())
        if known[name].kind == "constituent_codes":
            self.known.add(f"{key}.length")
            if f"{key}.length" in self.flat:
                options["length"] = self._value(f"{key}.length")
        identity = _identity(known[name], options)
        if identity not in self.made:
            self.made[identity] = self._create(key, kinds, name, options)
        return self.made[identity]

    def _from_class(self, key: str, declaration: type) -> Any:
        """A plugin whose class has no entry point, as one defined in a notebook."""
        options = self._options(key, declaration)
        if (identity := _identity(declaration, options)) not in self.made:
            self.made[identity] = self.section(declaration, key)
        return self._adjusted(key, self.made[identity], only_length=True)

    def _adjusted(self, key: str, given: Any, *, only_length: bool = False) -> Any:
        """A plugin object, with the options that the config sets below its key."""
        shortened = isinstance(given, Shortened | OverFactors)
        base, length = (given.parent, given.length) if shortened else (given, None)
        self.chosen[key], original = registry.name_of(base), given
        declared = options_of(type(base))
        changes = {} if only_length else self._changes(key, base)
        if isinstance(base, ConstituentCode) and "length" not in declared:
            asked = self._value(f"{key}.length")
            if f"{key}.length" in self.flat and asked != length:
                length, given = asked, base
        if not changes and (given is not base or length is None):
            return given
        if (identity := _identity(base, changes | {"length": length})) not in self.made:
            try:
                made: Any = dataclasses.replace(base, **changes) if changes else base
                if length is not None and (order := self._product_order(key, original)):
                    made = made.over_alphabet(order)
                self.made[identity] = made if length is None else made.shortened(length)
            except OptionError as error:
                bare = error.option.partition(".")[0] in registry.TOP_LEVEL_OPTIONS
                raise error if bare else error.under(key) from None
        return self.made[identity]

    def _changes(self, key: str, base: Plugin) -> dict[str, Any]:
        present = {name: getattr(base, name) for name in options_of(type(base))}
        parts = {option_key(key, n): v for n, v in present.items() if isinstance(v, Plugin)}
        if isinstance(base, BarrierCode) and "alphabet" in self.flat and "residual" in parts:
            parts["residual.field"] = None  # type: ignore[assignment]  # The alphabet fixed it.
        self.flat = {**parts, **self.flat}
        options = self._options(key, type(base))
        return {name: value for name, value in options.items() if value is not present[name]}

    def _field_of(self, key: str) -> int | None:
        """The number of symbols that the config's alphabet gives a residual code, or its factor."""
        size = self._value("alphabet") if key.partition(".")[0] == "residual" else None
        if not isinstance(size, int) or not 3 <= size <= MAX_ALPHABET:
            return None
        keys = (f"residual.{name}" for name in FACTOR_NAMES)
        factors = dict(zip(keys, factor_fields(size - 1), strict=False))
        return size - 1 if key == "residual" else factors.get(key)

    def _product_order(self, key: str, given: Any = None) -> int | None:
        """That number, if it has two fields. Such a code is shortened once it is over both."""
        order = self._field_of(key) or (given.order if isinstance(given, OverFactors) else None)
        return order if order and not is_field_order(order) else None

    def _create(self, key: str, kinds: tuple[str, ...], name: str, options: dict[str, Any]) -> Any:
        if (order := self._product_order(key)) and options.get("length") is not None:
            whole = {option: value for option, value in options.items() if option != "length"}
            recipe = self._create(key, kinds, name, whole)
            try:
                return recipe.over_alphabet(order).shortened(options["length"])
            except OptionError as error:
                raise error.under(key) from None
        try:
            return registry.create(key, kinds, name, options)
        except InputError:
            order = self._field_of(key)
            if order and order > 2 and is_field_order(order) and options.get("field") is None:
                # A code is binary until its barrier code sets the field, and may not exist so.
                return self._create(key, kinds, name, options | {"field": order})
            # A mistyped key is the likelier cause of "needs a value", so it is named first.
            for typed, value in self.flat.items():
                if typed.rpartition(".")[0] == key and typed not in self.known:
                    advice = suggestion(typed, (k for k in self.known if k.startswith(f"{key}.")))
                    if isinstance(value, Value) and advice.startswith("did you"):
                        raise InputError(f"{key}={name} has no option {typed}; {advice}") from None
            raise


def _identity(source: object, options: Mapping[str, Any]) -> str:
    """Equal for the same options given to the same entry, class or object, while those live."""

    def mark(value: Any) -> Any:
        return value if isinstance(value, int | float | str | Path | list | tuple) else id(value)

    return repr((id(source), sorted((name, mark(value)) for name, value in options.items())))
