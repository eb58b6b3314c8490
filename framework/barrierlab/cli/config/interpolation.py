"""Resolves `${key}` in flat configs, with OmegaConf's grammar and resolvers."""

import dataclasses
import logging
import re
from collections.abc import Mapping
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

from barrierlab.cli.config.presets import first_line, nest
from barrierlab.cli.config.schemas import NAME
from barrierlab.core.catalogue import default_of, json_value
from barrierlab.core.passwords import concealed, revealed
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError
from barrierlab.experiments.building import SHARED_KEYS, Value, is_section, key_of
from barrierlab.experiments.saved_configs import FILE_AT, file_at

_REFERENCE = re.compile(r"\$\{\s*([\w.]+)\s*\}")
_TEXT_KEYS = re.compile(r"label|out|plot\.(title|[xy]_label)|tracking\.(uri|experiment)|.*\.path")


class Interpolator:
    """Resolves the configs of one command. `${now:...}` is the same in all of them."""

    def __init__(self, composed: DictConfig) -> None:
        self._composed = composed
        OmegaConf.register_new_resolver(FILE_AT, file_at, replace=True)

    def resolved(self, flat: Mapping[str, Any], keys: type) -> dict[str, Any]:
        """The config with each interpolation replaced. A key that is not set has its default."""
        plain = {key: _plain(key, value) for key, value in flat.items()}
        linked = [key for key, value in plain.items() if "${" in str(value)]
        resolved = dict(flat)
        if not linked:
            return resolved
        plain = _defaults(keys, "") | plain
        for name in _REFERENCE.findall(str([plain[key] for key in linked])):
            plain = default_of(plain, name) | plain
        config = OmegaConf.create(nest({k: v for k, v in plain.items() if k not in linked}))
        if any("hydra" in str(plain[key]) for key in linked):
            config.hydra = self._composed.hydra
        OmegaConf.copy_cache(self._composed, config)
        parents = {key.rpartition(".")[0] for key in plain}
        places = {key: f"{key}.{NAME}" if key in parents else key for key in plain}
        for step in ("set", "read"):
            for key in list(linked):
                try:
                    if step == "set":
                        OmegaConf.update(config, places[key], _rewritten(plain[key], places))
                    else:
                        value = OmegaConf.select(config, places[key], throw_on_missing=True)
                        listed = OmegaConf.is_config(value)
                        value = concealed(value) if isinstance(value, str) else value
                        resolved[key] = OmegaConf.to_object(value) if listed else value
                except OmegaConfBaseException as error:
                    linked.remove(key)
                    _keep_as_text(key, flat[key], error)
        OmegaConf.copy_cache(config, self._composed)
        return resolved

    def links(self, flat: Mapping[str, Any], keys: type, leader: str) -> dict[str, str]:
        """The keys whose values depend on the key `leader`, each with its interpolation."""
        plain = {key: _plain(key, value) for key, value in flat.items() if key != leader}
        if not (linked := {key: value for key, value in plain.items() if "${" in str(value)}):
            return {}
        first, second = (self.resolved({**flat, leader: probe}, keys) for probe in (1, 2))
        return {key: link for key, link in linked.items() if first[key] != second[key]}


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Value):
        is_text = _TEXT_KEYS.fullmatch(key) and value.parsed is not None
        value = value.text if is_text else value.parsed
    if isinstance(value, str) and "${oc." in revealed(value):
        return revealed(value)  # A part of the password is still to be resolved.
    return value


def _defaults(section: type, prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, option in options_of(section).items():
        if is_section(option):
            flat |= _defaults(option.kind, key_of(prefix, name))
        elif option.default is not dataclasses.MISSING:
            flat[key_of(prefix, name)] = json_value(option.default)
    return flat


def _rewritten(link: Any, places: Mapping[str, str]) -> Any:
    """`${decoder}` means the decoder's name, and `${hydra:job.name}` that key of the tree."""
    if isinstance(link, list):
        return [_rewritten(item, places) for item in link]
    if not isinstance(link, str) or "\\${" in link:
        return link
    link = link.replace("${hydra:", "${hydra.")
    return _REFERENCE.sub(lambda match: f"${{{places.get(match[1], match[1])}}}", link)


def _keep_as_text(key: str, value: Any, error: Exception) -> None:
    """Typed text, such as a file name, may only look like an interpolation. Refuse all else."""
    text = value.text if isinstance(value, Value) else str(value)
    meant = {*re.findall(r"\$\{(\w+)", text)} & {*SHARED_KEYS, "hydra", "oc", "now"}
    if not isinstance(value, Value) or (meant and not isinstance(error, GrammarParseError)):
        raise InputError(f"{key}={text}: {first_line(error)}") from None
    note = "note: %s=%s names no key, and so is taken as it is written"
    logging.getLogger("barrierlab").warning(note, key, text)
