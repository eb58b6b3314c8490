"""Has Hydra compose conf/, presets and users' YAML, and turns its trees into flat configs."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import quote

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.cli.commands.listing import conf_folder
from barrierlab.cli.config.arguments import parse_values, quoted
from barrierlab.cli.config.passwords import change_texts, guarded
from barrierlab.cli.config.yaml_files import UserFolder, read_yaml, unmarked
from barrierlab.core import registry
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import GROUPS

NAME = "_name_"
"""The field of a config node that says which plugin it is."""

_EXTRAS = {
    "hydra/launcher": " (joblib needs barrierlab[joblib], and submitit barrierlab[slurm])",
    "hydra/sweeper": " (optuna needs barrierlab[optuna])",
}


def register_plugins() -> None:
    """Make each plugin an option of its groups. Its declaration has the defaults and the checks."""
    Plugins.instance().register(UserFolder)
    for group, kinds in GROUPS.items():
        for name in registry.entries(*kinds):
            ConfigStore.instance().store(name, {NAME: name}, group, provider="barrierlab")


def user_folders(config_dirs: Sequence[str], search_path: str) -> list[Path]:
    """The folders of `--config-dir`, then ./conf, then those of `hydra.searchpath`."""
    places = parse_values("hydra.searchpath", search_path)[0].parsed
    if not isinstance(places, list):
        raise InputError(f"hydra.searchpath={search_path} is not a list, as in [file://FOLDER]")
    folders = []
    for place in map(str, [*config_dirs, *filter(Path.is_dir, [Path("conf")]), *places]):
        folder = Path(place.removeprefix("file://")).expanduser()
        if place.startswith("pkg://"):
            package, *below = re.split("[./]", place.removeprefix("pkg://"))
            with contextlib.suppress(ImportError, TypeError, ValueError):
                folder = Path(str(resources.files(package).joinpath("/".join(below))))
        if not folder.is_dir():
            option = "--config-dir" if place in config_dirs else "hydra.searchpath"
            raise InputError(f"{option} has {place}, which is not a folder")
        folders.append(folder.resolve())
    return folders


def group_options(group: str, folders: Sequence[Path]) -> list[str]:
    """The plugins and YAML files that a config group offers. Empty if the key is not a group."""
    files = (
        file for folder in (conf_folder(), *folders) for file in folder.glob(f"{group}/*.yaml")
    )
    return sorted({file.stem for file in files} | registry.entries(*GROUPS.get(group, ())).keys())


def preset_override(preset: str, folders: list[Path]) -> str:
    """The override that picks a preset, by name or file. A file's folder joins `folders`."""
    file = Path(preset).expanduser().resolve()
    if not file.is_file():
        known = group_options("experiment", folders)
        if preset.endswith((".yaml", ".yml")):
            raise InputError(f"experiment={preset}: there is no such file")
        if preset not in known:
            advice = suggestion(preset, known)
            raise InputError(f"experiment={preset} is neither a preset nor a file; {advice}")
        return f"experiment@_global_={quoted(preset)}"
    tree: Any = OmegaConf.to_container(read_yaml(file).config)
    # A node that names its plugin, as `--cfg job` prints it, replaces the default one whole.
    for key in [key for key, node in tree.items() if isinstance(node, dict) and NAME in node]:
        tree |= flatten(tree.pop(key), key)
    change_texts(tree, guarded)  # Launchers pickle the ConfigStore.
    name = f"_file{len(folders)}"
    ConfigStore.instance().store(name, tree, "experiment")
    folders.append(file.parent.parent if file.parent.name == "experiment" else file.parent)
    return f"experiment@_global_={name}"


@contextlib.contextmanager
def searching(folders: Sequence[Path]) -> Iterator[list[str]]:
    """Starts Hydra on our conf/, and gives the override that adds the user's folders."""
    places = (f"'folder://{quote(str(each), errors='surrogateescape')}'" for each in folders)
    with (
        hydra.initialize_config_dir(str(conf_folder()), "barrierlab", version_base="1.3"),
        warnings.catch_warnings(),
    ):
        # Hydra asks for `_self_` in every defaults list; last is what people mean.
        warnings.simplefilter("ignore", UserWarning)
        yield [f"hydra.searchpath=[{','.join(places)}]"]


def composed(name: str | None, overrides: Sequence[str], folders: Sequence[Path]) -> DictConfig:
    """Hydra's `compose`, with its own node, no password, and errors of one line."""
    try:
        with searching(folders) as search_path:
            config = hydra.compose(name, [*search_path, *overrides], return_hydra_config=True)
    except MissingConfigException as error:
        group, _, option = (error.missing_cfg_file or "").rpartition("/")
        advice = suggestion(option, error.options or ()) + _EXTRAS.get(group, "")
        raise InputError(f"{group}={option} is not installed; {advice}") from None
    except (HydraException, OmegaConfBaseException) as error:
        problem = first_line(error if str(error) else error.__cause__ or error)
        part = re.match(r"Could not override 'hydra\.(launcher|sweeper)?", problem)
        if part and part[1]:
            problem += f" This {part[1]} has no such key; choose another with hydra/{part[1]}=NAME."
        raise InputError(f"{problem} A new key needs a + before it" if part else problem) from None
    except (AttributeError, AssertionError) as error:
        # Hydra raises these for keys that are merged into null, as `hydra.sweeper.params` is.
        typed = " ".join(each for each in overrides if "hydra." in each)
        raise InputError(f"Hydra cannot apply {typed}; set those keys in a preset") from error
    except KeyError as error:
        raise InputError(f"hydra.job.env_copy names {error}, which is not set") from None
    change_texts(config, guarded)
    return config


def first_line(error: BaseException) -> str:
    """What Hydra or OmegaConf found wrong, without the advice that fits other programs."""
    return str(error).strip().partition("\n")[0]


def flat_job(config: DictConfig) -> dict[str, Any]:
    """A composed config without Hydra's node, as `{"channel.q": 0.01}`."""
    job = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return {key: unmarked(value) for key, value in flatten(OmegaConf.to_container(job)).items()}


def flatten(node: Any, key: str = "") -> dict[str, Any]:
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
            if not isinstance(node.get(parent), dict):
                node[parent] = {} if node.get(parent) is None else {NAME: node[parent]}
            node = node[parent]
        node[leaf] = flat[key]
    return tree
