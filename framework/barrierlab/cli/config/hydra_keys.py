"""Hydra's own keys and flags: each acts, is refused, or is said to have no effect."""

import contextlib
import dataclasses
import logging
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hydra.conf import HydraConf
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.cli.commands.listing import conf_folder
from barrierlab.cli.config.arguments import Arguments
from barrierlab.cli.config.hydra_passwords import change_texts, shown
from barrierlab.cli.config.presets import Presets, changed_settings, first_line, flatten, nest
from barrierlab.core.passwords import concealed
from barrierlab.errors import InputError
from barrierlab.experiments.folders import literal, yaml_text

DATED_FOLDER = "outputs/${now:%Y-%m-%d_%H-%M-%S}"
"""`hydra.run.dir` and `hydra.sweep.dir` as conf/config.yaml sets them."""

_logger = logging.getLogger("barrierlab")
_SET_BY_HYDRA = re.compile(
    r"hydra\.(runtime|overrides|job\.(id|num|config_name|override_dirname))\b"
)
_NEVER_ACTS = {
    re.compile(r"hydra[./](hydra_)?help\b"): "barrierlab prints its own help",
    _SET_BY_HYDRA: "Hydra sets it for each job",
}
_FOR_ONE_JOB = re.compile(r"hydra\.(run\.dir|searchpath|mode)$")


def typed_keys(arguments: Arguments) -> list[str]:
    """The keys and groups of Hydra's that the command line sets."""
    return [each.lstrip("+~").partition("=")[0] for each in arguments.hydra]


def check_keys(arguments: Arguments, presets: Presets, preset: str | None, *, sweeps: bool) -> None:
    """Refuse or point out the keys that cannot act. `sweeps` is whether Hydra runs the jobs."""
    typed, mode = typed_keys(arguments), presets.composed.hydra.mode
    if not sweeps:
        if arguments.multirun or mode == RunMode.MULTIRUN:
            flag = "-m" if arguments.multirun else "hydra.mode=MULTIRUN"
            raise InputError(f"this command does one job: it takes neither {flag} nor a launcher")
        for key in (key for key in typed if not _FOR_ONE_JOB.match(key)):
            raise InputError(f"{key} would have no effect: this command does one job, unlaunched")
    for key in typed:
        if not _is_declared(key):
            _logger.warning("warning: %s has no effect: it is none of Hydra's keys", key)
    launcher = presets.composed.hydra.launcher
    if launcher.get("_target_", "").endswith(".BasicLauncher"):
        for name in (name for name in launcher if not name.startswith("_")):
            advice = "choose a launcher that has it, as in hydra/launcher=joblib"
            raise InputError(f"hydra.launcher.{name} is no key of the default launcher; {advice}")
    # Composing the defaults takes time, and all that our own presets set acts in a sweep.
    ours = sweeps and preset in {file.stem for file in conf_folder().glob("experiment/*.yaml")}
    changed = changed_settings(presets.composed, presets.defaults()) if preset and not ours else []
    for key in [*typed, *changed]:
        for reason in (reason for pattern, reason in _NEVER_ACTS.items() if pattern.match(key)):
            _logger.warning("warning: %s has no effect: %s", key, reason)
    idle = (key for key in changed if not (sweeps or _FOR_ONE_JOB.match(key)))
    if names := ", ".join(dict.fromkeys(".".join(key.split(".")[:2]) for key in idle)):
        _logger.warning("warning: the preset's %s has no effect: this command does one job", names)


def _is_declared(key: str) -> bool:
    """Whether Hydra's schema has a key. A group, or a key below a free-form node, counts."""
    kind: Any = HydraConf
    for name in key.split(".")[1:] if key.startswith("hydra.") else ():
        if not dataclasses.is_dataclass(kind):
            break
        if (kind := {each.name: each.type for each in dataclasses.fields(kind)}.get(name)) is None:
            return False
    return True


def chosen_folder(arguments: Arguments, presets: Presets, *, is_sweep: bool) -> dict[str, str]:
    """`hydra.run.dir` or `hydra.sweep.dir`, whichever applies, if the user has set it."""
    key, other = ("hydra.sweep.dir", "hydra.run.dir")[:: 1 if is_sweep else -1]
    if other in (typed := typed_keys(arguments)) and key not in typed:
        kind = "a sweep" if is_sweep else "a single job"
        _logger.warning("warning: %s has no effect on %s; use %s or out", other, kind, key)
    if "hydra.sweep.subdir" in typed and not is_sweep:
        _logger.warning("warning: hydra.sweep.subdir has no effect on a single job")
    node = presets.composed.hydra["sweep" if is_sweep else "run"]
    folder = flatten(OmegaConf.to_container(node), "").get("dir", DATED_FOLDER)
    return {} if folder == DATED_FOLDER else {key: str(folder)}


