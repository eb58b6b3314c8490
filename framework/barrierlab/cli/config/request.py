"""From a command's arguments to checked objects: the one way in for every command."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import yaml

from barrierlab.cli.config.arguments import (
    MAX_JOBS,
    Arguments,
    Value,
    parse_arguments,
    parse_values,
)
from barrierlab.cli.config.building import GROUPS, Builder, is_section, key_of
from barrierlab.cli.config.presets import Presets, interpolated, nest
from barrierlab.core import registry
from barrierlab.core.catalogue import describe
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, suggestion

_Keys = TypeVar("_Keys")
# A preset serves every command, so each command passes over the keys of the others.
_SHARED = {
    *GROUPS,
    *("alphabet", "assume", "scan", "stop", "search", "sampler", "messages", "seed", "workers"),
    *("executor", "out", "tracking", "plot", "label"),
}


@dataclass(frozen=True)
class Setup(Generic[_Keys]):
    """What one config describes. A part that the command does not use is None.

    Attributes:
        keys: The command's own keys.
        assume: The channel's options that the decoder believes in place of the true ones.
    """

    keys: _Keys
    code: Any = None
    channel: Any = None
    decoder: Any = None
    assume: Any = None

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, flat, with JSON values."""
        flat: dict[str, Any] = {}
        for part in ("code", "channel", "decoder"):
            if (plugin := getattr(self, part)) is not None:
                flat |= describe(part, plugin)
        flat |= {f"assume.{name}": value for name, value in (self.assume or {}).items()}
        return flat | _section_values(self.keys, "")


