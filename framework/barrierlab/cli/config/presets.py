"""Has Hydra compose conf/, presets and users' YAML into flat configs: `{"channel.q": 0.01}`."""

import hashlib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.cli.commands.listing import conf_folder
from barrierlab.cli.config.arguments import Value
from barrierlab.cli.config.schemas import NAME, register_schemas
from barrierlab.errors import InputError, suggestion

MAX_PRESET_BYTES = 2**20
_YAML_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError)


class Presets:
    """The config tree as seen with one preset, which is a name, a file or None.

    Attributes:
        folders: Where the user's YAML is, and so where its relative paths may start.
        selection: The overrides that pick the preset.
        composed: The whole config, with Hydra's own node.
    """

    def __init__(self, preset: str | None, folders: Sequence[Path], hydra: Sequence[str]) -> None:
        version.setbase("1.3")
        setup_globals()
        JobRuntime().set("name", "barrierlab")
        register_schemas()
        self.folders = [*folders, *filter(Path.is_dir, [Path.cwd() / "conf"])]
        self._source = f"experiment={preset}" if preset else "the config"
        name = preset
        if preset and (preset.endswith((".yaml", ".yml")) or Path(preset).is_file()):
            name = self._store_file(preset)
        search_path = create_config_search_path(f"file://{conf_folder()}")
        for folder in self.folders:
            search_path.append("user", f"file://{folder}", SearchPathQuery(provider="main"))
        self.loader = ConfigLoaderImpl(config_search_path=search_path)
        if name and name not in (known := self.options("experiment")):
            advice = suggestion(name, (each for each in known if not each.startswith("_")))
            raise InputError(f"experiment={preset} is neither a preset nor a file; {advice}")
        self.selection = [f"experiment@_global_='{name}'"] if name else []
        self.composed = self._compose("config", [*self.selection, *hydra])
        self.folders += [folder / "experiment" for folder in self.folders]
        self._options: dict[str, dict[str, Any]] = {}

    @property
    def flat(self) -> dict[str, Any]:
        """The defaults with the preset laid over them."""
        return _flat_job(self.composed)

    @property
    def sweep(self) -> dict[str, str]:
        """What the preset sweeps."""
        params = self.composed.hydra.sweeper.get("params") or {}
        return {key.lstrip("+"): str(text) for key, text in params.items()}

    def options(self, group: str) -> list[str]:
        """The plugins and YAML files that a group offers. Empty if the key is not a group."""
        return self.loader.get_group_options(group)

    def option(self, group: str, name: str) -> dict[str, Any]:
        """All that one option of a group sets."""
        path = f"{group}/{name}"
        if path not in self._options:
            self._options[path] = _flat_job(self._compose(path, []))
        return self._options[path]

    def _store_file(self, preset: str) -> str:
        file = Path(preset).expanduser().resolve()
        if not file.is_file():
            raise InputError(f"experiment={preset}: there is no such file")
        if file.stat().st_size > MAX_PRESET_BYTES:
            raise InputError(f"experiment={preset} is over the limit of {MAX_PRESET_BYTES:,} bytes")
        try:
            content = file.read_bytes()
            wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
            text = content.decode("utf-16" if wide else "utf-8-sig")
            if not isinstance(yaml.safe_load(text), dict):
                raise ValueError("it is not a mapping of keys to values")
            node: Any = OmegaConf.to_container(OmegaConf.create(text))
        except _YAML_ERRORS as error:
            raise InputError(f"experiment={preset}: {_one_line(error)}") from None
        # A node that names its plugin, as `--cfg job` prints it, replaces the default one whole.
        for key in [
            key for key, child in node.items() if isinstance(child, dict) and NAME in child
        ]:
            node |= _flatten(node.pop(key), key)
        self.folders.append(file.parent.parent if file.parent.name == "experiment" else file.parent)
        name = "_" + hashlib.sha256(content).hexdigest()[:12]
        ConfigStore.instance().store(group="experiment", name=name, node=node)
        return name

    def _compose(self, name: str, overrides: list[str]) -> DictConfig:
        try:
            with warnings.catch_warnings():
                # Hydra asks for `_self_` in every defaults list; last is what people mean.
                warnings.simplefilter("ignore", UserWarning)
                return self.loader.load_configuration(
                    config_name=name, overrides=overrides, run_mode=RunMode.RUN, from_shell=False
                )
        except MissingConfigException as error:
            group, _, option = (error.missing_cfg_file or "").rpartition("/")
            advice = suggestion(option, error.options or ())
            if group == "hydra/launcher":
                advice += " (joblib needs barrierlab[joblib], and submitit barrierlab[slurm])"
            raise InputError(f"{group}={option} is not installed; {advice}") from None
        except _YAML_ERRORS as error:
            raise InputError(f"{self._source}: {_one_line(error)}") from None


def _one_line(error: BaseException) -> str:
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        return f"line {error.problem_mark.line + 1}: {error.problem}"
    # The lines after the first are Hydra's advice to add a `+`, which never helps here.
    return str(error).strip().partition("\n")[0]


def _flat_job(config: DictConfig) -> dict[str, Any]:
    job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return _flatten(OmegaConf.to_container(job), "")


def _flatten(node: Any, key: str) -> dict[str, Any]:
    if not isinstance(node, Mapping):
        return {} if node == "???" else {key: node}
    flat: dict[str, Any] = {}
    for name, child in node.items():
        flat |= _flatten(child, key if name == NAME else f"{key}.{name}".lstrip("."))
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """A flat config as a tree, in the form of a preset."""
    tree: dict[str, Any] = {}
    for key in sorted(flat, key=lambda key: key.count(".")):
        *parents, leaf = key.split(".")
        node = tree
        for parent in parents:
            if not isinstance(child := node.get(parent), dict):
                node[parent] = {} if child is None else {NAME: child}
            node = node[parent]
        node[leaf] = flat[key]
    return tree


def interpolated(flat: dict[str, Any]) -> dict[str, Any]:
    """The config with each `${key}` replaced by that key's value."""
    plain = {key: v.parsed if isinstance(v, Value) else v for key, v in flat.items()}
    linked = [key for key, value in plain.items() if "${" in str(value)]
    resolved = dict(flat)
    for key in linked:
        try:
            value = OmegaConf.select(OmegaConf.create(nest(plain)), key)
        except OmegaConfBaseException as error:
            if isinstance(flat[key], Value):
                continue  # Typed text, such as a file name, that only looks like a link.
            raise InputError(f"{key}={plain[key]}: {_one_line(error)}") from None
        resolved[key] = OmegaConf.to_object(value) if OmegaConf.is_config(value) else value
    return resolved
