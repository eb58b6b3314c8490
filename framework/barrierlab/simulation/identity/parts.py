"""The fingerprint of one of a task's plugins: its options, its parts, and those it gets by name."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.algebra import StoredMatrix
from barrierlab.core import catalogue, registry
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import FACTOR_NAMES, OverFactors
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.sources.definitions import Writes
from barrierlab.sources.fingerprint import Fingerprint

_MAKERS: dict[Any, tuple[str, ...]] = {
    catalogue.make_channel: ("channels",),
    catalogue.make_code: registry.CODES,
    catalogue.make_decoder: ("decoders",),
}
_MAX_PASSES = 5
_written: dict[type, Writes] = {}
_USUAL = ("usual_decoder", "usual_erasure_decoder")


class Survey(NamedTuple):
    """A plugin's fingerprint.

    Attributes:
        option_files: For each option that names files, where they are in `found.files`.
    """

    found: Fingerprint
    option_files: dict[str, slice]


def parts_by_key(key: str, plugin: Plugin) -> Iterator[tuple[str, Plugin]]:
    """A plugin and those nested in it, each with its config key."""
    yield key, plugin
    nested = {name: getattr(plugin, name) for name in options_of(type(plugin))}
    if isinstance(plugin, OverFactors):
        # Its recipe need have no matrix of its own.
        nested = dict(zip(FACTOR_NAMES, plugin.factors, strict=True))
    if isinstance(plugin, BarrierCode):
        # A code may choose its parts itself, and then they are not among its options.
        chosen = {"indicator_code": plugin.indicator_code, "residual_code": plugin.residual_code}
        nested |= {
            k: v for k, v in chosen.items() if all(v is not each for each in nested.values())
        }
    for name, value in nested.items():
        if isinstance(value, Plugin):
            bare = key in ("code", "decoder") and name in registry.TOP_LEVEL_OPTIONS
            yield from parts_by_key(name if bare else f"{key}.{name}", value)


def keeps_its_matrix(plugin: Plugin) -> bool:
    """Whether a code has one file, and carries the matrix that it read, which stands for it."""
    paths = [name for name in options_of(type(plugin)) if isinstance(getattr(plugin, name), Path)]
    if len(paths) != 1 or not isinstance(plugin, Code):
        return False
    return any(isinstance(value, StoredMatrix) for value in plugin.__getstate__().values())


def survey(key: str, plugin: Plugin, code: Code) -> Survey:
    """Follow a plugin to all that it can reach. `code` names the usual decoders."""
    for _ in range(_MAX_PASSES):
        found, option_files = Fingerprint(_written.get(type(plugin)), tuple(_MAKERS)), {}
        text_options = set()
        for label, part in parts_by_key(key, plugin):
            found.add(type(part))
            if isinstance(part, Channel) and (table := part.saved_table()) is not None:
                found.add_named(f"{label}.path", table)
                continue
            for name in options_of(type(part)):
                value, before = getattr(part, name), len(found.files)
                if isinstance(value, str):
                    text_options.add(name)
                found.write(name, isinstance(value, Plugin))
                if isinstance(value, Path) and keeps_its_matrix(part):
                    continue
                if not isinstance(value, Plugin):
                    found.add_named(f"{label}.{name}", value)
                if len(found.files) > before:
                    option_files[f"{label}.{name}"] = slice(before, len(found.files))
        _add_plugins_got_by_name(found, text_options, code)
        found.finish()
        # Which variables the code writes is known only at the end, but matters from the start.
        _written[type(plugin)] = found.written
        if not found.assumed_wrongly():
            break
    else:
        found.problems.append("its caches cannot be told from its settings")
    return Survey(found, option_files)


def _add_plugins_got_by_name(found: Fingerprint, text_options: set[str], code: Code) -> None:
    """Add each installed plugin that a call of `make_decoder` or its like might give."""
    added: set[tuple[tuple[str, ...], str]] = set()
    while True:
        found.follow()
        wanted = set()
        for maker, usage, argument in found.lookups:
            kinds = _MAKERS[maker]
            known = registry.entries(*kinds).keys()
            if isinstance(argument, str):
                names = {argument}
            elif argument and len(argument) == 2 and argument[1] in text_options:
                names = found.strings
            elif not usage.names.isdisjoint(_USUAL):
                names = usage.strings | _usual_decoders(code, found)
            else:
                names = set(known)
            wanted |= {(kinds, name) for name in known & names}
        if wanted <= added:
            return
        for kinds, name in sorted(wanted - added):
            entry = registry.entries(*kinds)[name]
            found.roots.append(name)
            found.add((name, None if entry.problem else entry.load()))
        added |= wanted


def _usual_decoders(code: Code, found: Fingerprint) -> set[str]:
    """The names that the code and its parts give, or might give for a code derived from them."""
    parts = [part for _, part in parts_by_key("code", code) if isinstance(part, Code)]
    names = {getattr(part, name) for part in parts for name in _USUAL}
    made = [each for each in found.classes if issubclass(each, Code)]
    for cls in {base for each in (*map(type, parts), *made) for base in each.__mro__}:
        for member in (vars(cls).get(name) for name in _USUAL):
            function = getattr(member, "fget", None) or getattr(member, "func", None)
            constants = function.__code__.co_consts if inspect.isfunction(function) else [member]
            names |= {each for each in constants if isinstance(each, str)}
    return names
