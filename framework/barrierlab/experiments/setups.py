"""What a flat config describes, as checked objects, and which of its keys had no effect."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from barrierlab.core import registry
from barrierlab.core.assumption import Fit
from barrierlab.core.catalogue import describe, json_value
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import GROUPS, Builder, is_section, key_of

_Keys = TypeVar("_Keys")
SHARED_KEYS = {
    *GROUPS,
    *("alphabet", "assume", "scan", "stop", "search", "sampler", "messages", "seed", "workers"),
    *("executor", "out", "tracking", "plot", "label", "objective", "crc", "overwrite"),
}
"""A preset serves every command, so each command passes over these keys of the others."""


@dataclass(frozen=True)
class Setup(Generic[_Keys]):
    """What one config describes. A part that the command does not use is None.

    Attributes:
        keys: The command's own keys.
        assume: The channel that the decoder believes in, or the options in which that differs.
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
        if isinstance(self.assume, Mapping):
            flat |= {f"assume.{name}": json_value(value) for name, value in self.assume.items()}
        elif isinstance(self.assume, Fit):
            flat |= self.assume.config
        elif self.assume is not None:
            flat |= describe("assume", self.assume)
            if type(self.assume) is type(self.channel):
                del flat["assume"]  # Its options say all, and the config then runs as a preset.
        return flat | section_values(self.keys)


def section_values(section: Any, prefix: str = "") -> dict[str, Any]:
    """A dataclass of keys as a flat config. A key marked as added is there only if it is set."""
    flat: dict[str, Any] = {}
    kind: type = type(section)
    for name, option in options_of(kind).items():
        key, value = key_of(prefix, name), getattr(section, name)
        if is_section(option):
            flat |= section_values(value, key)
        elif not (option.added and option.is_default(value)):
            flat[key] = json_value(value)
    return flat


class Setups:
    """Builds many configs. They share equal plugins, so that a code is constructed once.

    Attributes:
        known: Every key that some config's plugins looked for. Any other has had no effect.
    """

    def __init__(
        self, folders: Sequence[Path] = (), unlisted: Mapping[str, type] | None = None
    ) -> None:
        """The arguments are those of `Builder`."""
        self.folders, self.unlisted = folders, unlisted
        self.known: set[str] = set()
        self._chosen: dict[str, dict[str, None]] = {}
        self._made: dict[Any, Any] = {}

    def build(
        self, flat: Mapping[str, Any], keys: type[_Keys] | _Keys, uses: Sequence[str] = ()
    ) -> Setup[_Keys]:
        """Make the parts in `uses`, and the command's own keys unless they are given ready."""
        builder = Builder(flat, folders=self.folders, made=self._made, unlisted=self.unlisted)
        own: Any = builder.section(keys) if isinstance(keys, type) else keys
        code: Any = builder.code() if "code" in uses else None
        channel: Any = builder.channel() if "channel" in uses else None
        assume = builder.assumed(channel) if "assume" in uses else None
        decoder = builder.decoder(code, channel) if "decoder" in uses else None
        self.known |= builder.known
        for group, name in builder.chosen.items():
            self._chosen.setdefault(group, {})[name] = None
        return Setup(own, code, channel, decoder, assume)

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
