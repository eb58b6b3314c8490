"""Has Hydra compose conf/, presets and users' YAML into flat configs: `{"channel.q": 0.01}`."""

import hashlib
import logging
import re
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml
from hydra import initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.cli.commands.listing import conf_folder
from barrierlab.cli.config.arguments import quoted
from barrierlab.cli.config.hydra_passwords import change_texts, guarded
from barrierlab.cli.config.schemas import NAME, register_schemas
from barrierlab.cli.config.yaml_files import read_yaml, search_path_of, unmarked
from barrierlab.core.passwords import concealed
from barrierlab.errors import InputError, suggestion
from barrierlab.writing import note_input

MAX_PRESET_BYTES = 2**20
_YAML_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError)
_EXTRAS = {
    "hydra/launcher": " (joblib needs barrierlab[joblib], and submitit barrierlab[slurm])",
    "hydra/sweeper": " (optuna needs barrierlab[optuna])",
}


class Presets:
    """The config tree as seen with one preset, which is a name, a file or None.

    Attributes:
        folders: Where the user's YAML is, and so where its relative paths may start.
        selection: The overrides that pick the preset, and those of Hydra's own keys.
        hydra: Hydra's own application object, with its loader.
        composed: The whole config, with Hydra's own node.
    """

    def __init__(self, preset: str | None, folders: Sequence[Path], hydra: Sequence[str]) -> None:
        register_schemas()
        self.folders = [*folders, *filter(Path.is_dir, [Path.cwd() / "conf"])]
        self._source = f"experiment={preset}" if preset else "the config"
        name = preset
        if preset and (preset.endswith((".yaml", ".yml")) or Path(preset).is_file()):
            name = self._store_file(preset)
        GlobalHydra.instance().clear()
        with initialize_config_dir(str(conf_folder()), "barrierlab", version_base="1.3"):
            self.hydra: Any = GlobalHydra.instance().hydra
            self.loader: Any = GlobalHydra.instance().config_loader()
        self._searched = self._search_path(hydra)
        self._names: dict[str, list[str]] = {}
        self._options: dict[str, dict[str, Any]] = {}
        if name and name not in (known := self.options("experiment")):
            advice = suggestion(name, (each for each in known if not each.startswith("_")))
            raise InputError(f"experiment={preset} is neither a preset nor a file; {advice}")
        own = [each for each in hydra if not _sets_search_path(each)]
        self.selection = [*self._searched, *([f"experiment@_global_='{name}'"] * bool(name)), *own]
        self.composed = self._compose("config", self.selection)
        self.folders += [folder / "experiment" for folder in self.folders]

    def _search_path(self, hydra: Sequence[str]) -> list[str]:
        """The override that adds the user's folders, and the places of `hydra.searchpath`."""
        packages = []
        for text in filter(_sets_search_path, hydra):
            try:
                places = OverridesParser.create().parse_overrides([text])[0].value()
            except HydraException:
                places = None
            if not isinstance(places, list):
                raise InputError(f"{text} is not a list, as in 'hydra.searchpath=[file://FOLDER]'")
            for place in map(str, places):
                folder = Path(place.removeprefix("file://")).expanduser()
                if place.startswith("pkg://") and not find_spec(re.split("[./]", place[6:])[0]):
                    raise InputError(f"hydra.searchpath has {place}, which is not installed")
                if re.match(r"(?!file)\w+://", place):
                    packages.append(place)
                elif folder.is_dir():
                    self.folders.append(folder.resolve())
                else:
                    raise InputError(f"hydra.searchpath has {place}, which is not a folder")
        places = [*map(search_path_of, self.folders), *packages]
        return [f"hydra.searchpath=[{','.join(map(quoted, places))}]"] if places else []

    def defaults(self) -> DictConfig:
        """The whole config with no preset and no override."""
        return self._compose("config", self._searched)

    @cached_property
    def flat(self) -> dict[str, Any]:
        """The defaults with the preset laid over them."""
        return _flat_job(self.composed)

    @cached_property
    def sweep(self) -> dict[str, str]:
        """What the preset sweeps."""
        params = self.composed.hydra.sweeper.get("params") or {}
        return {key.lstrip("+"): concealed(str(text)) for key, text in params.items()}

    def options(self, group: str) -> list[str]:
        """The plugins and YAML files that a group offers. Empty if the key is not a group."""
        if group not in self._names and self._searched:
            searched = {"config_name": "config", "overrides": self._searched}
            self._names[group] = self.loader.get_group_options(group, **searched)
        elif group not in self._names:
            # The loader's own call would first copy every stored config.
            sources = (each for each in self.loader.get_sources() if each.is_group(group))
            names = {name for each in sources for name in each.list(group, ObjectType.CONFIG)}
            self._names[group] = sorted(names)
        return self._names[group]

    def option(self, group: str, name: str) -> dict[str, Any]:
        """All that one option of a group sets."""
        path = f"{group}/{name}"
        if path not in self._options:
            config = self._compose(None, [*self._searched, f"+{group}={quoted(name)}"])
            self._options[path] = _flat_job(config)
            if self._searched:
                for key in changed_settings(config, self._compose(None, self._searched)):
                    warning = "warning: %s has no effect in %s.yaml; set it in a preset"
                    logging.getLogger("barrierlab").warning(warning, key, path)
        return self._options[path]

    def _store_file(self, preset: str) -> str:
        file = Path(preset).expanduser().resolve()
        if not file.is_file():
            raise InputError(f"experiment={preset}: there is no such file")
        if file.stat().st_size > MAX_PRESET_BYTES:
            raise InputError(f"experiment={preset} is over the limit of {MAX_PRESET_BYTES:,} bytes")
        note_input(file)
        try:
            content = file.read_bytes()
            node = read_yaml(content)
            OmegaConf.create(node)
        except _YAML_ERRORS as error:
            raise InputError(f"experiment={preset}: {first_line(error)}") from None
        # A node that names its plugin, as `--cfg job` prints it, replaces the default one whole.
        for key in [
            key for key, child in node.items() if isinstance(child, dict) and NAME in child
        ]:
            node |= flatten(node.pop(key), key)
        change_texts(node, guarded)  # Launchers pickle the ConfigStore.
        self.folders.append(file.parent.parent if file.parent.name == "experiment" else file.parent)
        name = "_" + hashlib.sha256(content).hexdigest()[:12]
        ConfigStore.instance().store(group="experiment", name=name, node=node)
        return name

    def _compose(self, name: str | None, overrides: list[str]) -> DictConfig:
        try:
            with warnings.catch_warnings():
                # Hydra asks for `_self_` in every defaults list; last is what people mean.
                warnings.simplefilter("ignore", UserWarning)
                config = self.loader.load_configuration(
                    config_name=name, overrides=overrides, run_mode=RunMode.RUN, from_shell=False
                )
            change_texts(config, guarded)
            return config
        except MissingConfigException as error:
            group, _, option = (error.missing_cfg_file or "").rpartition("/")
            advice = suggestion(option, error.options or ())
            advice += _EXTRAS.get(group, "")
            raise InputError(f"{group}={option} is not installed; {advice}") from None
        except (AttributeError, AssertionError) as error:
            # Hydra raises these for keys that are merged into null, as `hydra.sweeper.params` is.
            typed = " ".join(each for each in overrides if each.lstrip("+").startswith("hydra."))
            raise InputError(f"Hydra cannot apply {typed}; set those keys in a preset") from error
        except KeyError as error:
            if isinstance(error, OmegaConfBaseException):
                raise InputError(f"{self._source}: {first_line(error)}") from None
            raise InputError(f"hydra.job.env_copy names {error}, which is not set") from None
        except _YAML_ERRORS as error:
            problem = first_line(error if str(error) else error.__cause__ or error)
            if chosen := re.match(r"Could not override 'hydra\.(launcher|sweeper)\.", problem):
                part = chosen[1]
                problem += f" This {part} has no such key; choose another with hydra/{part}=NAME,"
                problem += " or put a + before a new entry"
            elif problem.startswith("Could not override 'hydra."):
                problem += " It is none of Hydra's keys; a new entry needs a + before it"
            raise InputError(f"{self._source}: {problem}") from None


