"""Plugins by name, and back: the same names and options as on the command line."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from barrierlab.core import registry
from barrierlab.core.as_sent import unmatched
from barrierlab.core.channel import Channel
from barrierlab.core.decoder import Decoder
from barrierlab.core.passwords import concealed
from barrierlab.core.plugin import Option, Plugin, options_of
from barrierlab.errors import OptionError, suggestion


def make_channel(name: str, /, **options: Any) -> Channel:
    """The installed channel of that name.

    Args:
        name: As `barrierlab list channels` shows it.
        **options: The channel's options.

    Returns:
        The channel, with its options checked.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_channel("barrier", p=1e-5, q=0.01).q
        0.01
    """
    return registry.create("channel", ("channels",), name, options)


def make_code(name: str, /, **options: Any) -> Any:
    """The installed barrier code or constituent code of that name.

    Args:
        name: As `barrierlab list codes` shows it.
        **options: The code's options. A constituent code also takes those of `rate_matched`.

    Returns:
        A `BarrierCode` or a `ConstituentCode`. Its matrices are built when first needed.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming", m=3)
        >>> hamming.n, hamming.k
        (7, 4)
        >>> bl.make_code("composite", indicator=hamming, residual=hamming).alphabet
        3
    """
    return registry.create("code", registry.CODES, name, options)


def make_decoder(name: str, /, **options: Any) -> Decoder:
    """The installed decoder of that name.

    Args:
        name: As `barrierlab list decoders` shows it.
        **options: The decoder's options.

    Returns:
        The decoder's description. `prepare(code)` gives the function that decodes.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_decoder("bp", iterations=50).iterations
        50
    """
    return registry.create("decoder", ("decoders",), name, options)


def list_plugins(kind: str | None = None) -> dict[str, type]:
    """The installed plugins that can be used, as the command `list` shows them.

    Args:
        kind: "channels", "codes", "barrier_codes", "constituent_codes" or "decoders". By default
            all of them.

    Returns:
        Each plugin's class by its name. `help` on a class shows its options.

    Examples:
        >>> import barrierlab as bl
        >>> bl.list_plugins("channels")["bsc"](p=0.1) == bl.make_channel("bsc", p=0.1)
        True
    """
    kinds = {"codes": registry.CODES} | {name: (name,) for name in registry.KINDS}
    if kind is not None and kind not in kinds:
        raise OptionError("kind", kind, f"is not a kind of plugin; {suggestion(str(kind), kinds)}")
    wanted = registry.KINDS if kind is None else kinds[kind]
    entries = (entry for each in wanted for entry in registry.entries(each).values())
    return {entry.name: entry.load() for entry in entries if not entry.problem}


def option_key(key: str, option: str) -> str:
    """The config key of an option of the plugin at `key`: `channel.q`, but `indicator`."""
    bare = key in ("code", "decoder") and option in registry.TOP_LEVEL_OPTIONS
    return option if bare else f"{key}.{option}"


def describe(
    key: str,
    plugin: Plugin,
    *,
    convert: Callable[[Any], Any] | None = None,
    omit: Callable[[Option, Any], bool] | None = None,
) -> dict[str, Any]:
    """A plugin and its parts as flat config keys with JSON values: `{"channel.q": 0.01, ...}`.

    `convert` takes the place of `json_value`. `omit(option, value)` picks options to leave out.
    """
    plugin, matching = unmatched(plugin)
    flat: dict[str, Any] = {key: registry.name_of(plugin)}
    for option in options_of(type(plugin)).values():
        name, value = option_key(key, option.name), getattr(plugin, option.name)
        if omit and omit(option, value):
            continue
        if isinstance(value, Plugin):
            flat |= describe(name, value, convert=convert, omit=omit)
        else:
            flat[name] = (convert or json_value)(value)
    for name, value in matching.items():
        flat[f"{key}.{name}"] = (convert or json_value)(value)
    return flat


def default_of(flat: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The flat keys of an option's default, if an installed plugin in `flat` has that option."""
    owner, _, name = key.rpartition(".")
    if key in registry.TOP_LEVEL_OPTIONS:
        owner = "decoder" if key.endswith("_decoder") else "code"
    if not isinstance(flat.get(owner), str) or owner == "assume":
        return {}
    for kind in registry.KINDS:
        entry = registry.entries(kind).get(flat[owner])
        option = options_of(entry.load()).get(name) if entry and not entry.problem else None
        if option and option.default is not dataclasses.MISSING:
            default = option.default
            nested = isinstance(default, Plugin)
            return describe(key, default) if nested else {key: json_value(default)}
    return {}


def parts_of(plugin: Plugin) -> list[Plugin]:
    """A plugin and all the plugins nested in its options."""
    values = (getattr(plugin, option) for option in options_of(type(plugin)))
    return [plugin, *(p for value in values if isinstance(value, Plugin) for p in parts_of(value))]


def json_value(value: Any) -> Any:
    """An option's value as a config holds it: tuples as lists, objects as text, no password."""
    if isinstance(value, tuple | list):
        return [json_value(item) for item in value]
    # YAML and OmegaConf take no subclass of str or float.
    if isinstance(value, str | float):
        return concealed("".join(value)) if isinstance(value, str) else float(value)
    return value if isinstance(value, int | None) else str(value)