def _section_values(section: Any, prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    kind: type = type(section)
    for name, option in options_of(kind).items():
        key, value = key_of(prefix, name), getattr(section, name)
        if is_section(option):
            flat |= _section_values(value, key)
        elif isinstance(value, tuple):
            flat[key] = list(value)
        else:
            flat[key] = value if isinstance(value, int | float | None) else str(value)
    return flat


def load(arguments: Sequence[str], keys: type[_Keys], uses: Sequence[str] = ()) -> Setup[_Keys]:
    """The objects that a command line describes, for a command that does one job.

    `uses` names the `building.PARTS` to make. An override that has no effect is refused.
    """
    request = Request(parse_arguments(arguments), sweeps=False)
    request.refuse_names()
    setup = request.build(request.configs[0], keys, uses)
    request.finish([setup])
    return setup


class Request:
    """A command line, expanded into one flat config a job.

    Attributes:
        presets: The config tree of the first job, which also holds the launcher.
        is_sweep: Whether `-m` or a preset asked for several jobs.
    """

    def __init__(
        self, arguments: Arguments, *, sweeps: bool, bases: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        """`bases` take the place of the defaults, for a command that starts from saved points."""
        self.arguments, self.is_sweep = arguments, arguments.multirun
        self.configs: list[dict[str, Any]] = []
        self._builders: list[Builder] = []
        self._made: dict[str, Any] = {}
        self._required = dict.fromkeys(arguments.overrides, "")
        self._loose: set[str] = set()
        if not sweeps and (arguments.multirun or arguments.hydra):
            raise InputError("this command does one job: it takes neither -m nor a launcher")
        overrides = dict(arguments.overrides)
        for index, preset in enumerate(overrides.pop("experiment", [Value(None, "")])):
            name = None if preset.parsed is None else preset.text
            presets = Presets(name, arguments.config_dirs, arguments.hydra)
            if index == 0:
                self.presets = presets
            swept = presets.sweep if sweeps else {}
            self.is_sweep |= bool(swept)
            axes = {key: parse_values(key, text) for key, text in swept.items()} | overrides
            for base in bases or [presets.flat]:
                self._expand(presets, base, axes)
        self._required.pop("experiment", None)
        for key, values in arguments.overrides.items():
            if len(values) > 1 and not self.is_sweep:
                advice = "add -m to sweep them" if sweeps else "give one"
                raise InputError(f"{key} has {len(values)} values; {advice}, or write a list [a,b]")

    def _expand(
        self, presets: Presets, base: Mapping[str, Any], axes: dict[str, list[Value]]
    ) -> None:
        if (jobs := len(self.configs) + math.prod(map(len, axes.values()))) > MAX_JOBS:
            raise InputError(f"the sweep has {jobs:,} jobs; the limit is {MAX_JOBS:,}")
        options = {key: [] if "." in key else presets.options(key) for key in axes}
        self._loose |= {group for group in GROUPS if base.get(group) is None}
        for choice in itertools.product(*axes.values()):
            flat, plain = dict(base), {}
            for key, value in zip(axes, choice, strict=True):
                plugins = registry.entries(*GROUPS.get(key, ()))
                if value.text in options[key] and value.text not in plugins:
                    _lay_over(flat, presets.option(key, value.text), key)
                    self._required.pop(key if key not in GROUPS else "", None)
                elif options[key] and value.text not in plugins and value.parsed is not None:
                    advice = suggestion(value.text, options[key])
                    raise InputError(f"{key}={value.text} is not installed; {advice}")
                else:
                    plain[key] = value
            # Plugins first, so that the order of the overrides does not matter.
            for key, value in sorted(plain.items(), key=lambda item: item[0].count(".")):
                if flat.get(key) not in (None, value.text):
                    _drop_options(flat, key)
                flat[key] = value
            self.configs.append(interpolated(flat))

    def refuse_names(self) -> None:
        """For a command that takes overrides alone."""
        for name in self.arguments.names:
            raise InputError(f"{name} is not an override; write KEY=VALUE, with no spaces around =")

    def build(
        self, flat: Mapping[str, Any], keys: type[_Keys], uses: Sequence[str] = ()
    ) -> Setup[_Keys]:
        """Make the command's own keys and the parts that it uses."""
        builder = Builder(flat, folders=self.presets.folders, made=self._made)
        self._builders.append(builder)
        own = builder.section(keys)
        code = builder.code() if "code" in uses else None
        channel: Any = builder.channel() if "channel" in uses else None
        assume = builder.assumed(channel) if "assume" in uses else None
        decoder = builder.decoder(code, channel) if "decoder" in uses else None  # type: ignore[arg-type]
        return Setup(own, code, channel, decoder, assume)

    def require(self, key: str, named_by: str, *, instead: str) -> None:
        """Have `finish` refuse a key, such as the scanned one, that no job has."""
        if key in self.arguments.overrides:
            raise InputError(f"{key} would have no effect, as it is the {named_by}; {instead}")
        self._required[key] = f"{named_by}="

    def finish(self, setups: Iterable[Setup[Any]]) -> None:
        """Refuse keys that no job has used. With `--cfg job`, print the configs and exit."""
        known = set().union(*(builder.known for builder in self._builders))
        for key, origin in self._required.items():
            if key not in known:
                raise InputError(f"{origin}{self._unused(key, known)}")
        used = {key.partition(".")[0] for key in known} - self._loose
        for key in dict.fromkeys(key for config in self.configs for key in config):
            top = key.partition(".")[0]
            given = any(config.get(key) is not None for config in self.configs)
            if given and key not in known and (top in used or top not in _SHARED):
                raise self._unused(key, known)
        if self.arguments.show_config:
            print(yaml.safe_dump_all([nest(s.config) for s in setups], sort_keys=False), end="")
            raise SystemExit(0)

    def _unused(self, key: str, known: set[str]) -> InputError:
        parent, top = key.rpartition(".")[0], key.partition(".")[0]

        def chosen(group: str) -> str:
            names = dict.fromkeys(b.chosen[group] for b in self._builders if group in b.chosen)
            return f"{group}={','.join(names)}" if names else ""

        siblings = [name for name in known if name.startswith(f"{parent}.")]
        if parent and chosen(parent):
            advice = suggestion(key[len(parent) + 1 :], (s[len(parent) + 1 :] for s in siblings))
            return InputError(f"{key} is not an option of {chosen(parent)}; {advice}")
        if top in _SHARED and not any(name.partition(".")[0] == top for name in known):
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


def _drop_options(flat: dict[str, Any], group: str) -> None:
    """What was set for one plugin does not carry over to another."""
    for key in [key for key in flat if key.startswith(f"{group}.")]:
        del flat[key]


def _lay_over(flat: dict[str, Any], option: Mapping[str, Any], group: str) -> None:
    for key in {group, *(key for key in option if key in GROUPS)}:
        _drop_options(flat, key)
    flat.update(option)
