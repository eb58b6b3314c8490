"""Settles the values of a flat config: `${key}` by OmegaConf, and the items of its lists."""

import dataclasses
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

from barrierlab.cli.config.arguments import with_texts
from barrierlab.cli.config.presets import NAME, first_line, nest
from barrierlab.core import registry
from barrierlab.core.catalogue import default_of, json_value
from barrierlab.core.passwords import concealed, revealed
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError
from barrierlab.experiments.building import SHARED_KEYS, Value, declared_keys
from barrierlab.experiments.saved_configs import FILE_AT, file_at

_REFERENCE = re.compile(r"\$\{\s*([\w.]+)\s*\}")
_TEXT_KEYS = re.compile(
    r"label|out|(plot\.)?(title|[xy]_label|overlay|style)|tracking\.(uri|experiment)|.*\.path"
)


def resolved(flat: Mapping[str, Any], keys: type, tree: DictConfig) -> dict[str, Any]:
    """The config with each interpolation replaced. A key that is not set has its default.

    `tree` gives Hydra's node, and keeps the values of resolvers such as `now` between calls.
    """
    plain = {key: _plain(key, value) for key, value in flat.items()}
    linked = {key: value for key, value in plain.items() if "${" in str(value)}
    result = dict(flat)
    if not linked:
        return result
    defaults = {key: option.default for key, option in declared_keys(keys)}
    plain = {k: json_value(x) for k, x in defaults.items() if x is not dataclasses.MISSING} | plain
    for name in _REFERENCE.findall(str(linked)):
        plain = default_of(plain, name) | plain
    config = OmegaConf.create(nest({key: plain[key] for key in plain if key not in linked}))
    if "hydra" in str(linked):
        config.hydra = tree.hydra
    OmegaConf.register_new_resolver(FILE_AT, file_at, replace=True)
    OmegaConf.copy_cache(tree, config)
    parents = {key.rpartition(".")[0] for key in plain}
    places = {key: f"{key}.{NAME}" if key in parents else key for key in plain}
    for key, link in list(linked.items()):
        try:
            OmegaConf.update(config, places[key], _rewritten(link, places))
        except GrammarParseError as error:
            _keep_as_text(key, flat[key], error)
            del linked[key]
    for key in linked:
        try:
            value = OmegaConf.select(config, places[key], throw_on_missing=True)
            value = OmegaConf.to_object(value) if OmegaConf.is_config(value) else value
            result[key] = concealed(value) if isinstance(value, str) else value
        except OmegaConfBaseException as error:
            _keep_as_text(key, flat[key], error)
    OmegaConf.copy_cache(config, tree)
    return result


def links(flat: Mapping[str, Any], leader: str, keys: type, tree: DictConfig) -> dict[str, str]:
    """The keys whose values depend on the key `leader`, each with its interpolation."""
    first, second = (resolved({**flat, leader: probe}, keys, tree) for probe in (1, 2))
    changed = [key for key in flat if key != leader and first[key] is not flat[key]]
    return {key: _plain(key, flat[key]) for key in changed if first[key] != second[key]}


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, Value):
        is_text = _TEXT_KEYS.fullmatch(key) and not isinstance(value.parsed, list | None)
        value = value.text if is_text else value.parsed
    if isinstance(value, str) and "${oc." in revealed(value):
        return revealed(value)  # A part of the password is still to be resolved.
    return value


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


def with_declared_items(flat: Mapping[str, Any]) -> dict[str, Any]:
    """A config whose lists hold text where the option takes text, and numbers elsewhere."""

    def item_of(value: Any, is_text: bool) -> Any:
        if isinstance(value, list):
            return [item_of(each, is_text) for each in value]
        if isinstance(value, Value):
            is_scalar = isinstance(value.parsed, int | float)
            return value.text if is_text and is_scalar else value.parsed
        return value

    result = dict(flat)
    for key, value in flat.items():
        option = str(_plain("", flat.get("scan.key"))) if key == "scan.values" else key
        if isinstance(value, list):
            result[key] = item_of(value, _takes_text(option, flat))
        elif isinstance(value, Value) and isinstance(value.parsed, list):
            items = item_of(with_texts(value.parsed, value.text), _takes_text(option, flat))
            result[key] = value._replace(parsed=items)
    return result


def _takes_text(key: str, flat: Mapping[str, Any]) -> bool:
    owner, _, name = key.rpartition(".")
    entry = registry.entries(*registry.KINDS).get(str(_plain("", flat.get(owner))))
    option = options_of(entry.load()).get(name) if entry and not entry.problem else None
    return option.kind in (str, Path) if option else bool(_TEXT_KEYS.fullmatch(key))
