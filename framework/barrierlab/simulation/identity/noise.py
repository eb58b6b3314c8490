"""A channel as the seed of its noise. This is a stored format: any change moves users' frames."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.core.registry import name_of
from barrierlab.digests import UnidentifiableError, digest_of_path
from barrierlab.simulation.identity.values import digest_of_value

_NUMPY_DEFAULTS: dict[str, Any] = {
    **{"precision": 8, "threshold": 1000, "edgeitems": 3, "linewidth": 75, "suppress": False},
    **{"sign": "-", "floatmode": "maxprec", "legacy": False, "formatter": None},
}


def channel_as_text(channel: Channel) -> dict[str, Any]:
    """The channel's flat options, in a form that is the same in every process and folder."""
    table = channel.saved_table()
    if table is not None:
        return {"channel": name_of(channel), "table": table}
    with np.printoptions(**_NUMPY_DEFAULTS):
        flat = describe("channel", channel)
    for key, value, is_unused in _options("channel", channel):
        if is_unused:
            flat = {
                name: text for name, text in flat.items() if not f"{name}.".startswith(f"{key}.")
            }
        elif isinstance(value, Plugin):
            continue
        elif key in flat and (_holds_path_or_set(value) or " at 0x" in str(flat[key])):
            flat[key] = _digest(value)
    return flat


def channel_digest(channel: Channel) -> list[str]:
    """Digests of the options that text does not pin down, such as long arrays."""
    if channel.saved_table() is not None:
        return []
    values = (value for _, value, is_unused in _options("channel", channel) if not is_unused)
    return [_digest(value) for value in values if not _is_plain(value)]


def _options(key: str, plugin: Plugin) -> Iterator[tuple[str, Any, bool]]:
    """Each option at any depth, and whether it was added after a release and is at its default."""
    for name, option in options_of(type(plugin)).items():
        value = getattr(plugin, name)
        is_optional = option.added and option.default is not dataclasses.MISSING
        is_unused = is_optional and _digest(value) == _digest(option.convert(option.default))
        yield f"{key}.{name}", value, is_unused
        if isinstance(value, Plugin) and not is_unused:
            yield from _options(f"{key}.{name}", value)


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | Plugin | None)


def _holds_path_or_set(value: Any) -> bool:
    if isinstance(value, tuple | list | dict):
        return any(map(_holds_path_or_set, value.values() if isinstance(value, dict) else value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return any(_holds_path_or_set(getattr(value, f.name, 0)) for f in dataclasses.fields(value))
    has_text = isinstance(value, set | frozenset) and not all(type(each) is int for each in value)
    return has_text or isinstance(value, Path)


def _digest(value: Any) -> str:
    try:
        return digest_of_path(value) if isinstance(value, Path) else digest_of_value(value)
    except UnidentifiableError:
        return type(value).__name__  # The identity says why no counts are continued.