def override_dirname(config: DictConfig, overrides: Sequence[str]) -> str:
    """`hydra.job.override_dirname` for a job's overrides."""
    style = config.hydra.job.config.override_dirname
    kept = (each for each in overrides if each.partition("=")[0] not in style.exclude_keys)
    return literal(style.item_sep.join(sorted(each.replace("=", style.kv_sep, 1) for each in kept)))


def whole_config(flat: Mapping[str, Any], composed: DictConfig) -> DictConfig:
    """A job's resolved config as Hydra hands it on: a tree, with a copy of Hydra's node."""
    config = OmegaConf.create(nest({key: literal(value) for key, value in flat.items()}))
    config.hydra = composed.hydra
    OmegaConf.copy_cache(composed, config)
    OmegaConf.set_struct(config, True)
    return config


def shown_config(arguments: Arguments, flat: Mapping[str, Any], composed: DictConfig) -> Any:
    """What `--cfg` prints for one job."""
    tree = nest(flat) if arguments.show_config != "hydra" else {}
    if arguments.show_config != "job":
        node = whole_config(flat, composed).hydra
        OmegaConf.set_struct(node, False)
        if flat.get("out"):
            node.run.dir = node.sweep.dir = literal(flat["out"])
        try:
            if arguments.resolve:
                OmegaConf.resolve(node)
        except OmegaConfBaseException as error:
            raise InputError(f"--resolve: {first_line(error)}") from None
        own: Any = OmegaConf.to_container(node, enum_to_str=True)
        change_texts(own, shown, "hydra")
        tree = {"hydra": {k: v for k, v in own.items() if not k.endswith("help")}} | tree
    package = arguments.package or "_global_"
    for name in () if package == "_global_" else package.split("."):
        if not isinstance(tree, dict) or name not in tree:
            part = arguments.show_config
            raise InputError(f"--package {arguments.package} is not in the config of --cfg {part}")
        tree = tree[name]
    return tree


def print_configs(trees: Sequence[Any]) -> None:
    """Print YAML documents."""
    print(yaml_text(trees).removesuffix("...\n"), end="")


def print_info(topic: str, presets: Presets, choices: Sequence[str], config: DictConfig) -> None:
    """Have Hydra print `--info`, with the groups' `choices` and the first job's `config`."""

    class Described:
        """Hydra's loader, but for the config that it would compose."""

        def load_configuration(self, *_: Any, **__: Any) -> DictConfig:
            return config.copy()

        def __getattr__(self, name: str) -> Any:
            return getattr(presets.loader, name)

    presets.hydra.config_loader = Described()
    with logging_restored():
        presets.hydra.show_info(topic, "config", [*presets.selection, *choices])


@contextlib.contextmanager
def logging_restored() -> Iterator[None]:
    """Undoes what Hydra does to the root logger, and to ours, within the block."""
    root = logging.getLogger()
    level, own_level, handlers = root.level, _logger.level, list(root.handlers)
    try:
        yield
    finally:
        for handler in set(root.handlers) - set(handlers):
            handler.close()
        root.handlers[:], _logger.disabled = handlers, False
        root.setLevel(level)
        _logger.setLevel(own_level)


@contextlib.contextmanager
def hydra_logging(config: DictConfig) -> Iterator[None]:
    """Shows on standard error what the sweeper reports, and what `hydra.verbose` asks for."""
    # The sweeper's package: hydra_plugins.NAME.
    sweeper = logging.getLogger(".".join(config.hydra.sweeper._target_.split(".")[:2]))
    handler = logging.StreamHandler(sys.stderr)
    handler.addFilter(
        lambda record: record.name != "barrierlab" or record.levelno < logging.WARNING
    )
    make_record = logging.getLogRecordFactory()

    def without_passwords(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        """Optuna's sweeper logs the address of its storage."""
        record = make_record(*arguments, **keywords)
        if isinstance(record.msg, str) and not record.args:
            record.msg = concealed(record.msg)
        return record

    with logging_restored(), contextlib.ExitStack() as restore:
        restore.callback(logging.setLogRecordFactory, make_record)
        logging.setLogRecordFactory(without_passwords)
        if config.hydra.hydra_logging.get("root") is None:
            logging.getLogger().addHandler(handler)
        sweeper.setLevel(logging.INFO)
        yield
