"""Reads users' YAML for Hydra, and keeps the text of whatever only looks like a number.

YAML reads `2026_01`, `1.10` and `no` as 202601, 1.1 and false. Only the option that gets the value
knows whether that is meant, so such a scalar passes through Hydra as marked text.
"""

import itertools
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from barrierlab.errors import InputError
from barrierlab.experiments.building import Value
from barrierlab.writing.inputs import note_input

# Hydra copies a config many times: the largest takes it some 15 s. Aliases count as expanded.
MAX_PRESET_BYTES = 2**20
MAX_PRESET_KEYS = 2_000
MAX_PRESET_VALUES = 50_000
_MAX_DEPTH = 50
_MAX_EXPANSION = 2_000  # of the product of the values' numbers of interpolations
_MARK = "(as written) "
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_ALWAYS_TEXT = re.compile(
    r"defaults(\..*)?|hydra\.(run\.dir|sweep\..*|job\.name|(job\.env_set|sweeper\.params)\..*)"
)


def read_yaml(file: Path) -> ConfigResult:
    """A preset, or an option of a config group, with the package that its header names."""
    if file.stat().st_size > MAX_PRESET_BYTES:
        raise InputError(f"{file} is over the limit of {MAX_PRESET_BYTES:,} bytes")
    note_input(file)
    content = file.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        tree = _tree_of(text)
        if re.match(r"# barrierlab config, format 1\s", text):
            _migrate_format_1(tree)
        config = OmegaConf.create(tree)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{file}{place}: {error.problem}") from None
    except (ValueError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InputError(f"{file}: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{file}: it is nested too deeply") from None
    package = re.search(r"^#\s*@package\s+(\S+)", text, re.MULTILINE)
    return ConfigResult("user", str(file), config, {"package": package[1] if package else None})


def _tree_of(text: str) -> dict[str, Any]:
    loader, keys, values = yaml.SafeLoader(text), itertools.count(1), itertools.count(1)
    expansion = 1

    def convert(node: Any, key: str, depth: int) -> Any:
        nonlocal expansion
        if next(values) > MAX_PRESET_VALUES or depth + key.count(".") > _MAX_DEPTH:
            raise ValueError(f"it has over {MAX_PRESET_VALUES:,} values, or is nested too deeply")
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, key, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return convert_mapping(node, key, depth + 1)
        expansion *= node.value.count("${") or 1
        if expansion > _MAX_EXPANSION:
            raise ValueError(f"its interpolations could expand over {_MAX_EXPANSION:,} times")
        if node.style or text.startswith("!", node.start_mark.index) or node.tag.endswith(":null"):
            return loader.construct_object(node)
        value = _meaning(node.value)
        if _ALWAYS_TEXT.fullmatch(key) or isinstance(value, str):
            return node.value
        return value if key.startswith("hydra.") or str(value) == node.value else _MARK + node.value

    def convert_mapping(node: Any, key: str, depth: int) -> dict[str, Any]:
        tree: dict[str, Any] = {}
        for name, child in ((str(name.value), child) for name, child in node.value):
            if next(keys) > MAX_PRESET_KEYS:
                raise ValueError(f"it has over {MAX_PRESET_KEYS:,} keys")
            if name in tree:
                raise ValueError(f"it has the key {name} twice")
            tree[name] = convert(child, key if name == "<<" else f"{key}.{name}".lstrip("."), depth)
        merged = tree.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if not isinstance(base, dict):
                raise ValueError("<< takes a mapping, or a list of them")
            tree = base | tree
        return tree

    root = loader.get_single_node()
    if not isinstance(root, yaml.MappingNode | None):
        raise ValueError("it is not a mapping of keys to values")
    return convert(root, "", 0) if root else {}


def _migrate_format_1(config: dict[str, Any]) -> None:
    """Format 1 of a saved config added half a count to every entry of a measured table."""
    for role in ("channel", "assume"):
        # A design's system has no such key: it names a saved table, which tells its own prior.
        if config.get(role) == "measured" and f"{role}.transposed" in config:
            config.setdefault(f"{role}.smoothing", "additive")


def _meaning(text: str) -> Any:
    """A scalar as a number or a truth value. 010 is ten, 1e-5 is a number, and 1:30 is none."""
    if re.fullmatch(r"[-+]?\d[\d_]*", text):
        return int(text.replace("_", ""))
    if re.fullmatch(r"[-+]?(\d[\d_]*(\.[\d_]*)?|\.\d[\d_]*)([eE][-+]?\d+)?", text):
        return float(text.replace("_", ""))
    if re.fullmatch(r"0x[\da-fA-F]+|0b[01]+", text):
        return int(text, 0)
    if re.fullmatch(r"[-+]?\.(inf|nan)", text.lower()):
        return float(text.replace(".", ""))
    return _TRUTH.get(text.lower(), text)


def unmarked(value: Any) -> Any:
    """A value from `read_yaml` as a flat config holds it."""
    if isinstance(value, list):
        return [unmarked(item) for item in value]
    if isinstance(value, str) and value.startswith(_MARK):
        text = value.removeprefix(_MARK)
        return Value(_meaning(text), text)
    return value


class UserFolder(ConfigSource):
    """A folder of config groups: Hydra's `file://`, but read by `read_yaml`."""

    @staticmethod
    def scheme() -> str:
        return "folder"

    def _at(self, path: str) -> Path:
        return Path(unquote(self.path, errors="surrogateescape"), path)

    def load_config(self, config_path: str) -> ConfigResult:
        return read_yaml(self._at(config_path.removesuffix(".yaml") + ".yaml"))

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return self._at(config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._at(config_path.removesuffix(".yaml") + ".yaml").is_file()

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        pattern = "*/" if results_filter == ObjectType.GROUP else "*.yaml"
        return sorted(each.stem for each in self._at(config_path).glob(pattern))
