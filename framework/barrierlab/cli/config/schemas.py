"""Hydra's config groups, generated from the registry, so that a plugin needs no YAML."""

import dataclasses
from functools import cache
from typing import Any

from hydra.core.config_store import ConfigStore

from barrierlab.core import registry
from barrierlab.core.plugin import options_of
from barrierlab.experiments.building import GROUPS

NAME = "_name_"
"""The field of a config node that says which plugin it is."""


def schema_of(entry: registry.Entry) -> dict[str, Any]:
    """A plugin's name and its plain defaults.

    The node is open and untyped. The declaration checks keys and types when the plugin is made,
    as it does in Python, and knows `Literal`, tuples and `1e6`, which Hydra's typed nodes do not.
    """
    schema: dict[str, Any] = {NAME: entry.name}
    for option in () if entry.problem else options_of(entry.load()).values():
        plain = option.kind in (int, float, bool, str) and option.default is not dataclasses.MISSING
        if plain and option.name not in registry.TOP_LEVEL_OPTIONS:
            schema[option.name] = option.default
    return schema


@cache
def register_schemas() -> None:
    """Store each plugin under every group that it can serve in."""
    store = ConfigStore.instance()
    for group, kinds in GROUPS.items():
        for name, entry in registry.entries(*kinds).items():
            store.store(group=group, name=name, node=schema_of(entry), provider="barrierlab")
