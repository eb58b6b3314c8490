"""Plugins by name, and back: the same names and options as on the command line."""

from pathlib import Path
from typing import Any

from barrierlab.core import registry
from barrierlab.core.channel import Channel
from barrierlab.core.constituent import Shortened
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import Plugin, options_of


def make_channel(name: str, /, **options: Any) -> Channel:
    """The installed channel of that name, as in `make_channel("barrier", p=1e-5, q=0.01)`."""
    return registry.create("channel", ("channels",), name, options)


def make_code(name: str, /, **options: Any) -> Any:
    """The installed barrier code or constituent code of that name.

    A constituent code also takes `length`, which shortens it.
    """
    return registry.create("code", registry.CODES, name, options)


def make_decoder(name: str, /, **options: Any) -> Decoder:
    """The installed decoder of that name, as in `make_decoder("bp", iterations=50)`."""
    return registry.create("decoder", ("decoders",), name, options)


def describe(key: str, plugin: Plugin, *, paths: bool = True) -> dict[str, Any]:
    """A plugin and its parts as flat config keys with JSON values: `{"channel.q": 0.01, ...}`."""
    if isinstance(plugin, Shortened):
        return describe(key, plugin.parent, paths=paths) | {f"{key}.length": plugin.length}
    flat: dict[str, Any] = {key: registry.name_of(plugin)}
    for option in options_of(type(plugin)):
        value = getattr(plugin, option)
        bare = key in ("code", "decoder") and option in registry.TOP_LEVEL_OPTIONS
        name = option if bare else f"{key}.{option}"
        if isinstance(value, Plugin):
            flat |= describe(name, value, paths=paths)
        elif paths or not isinstance(value, Path):
            flat[name] = _plain(value)
    return flat


def parts_of(plugin: Plugin) -> list[Plugin]:
    """A plugin and all the plugins nested in its options."""
    values = (getattr(plugin, option) for option in options_of(type(plugin)))
    return [plugin, *(p for value in values if isinstance(value, Plugin) for p in parts_of(value))]


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float | str | None) else str(value)
