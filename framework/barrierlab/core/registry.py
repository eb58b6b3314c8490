"""Finds plugins, ours too, by entry point."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from pkgutil import resolve_name
from typing import Any

from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, OptionError, PluginError, suggestion

# Each entry-point group `barrierlab.<kind>`, and the classes that its plugins derive from.
_BASES = {
    "channels": ["channel:Channel"],
    "constituent_codes": ["constituent:ConstituentCode"],
    # A mapped code is listed with these: it too puts constituents on cells, and is none.
    "barrier_codes": ["barrier:BarrierCode", "mapping:MappedCode"],
    "decoders": ["decoder:Decoder"],
}
KINDS = tuple(_BASES)
CODES = ("barrier_codes", "constituent_codes")


@dataclass(frozen=True)
class PluginEntry:
    """A name in an entry-point group, with every installed package that claims it."""

    kind: str
    name: str
    points: tuple[metadata.EntryPoint, ...]

    @cached_property
    def packages(self) -> dict[str, str]:
        """The version of each package that claims the name."""
        return {point.dist.name: point.dist.version for point in self.points if point.dist}

    @property
    def problem(self) -> str | None:
        """Why the plugin cannot be used, if it cannot."""
        return self._loaded if isinstance(self._loaded, str) else None

    def load(self) -> Any:
        """The plugin's class."""
        if self.problem:
            raise PluginError(f"the plugin {self.name} is disabled: {self.problem}")
        return self._loaded

    @cached_property
    def _loaded(self) -> type | str:
        owners = " and ".join(f"{name} {version}" for name, version in self.packages.items())
        if len(self.points) > 1:
            return f"both {owners} use that name; uninstall one of them"
        bases = tuple(resolve_name(f"barrierlab.core.{base}") for base in _BASES[self.kind])
        name = bases[0].__name__
        try:
            plugin = self.points[0].load()
            if not (isinstance(plugin, type) and issubclass(plugin, bases)):
                return f"{self.points[0].value} of {owners} is not a subclass of barrierlab.{name}"
            options_of(plugin)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            return f"importing {self.points[0].value} of {owners} raised {cause}"
        return plugin


@cache
def _installed() -> Any:  # The type differs between Python 3.11 and 3.12.
    return metadata.entry_points()


@cache
def entries(*kinds: str) -> dict[str, PluginEntry]:
    """The plugins of some kinds, by name. Nothing is imported until an entry is loaded."""
    found: dict[str, PluginEntry] = {}
    for kind in kinds:
        for point in sorted(_installed().select(group=f"barrierlab.{kind}"), key=lambda p: p.name):
            earlier = found[point.name].points if point.name in found else ()
            found[point.name] = PluginEntry(kind, point.name, (*earlier, point))
    return found


def create(key: str, kinds: tuple[str, ...], name: str, options: dict[str, Any]) -> Any:
    """Make a plugin by name. Errors name its options under `key`, as the config does."""
    known = entries(*kinds)
    if name not in known:
        raise InputError(f"{key}={name} is not installed; {suggestion(str(name), known)}")
    plugin, options = known[name].load(), dict(options)
    keys = matching_keys(plugin) if known[name].kind == "constituent_codes" else {}
    matching = {each: options.pop(each) for each in keys if each in options}
    made = instantiate(key, name, plugin, options)
    with errors_under(key):
        return made.rate_matched(**matching) if matching else made


def matching_keys(plugin: type) -> dict[str, str]:
    """The keys that a constituent code takes beside its own options, and their meanings."""
    keys = {
        "length": "Shorten the code to this length.",
        "shortened": "Positions that are fixed at 0 and left out, from 0: as in [500-519,600].",
        "punctured": "Positions that are not sent, counted before shortening: as in [0-103,1200-].",
    }
    return {key: text for key, text in keys.items() if key not in options_of(plugin)}


def instantiate(key: str, name: str, plugin: type, options: dict[str, Any]) -> Any:
    """Make a plugin of a class, which users know by that name."""
    declared = options_of(plugin)
    for option in options.keys() - declared.keys():
        advice = suggestion(option, declared)
        raise InputError(f"{key}={name} has no option {option}; {advice}")
    for each in declared.values():
        if each.default is dataclasses.MISSING and each.name not in options:
            missing = each.name if each.name in TOP_LEVEL_OPTIONS else f"{key}.{each.name}"
            raise InputError(f"{key}={name} needs a value for {missing}")
    with errors_under(key):
        return plugin(**options)


@contextlib.contextmanager
def errors_under(key: str) -> Iterator[None]:
    """Names a plugin's bad option by its config key."""
    try:
        yield
    except OptionError as error:
        if error.option.partition(".")[0] in TOP_LEVEL_OPTIONS:
            raise
        raise error.under(key) from None


TOP_LEVEL_OPTIONS = ("alphabet", "indicator", "residual", "indicator_decoder", "residual_decoder")
"""Options of the code or the decoder that the config names with no prefix."""


def entry_of(plugin: object) -> PluginEntry | None:
    """The entry that a plugin object was declared by; None for a class with no entry point."""
    wanted = type(plugin)
    package = wanted.__module__.partition(".")[0]
    for kind in KINDS:
        for entry in entries(kind).values():
            point = entry.points[0]
            near = point.module.partition(".")[0] == package and point.attr == wanted.__name__
            if near and entry._loaded is wanted:
                return entry
    return None


def name_of(plugin: object) -> str:
    """The name that users know a plugin object by."""
    entry = entry_of(plugin)
    return entry.name if entry else type(plugin).__name__