def changed_settings(config: DictConfig, usual: DictConfig) -> list[str]:
    """The keys of Hydra's node in which a config differs, but for those that Hydra derives."""
    now, before = (flatten(OmegaConf.to_container(c.hydra), "hydra") for c in (config, usual))
    derived = re.compile(r"hydra\.(runtime|overrides|job\.(config_name|override_dirname))\b")
    return [
        key for key, value in now.items() if before.get(key) != value and not derived.match(key)
    ]


def _sets_search_path(override: str) -> bool:
    return override.lstrip("+").startswith("hydra.searchpath=")


def first_line(error: BaseException) -> str:
    """What Hydra, OmegaConf or YAML found wrong."""
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        return f"line {error.problem_mark.line + 1}: {error.problem}"
    # The lines after the first are Hydra's advice to add a `+`, which never helps here.
    return str(error).strip().partition("\n")[0]


def _flat_job(config: DictConfig) -> dict[str, Any]:
    job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    flat = flatten(OmegaConf.to_container(job), "")
    return {key: unmarked(value) for key, value in flat.items()}


def flatten(node: Any, key: str) -> dict[str, Any]:
    """A tree, found at `key`, as a flat config."""
    if not isinstance(node, Mapping):
        return {} if node == "???" else {key: node}
    flat: dict[str, Any] = {}
    for name, child in node.items():
        flat |= flatten(child, key if name == NAME else f"{key}.{name}".lstrip("."))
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
