"""Hydra's own keys and flags: each acts, is refused, or is said to have no effect."""

import argparse
import contextlib
import dataclasses
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.cli.config import presets
from barrierlab.cli.config.arguments import INFO_TOPICS
from barrierlab.cli.config.passwords import change_texts, shown
from barrierlab.errors import InputError
from barrierlab.experiments.folders import literal, yaml_text

_logger = logging.getLogger("barrierlab")
_DATED_FOLDER = "outputs/${now:%Y-%m-%d_%H-%M-%S}"  # as conf/hydra_defaults.yaml has it
_NEVER_ACTS = re.compile(
    r"hydra[./]((hydra_)?help|runtime|overrides|job\.(config_name|override_dirname|id|num))\b"
)
_FOR_ONE_JOB = ("hydra.run.dir", "hydra.mode")


def check(line: argparse.Namespace, tree: DictConfig, *, sweeps: bool, is_sweep: bool) -> None:
    """Refuse or point out the typed keys that cannot act, and set the mode."""
    if is_sweep and not sweeps:
        raise InputError("this command does one job: it takes no -m or hydra.mode=MULTIRUN")
    if is_sweep and line.run:
        raise InputError("--run asks for a single job, but the config asks for a sweep")
    unused = ("hydra.run.dir",) if is_sweep else ("hydra.sweep.dir", "hydra.sweep.subdir")
    for key in _typed_keys(line):
        if not sweeps and key not in _FOR_ONE_JOB:
            raise InputError(f"{key} would have no effect: this command does one job")
        if key in unused:
            _logger.warning("warning: %s has no effect here; use out", key)
        elif _NEVER_ACTS.match(key) or not _is_declared(key, tree):
            _logger.warning("warning: %s has no effect: Hydra does not read it", key)
    if tree.hydra.sweeper.get("params") and not sweeps:
        _logger.warning("warning: hydra.sweeper.params has no effect: this command does one job")
    tree.hydra.mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
    note_overrides(tree, [f"{key}={text}" for key, text in line.typed.items()])


def _is_declared(key: str, tree: DictConfig) -> bool:
    """With a `+`, Hydra takes a key that its schema lacks. Only a plugin may have a use for one."""
    parent, _, name = key.rpartition(".")
    node = OmegaConf.select(tree, parent)
    schema: Any = OmegaConf.get_type(node)
    if not dataclasses.is_dataclass(schema) or name in schema.__dataclass_fields__:
        return True
    is_plugins = parent in ("hydra.launcher", "hydra.sweeper")
    if is_plugins and ".Basic" in node._target_:
        raise InputError(f"{key} needs a plugin that has it, as in hydra/launcher=joblib")
    return is_plugins


def _typed_keys(line: argparse.Namespace) -> list[str]:
    return [each.lstrip("+~").partition("=")[0] for each in line.hydra]


def chosen_out(line: argparse.Namespace, tree: DictConfig, has_out: bool) -> dict[str, str]:
    """`hydra.run.dir` or `hydra.sweep.dir`, whichever applies, if the user has set it."""
    key = "hydra.sweep.dir" if tree.hydra.mode == RunMode.MULTIRUN else "hydra.run.dir"
    folder = presets.flatten(OmegaConf.to_container(tree.hydra), "hydra").get(key, _DATED_FOLDER)
    if folder == _DATED_FOLDER:
        return {}
    if not has_out and key in _typed_keys(line):
        raise InputError(f"{key} would have no effect: this command has no out")
    return {key: str(folder)}


def note_overrides(tree: DictConfig, overrides: Sequence[str]) -> None:
    """Set the keys that Hydra derives from a job's overrides."""
    style = tree.hydra.job.config.override_dirname
    kept = (each for each in overrides if each.partition("=")[0] not in style.exclude_keys)
    name = style.item_sep.join(sorted(each.replace("=", style.kv_sep, 1) for each in kept))
    tree.hydra.job.override_dirname = literal(name)
    tree.hydra.overrides.task = literal(list(overrides))


def job_tree(flat: Mapping[str, Any], tree: DictConfig) -> DictConfig:
    """A job's resolved config as Hydra hands it on: nested, with a copy of Hydra's node."""
    config = OmegaConf.create(presets.nest({key: literal(value) for key, value in flat.items()}))
    config.hydra = tree.hydra
    OmegaConf.copy_cache(tree, config)
    return config


def print_configs(
    line: argparse.Namespace,
    tree: DictConfig,
    folders: Sequence[Path],
    configs: Sequence[Mapping[str, Any]],
) -> None:
    """Answer `--cfg` or `--info`. `configs` are the jobs', resolved."""
    topics = INFO_TOPICS if line.info == "all" else [line.info or "config"]
    choices = {key: name for key, name in tree.hydra.runtime.choices.items() if name}
    choices |= {k: v for k, v in line.typed.items() if v in presets.group_options(k, folders)}
    picks = [f"{k}={v}" for k, v in choices.items() if k in tree.hydra.runtime.choices]
    for topic in topics:
        if topic != "config":
            with presets.searching(folders) as search_path, logging_restored():
                # Hydra has no public call for --info. This is the one that its own flag makes.
                application: Any = GlobalHydra.instance().hydra
                application.show_info(topic, "config", [*search_path, *picks])
    if "config" in topics:
        documents = [
            _shown(line, flat, tree) for flat in configs[: 1 if line.cfg == "hydra" else None]
        ]
        print(yaml_text(documents).removesuffix("...\n"), end="")


def _shown(line: argparse.Namespace, flat: Mapping[str, Any], tree: DictConfig) -> Any:
    document: Any = presets.nest(flat) if line.cfg != "hydra" else {}
    if line.cfg in ("hydra", "all"):
        node = job_tree(flat, tree).hydra
        if flat.get("out"):
            node.run.dir = node.sweep.dir = literal(flat["out"])
        OmegaConf.set_struct(node, False)
        try:
            if line.resolve:
                OmegaConf.resolve(node)
        except OmegaConfBaseException as error:
            raise InputError(f"--resolve: {presets.first_line(error)}") from None
        own: Any = OmegaConf.to_container(node, enum_to_str=True)
        change_texts(own, shown, "hydra")
        document = {"hydra": {key: own[key] for key in own if not key.endswith("help")}} | document
    for name in line.package.split(".") if line.package not in (None, "_global_") else ():
        if not isinstance(document, dict) or name not in document:
            raise InputError(f"--package {line.package} is not in the config of --cfg {line.cfg}")
        document = document[name]
    return document


@contextlib.contextmanager
def logging_restored() -> Iterator[None]:
    """Undoes what is done to Python's logging within the block."""
    root, make_record = logging.getLogger(), logging.getLogRecordFactory()
    level, own_level, handlers = root.level, _logger.level, list(root.handlers)
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers[:], _logger.disabled = handlers, False
        root.setLevel(level)
        _logger.setLevel(own_level)
        logging.setLogRecordFactory(make_record)
