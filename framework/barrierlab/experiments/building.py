"""Turns a flat config into codes, channels, decoders and a command's own keys.

A flat config is a mapping such as `{"channel": "bsc", "channel.p": 0.01}`. In place of a name it
may hold a plugin object, whose options the keys below it then change.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from barrierlab.algebra import factor_fields, is_field_order
from barrierlab.core import registry
from barrierlab.core.as_sent import unmatched
from barrierlab.core.assumption import Fit, can_be_fitted
from barrierlab.core.barrier import MAX_ALPHABET, BarrierCode
from barrierlab.core.catalogue import describe, json_value, option_key
from barrierlab.core.channel import Channel, nested_options
from barrierlab.core.code import Code
from barrierlab.core.constituent import FACTOR_NAMES, ConstituentCode
from barrierlab.core.decoder import Decoder
from barrierlab.core.derived import OverFactors
from barrierlab.core.passwords import revealed
from barrierlab.core.plugin import Option, Plugin, options_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.reporting.copies import find_copy, names_copies
from barrierlab.simulation.inputs import paths_of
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

SHARED_KEYS = {
    *GROUPS,
    *("alphabet", "assume", "scan", "stop", "search", "sampler", "messages", "seed", "workers"),
    *("executor", "out", "tracking", "plot", "label", "objective", "crc", "overwrite"),
}
"""A preset serves every command, so each command passes over these keys of the others."""

_KINDS = {
    ConstituentCode: ("constituent_codes",),
    BarrierCode: ("barrier_codes",),
    Code: registry.CODES,
    Channel: ("channels",),
    Decoder: ("decoders",),
}
_Keys = TypeVar("_Keys")
_Other = TypeVar("_Other")


class Value(NamedTuple):
    """A value that was written as text. A path or a name takes `text`, so 2024_01 is kept."""

    parsed: Any
    text: str


def is_section(option: Option) -> bool:
    """Whether an option is a fixed set of keys, such as `stop`, and not a plugin or a value."""
    kind = option.kind
    declared = isinstance(kind, type) and dataclasses.is_dataclass(kind)
    return declared and not issubclass(kind, tuple(_KINDS))


def key_of(section: str, option: str) -> str:
    """An option's config key. The one named `_self` has its section's, as in `executor=dask`."""
    return section if option == "_self" else f"{section}.{option}".lstrip(".")


def declared_keys(declaration: type, section: str = "") -> Iterator[tuple[str, Option]]:
    """Each option by its config key, with those of its sections in their place."""
    for option in options_of(declaration).values():
        if is_section(option):
            yield from declared_keys(option.kind, key_of(section, option.name))
        else:
            yield key_of(section, option.name), option


def section_values(section: Any, prefix: str = "") -> dict[str, Any]:
    """A dataclass of keys as a flat config. A key marked as added is there only if it is set."""
    flat: dict[str, Any] = {}
    for name, option in options_of(type(section)).items():
        key, value = key_of(prefix, name), getattr(section, name)
        if is_section(option):
            flat |= section_values(value, key)
        elif not (option.added and option.is_default(value)):
            flat[key] = json_value(value)
    return flat


def assume_keys(assume: Any) -> dict[str, Any]:
    """The argument `assume` of a call, as a flat config."""
    if isinstance(assume, Mapping):
        return {f"assume.{name}": value for name, value in assume.items()}
    if not isinstance(assume, Channel | str | None):
        raise OptionError("assume", assume, "is not a channel, its name, or a dict of its options")
    return {} if assume is None else {"assume": assume}


class Setup(Generic[_Keys]):
    """The checked objects that one config describes. A part that is not used is None.

    A new one is empty, and `build` gives the others. All that come from one share their equal
    plugins, so that a code is constructed once.

    Attributes:
        keys: The command's own keys.
        assume: The channel that the decoder believes in, or the options in which that differs.
        known: Every key that any of the configs was searched for. Any other has had no effect.
        folders: Where else a relative path may start.
        unlisted: Classes with no entry point that a name may stand for.
        confined: Whether the configs are untrusted data. They may then name no file outside
            `folders`, and are given no password.
    """

    keys: _Keys
    code: Any = None
    channel: Any = None
    decoder: Any = None
    assume: Any = None

    def __init__(
        self,
        folders: Sequence[Path] = (),
        unlisted: Mapping[str, type] | None = None,
        *,
        confined: bool = False,
    ) -> None:
        self.folders, self.unlisted, self.confined = folders, unlisted or {}, confined
        self.known: set[str] = set()
        self._chosen: dict[str, dict[str, None]] = {}  # the plugins' names, by key
        self._made: dict[str, Any] = {}
        self._flat: dict[str, Any] = {}

    def build(
        self, flat: Mapping[str, Any], keys: type[_Other], uses: Sequence[str] = (), key: str = ""
    ) -> "Setup[_Other]":
        """Make a dataclass of fixed keys, which are below `key`, and the `PARTS` in `uses`."""
        setup: Setup[Any] = copy.copy(self)
        setup._flat = dict(flat)
        setup.keys = setup._section(key, keys)
        if "code" in uses:
            setup.code = setup._plugin("code", GROUPS["code"], "composite")
        if "channel" in uses:
            setup.channel = setup._plugin("channel", GROUPS["channel"], "barrier")
        if "assume" in uses:
            setup.assume = setup._assumed()
        if "decoder" in uses:
            usual = usual_decoder(setup.code, setup.channel)
            setup.decoder = setup._plugin("decoder", GROUPS["decoder"], usual)
        return setup

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, flat, with JSON values."""
        flat: dict[str, Any] = {}
        for part in PARTS:
            if isinstance(getattr(self, part), Plugin):
                flat |= describe(part, getattr(self, part))
        if isinstance(self.assume, Mapping):
            for key, value in assume_keys(self.assume).items():
                flat |= (
                    describe(key, value) if isinstance(value, Plugin) else {key: json_value(value)}
                )
        elif isinstance(self.assume, Fit):
            flat |= self.assume.config
        elif type(self.assume) is type(self.channel):
            flat.pop("assume", None)  # Its options say all, and the config then runs as a preset.
        return flat | section_values(self.keys)

    def may_read(self, key: str, flat: Mapping[str, Any]) -> bool:
        """False for an option of a part that only other configs use, with another plugin."""
        part = key.partition(".")[0]
        name = flat.get(part)
        return not isinstance(name, str) or name in self._chosen.get(part, [name])

    def unused(self, key: str) -> InputError:
        """The error for a key that is not known: why it has no effect, or the nearest right one."""
        known, parent, top = self.known, key.rpartition(".")[0], key.partition(".")[0]

        def chosen(group: str) -> str:
            return f"{group}={','.join(self._chosen[group])}" if group in self._chosen else ""

        siblings = [name for name in known if name.startswith(f"{parent}.")]
        if parent and chosen(parent):
            advice = suggestion(key[len(parent) + 1 :], (s[len(parent) + 1 :] for s in siblings))
            return InputError(f"{key} is not an option of {chosen(parent)}; {advice}")
        if top in SHARED_KEYS and not any(name.partition(".")[0] == top for name in known):
            owner = chosen("decoder" if top.endswith("_decoder") else "code")
            user = owner if owner and top in registry.TOP_LEVEL_OPTIONS else "this command"
            return InputError(f"{key} would have no effect: {user} has no {top}")
        below = [name for name in known if name.startswith(f"{key}.")]
        same_leaf = [name for name in known if name.endswith(f".{key}")]
        if below or same_leaf:
            return InputError(f"{key} is not a key; use {' or '.join(sorted(below or same_leaf))}")
        advice = suggestion(key, siblings or {*known, "experiment"})
        if not siblings and not advice.startswith("did you"):
            advice = "--help shows the keys"
        return InputError(f"{key} is not a key; {advice}")

    def _value(self, key: str, *, text: bool = False) -> Any:
        self.known.add(key)
        value = self._flat.get(key)
        if isinstance(value, Value):
            return value.text if text and value.parsed is not None else value.parsed
        return str(value) if text and isinstance(value, int | float) else value

    def _section(self, key: str, declaration: type) -> Any:
        if isinstance(self._flat.get(key), declaration):
            return self._flat[key]
        options = options_of(declaration).values()
        # Given None, the declaration itself says that a value is missing.
        values = {each.name: None for each in options if each.default is dataclasses.MISSING}
        values |= self._options(key, declaration)
        try:
            return declaration(**values)
        except OptionError as error:
            raise OptionError(key_of(key, error.option), error.value, error.problem) from None

    def _options(self, key: str, declaration: type) -> dict[str, Any]:
        """The options that the config gives, of a plugin or a section."""
        values = {}
        for name, option in options_of(declaration).items():
            full = option_key(key, name) if key and name != "_self" else key_of(key, name)
            given = self._flat.get(full)
            if is_section(option):
                values[name] = self._section(full, option.kind)
            elif option.is_plugin:
                part = self._part(full, option)
                if part is not None:
                    values[name] = part
            elif names_copies(given):
                values[name] = self._saved_copies(full, option)
            elif option.in_config:
                value = self._value(full, text=option.kind in (str, Path) and not option.many)
                if self.confined:
                    self._require_inside(full, value, is_path=option.kind is Path)
                elif key and option.kind is Path and isinstance(given, str | list):
                    value = self._beside_preset(value)
                elif isinstance(value, str) and issubclass(declaration, tuple(_KINDS)):
                    value = revealed(value)
                if full in self._flat:
                    values[name] = value
            elif full in self._flat:
                # Of an option such as a matrix, a saved config has only a description.
                self.known.add(full)
                if self.confined:
                    self._require_inside(full, given, is_path=False)
                if not isinstance(given, str | Value):
                    values[name] = given
                elif given != json_value(option.default):
                    raise InputError(f"{full} can be given only in Python")
        return values

    def _saved_copies(self, key: str, option: Option) -> Any:
        """Copies are beside a design's `system.yaml`, and one folder above a run's configs."""
        folders = [*self.folders]
        if not self.confined:
            folders += [*(folder.parent for folder in self.folders), Path()]
        kind, names = str if option.kind is str else Path, self._value(key)
        if isinstance(names, list):
            return [kind(find_copy(key, name, folders)) for name in names]
        return kind(find_copy(key, names, folders))

    def _require_inside(self, key: str, value: Any, *, is_path: bool) -> None:
        """A path that does not exist is refused too, since a plugin may write it."""
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str) and (is_path or paths_of(item)):
                path = Path(item).expanduser().resolve()
                is_inside = any(path.is_relative_to(each.resolve()) for each in self.folders)
                if not (is_inside and path.exists()):
                    raise InputError(f"the folder has no copy of {item}, which {key} names")

    def _beside_preset(self, name: Any) -> Any:
        """A path in a YAML file starts at the current folder or, failing that, at the file's."""
        if not isinstance(name, str):
            return list(map(self._beside_preset, name)) if isinstance(name, list) else name
        places = [Path(name).expanduser(), *(folder / name for folder in self.folders)]
        return next(filter(Path.exists, places), places[0])

    def _assumed(self) -> Channel | Fit | dict[str, Any]:
        name, kind = self._value("assume", text=True), type(self.channel)
        if isinstance(name, str):
            kind = self._declaration("assume", GROUPS["channel"], name)
        if isinstance(name, Plugin) or not (kind is type(self.channel) or can_be_fitted(kind)):
            return self._plugin("assume", GROUPS["channel"], None)
        nested = self._assumed_parts() if kind is type(self.channel) else {}
        options = self._options("assume", kind)
        for part, names in nested.items():
            changed = options.pop(part)
            options |= {f"{part}.{each}": attrgetter(each)(changed) for each in names}
        given = {option: value for option, value in options.items() if value is not None}
        return given if kind is type(self.channel) else Fit(name, kind, given)

    def _assumed_parts(self) -> dict[str, list[str]]:
        """A nested channel that `assume` keeps is the true one. Gives its options that change."""
        changes = {}
        for name in options_of(type(self.channel)):
            part, key = getattr(self.channel, name), f"assume.{name}"
            if not isinstance(part, Channel):
                continue
            named = self._value(key)
            typed = [each[len(key) + 1 :] for each in self._flat if each.startswith(f"{key}.")]
            if named in (None, registry.name_of(part)):
                changes[name] = [each for each in typed if each in nested_options(part)]
                self._flat[key] = part
            elif isinstance(named, str):
                kind = self._declaration(key, GROUPS["channel"], named)
                omitted = [f"{key}.{each}" for each in options_of(kind) if each not in typed]
                if omitted and can_be_fitted(kind):
                    advice = f"give {' and '.join(omitted)}, or fit the whole with assume={named}"
                    raise OptionError(key, named, f"is not fitted to the true one; {advice}")
        return changes

    def _part(self, key: str, option: Option) -> Any:
        """A plugin that is an option of another. Options with no name adjust the usual one."""
        if self._value(key) is None and not any(k.startswith(f"{key}.") for k in self._flat):
            return None
        usual = None
        if isinstance(option.default, option.kind):
            usual = option.default
        elif key == "indicator_decoder" and getattr(self.code, "indicator_code", None):
            usual = self.code.indicator_code.usual_decoder
        elif key == "residual_decoder" and getattr(self.code, "parent_residual_code", None):
            usual = self.code.parent_residual_code.usual_erasure_decoder
        kinds = next((kinds for base, kinds in _KINDS.items() if issubclass(option.kind, base)), ())
        return self._plugin(key, kinds, usual)

    def _declaration(self, key: str, kinds: tuple[str, ...], name: Any) -> type:
        """The class of the plugin that a key names."""
        if name is None:
            raise InputError(f"{key} has options but no name; add {key}=NAME")
        if not isinstance(name, str):
            raise InputError(f"{key}={name} is neither a plugin nor the name of one")
        installed = registry.entries(*kinds)
        if name not in installed and name not in self.unlisted:
            raise InputError(f"{key}={name} is not installed; {suggestion(name, installed)}")
        self._chosen.setdefault(key, {})[name] = None
        return installed[name].load() if name in installed else self.unlisted[name]

    def _plugin(self, key: str, kinds: tuple[str, ...], usual: Any) -> Any:
        name = self._value(key, text=True) or usual
        if isinstance(name, Plugin):
            return self._adjusted(key, name)
        declaration = self._declaration(key, kinds, name)
        options, matching = self._options(key, declaration), self._matching(key, declaration, {})
        try:
            return self._matched(key, self._create(key, name, declaration, options), matching)
        except InputError:
            order = self._alphabet_of(key) or 2
            has_open_field = "field" in options_of(declaration) and options.get("field") is None
            if not (has_open_field and order > 2 and is_field_order(order)):
                self._refuse_misspelt(key, name)
                raise
        # A code is binary until its barrier code sets the field, and may not exist over GF(2).
        code = self._create(key, name, declaration, options | {"field": order})
        return self._matched(key, code, matching)

    def _refuse_misspelt(self, key: str, name: str) -> None:
        """A mistyped key is the likelier cause of "needs a value", so it is named first."""
        options = [each for each in self.known if each.startswith(f"{key}.")]
        for typed, value in self._flat.items():
            if isinstance(value, Value) and typed.rpartition(".")[0] == key:
                advice = suggestion(typed, options)
                if typed not in options and advice.startswith("did you"):
                    raise InputError(f"{key}={name} has no option {typed}; {advice}") from None

    def _adjusted(self, key: str, given: Any) -> Any:
        """A plugin object, with the options that the config sets below its key."""
        base, matching = unmatched(given)
        name, declaration = registry.name_of(base), type(base)
        self._chosen.setdefault(key, {})[name] = None
        present = {option: getattr(base, option) for option in options_of(declaration)}
        for option, value in present.items():
            if isinstance(value, Plugin):
                self._flat.setdefault(option_key(key, option), value)
        if isinstance(base, BarrierCode) and "alphabet" in self._flat and present.get("residual"):
            self._flat.setdefault("residual.field", None)  # The earlier alphabet fixed it.
        options, asked = self._options(key, declaration), self._matching(key, declaration, matching)
        if any(value is not present[option] for option, value in options.items()):
            base = self._create(key, name, declaration, present | options, origin=base)
        elif repr(asked) == repr(matching):
            return given
        order = given.order if isinstance(given, OverFactors) else None
        return self._matched(key, base, asked, order)

    def _matching(self, key: str, declaration: type, present: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a constituent code's `rate_matched`."""
        if not issubclass(declaration, ConstituentCode):
            return {}
        matching = dict(present)
        for name in registry.matching_keys(declaration):
            value = self._value(f"{key}.{name}")
            if f"{key}.{name}" in self._flat:
                matching[name] = value
        return {name: value for name, value in matching.items() if value is not None}

    def _alphabet_of(self, key: str) -> int | None:
        """The number of symbols that the config's alphabet gives a residual code, or its factor."""
        size = self._value("alphabet") if key.partition(".")[0] == "residual" else None
        if not isinstance(size, int) or not 3 <= size <= MAX_ALPHABET:
            return None
        keys = (f"residual.{name}" for name in FACTOR_NAMES)
        factors = dict(zip(keys, factor_fields(size - 1), strict=False))
        return size - 1 if key == "residual" else factors.get(key)

    def _create(
        self, key: str, name: str, declaration: type, options: dict[str, Any], origin: Any = None
    ) -> Any:
        """`origin` is the object that it is derived from. Two may differ and yet print alike."""
        arguments = {"class": declaration, "from": origin, **options}
        return self._once(arguments, lambda: registry.instantiate(key, name, declaration, options))

    def _matched(
        self, key: str, code: Any, matching: dict[str, Any], order: int | None = None
    ) -> Any:
        """A code over two fields is shortened once it is over both."""
        if not matching:
            return code
        order = self._alphabet_of(key) or order
        with registry.errors_under(key):
            if order and not is_field_order(order):
                code = self._once({"code": code, "order": order}, lambda: code.over_alphabet(order))
            return self._once({"code": code, **matching}, lambda: code.rate_matched(**matching))

    def _once(self, arguments: Mapping[str, Any], make: Callable[[], Any]) -> Any:
        """What was made from these arguments before, or else a new one."""
        plain = int | float | str | Path | list | tuple
        marks = {name: x if isinstance(x, plain) else id(x) for name, x in arguments.items()}
        identity = repr(sorted(marks.items()))
        if identity not in self._made:
            self._made[identity] = make(), arguments  # An id is unique while its object lives.
        return self._made[identity][0]
