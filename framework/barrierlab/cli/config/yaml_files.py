"""Reads users' YAML for Hydra, and keeps the text of whatever only looks like a number.

YAML reads `2026_01`, `1.10` and `no` as 202601, 1.1 and false. Only the option that gets the value
knows whether that is meant, so such a scalar passes through Hydra as marked text.
"""

import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import yaml
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource
from omegaconf import OmegaConf

from barrierlab.experiments.building import Value
from barrierlab.writing import note_input

_MARK = "(as written) "
_FORMAT_1 = ("# barrierlab config, format 1\n", "# barrierlab config, format 1\r")
_MOST_NODES = 200_000
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_INTEGER = re.compile(r"[-+]?\d[\d_]*")
_FLOAT = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?")
_ALWAYS_TEXT = re.compile(
    r"defaults(\..*)?|hydra\.(run\.dir|sweep\..*|job\.name|sweeper\.params\..*)"
)


def read_yaml(content: bytes) -> dict[str, Any]:
    """A preset or a group's file as a tree. Raises `ValueError` or `yaml.YAMLError`."""
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = content.decode("utf-16" if wide else "utf-8-sig")
    loader, count = yaml.SafeLoader(text), 0

    def tree(node: Any, key: str, listed: bool = False) -> Any:
        nonlocal count
        if (count := count + 1) > _MOST_NODES or key.count(".") > 50:
            raise ValueError("its aliases expand without end")
        if isinstance(node, yaml.SequenceNode):
            return [tree(item, f"{key}.", listed=True) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            names = [str(name.value) for name, _ in node.value]
            for name in (name for name in names if names.count(name) > 1 and name != "<<"):
                raise ValueError(f"it has the key {name} twice")
            loader.flatten_mapping(node)
            return {str(k.value): tree(v, f"{key}.{k.value}".lstrip(".")) for k, v in node.value}
        tagged = text[node.start_mark.index : node.start_mark.index + 1] == "!"
        if node.style or tagged or node.tag.endswith(":null"):
            return loader.construct_object(node)
        value = _meaning(node.value)
        if _ALWAYS_TEXT.fullmatch(key) or isinstance(value, str):
            return node.value
        plain = listed or key.startswith("hydra.") or str(value) == node.value
        return value if plain else _MARK + node.value

    try:
        root = loader.get_single_node()
        found = {} if root is None else tree(root, "")
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    if not isinstance(found, dict):
        raise ValueError("it is not a mapping of keys to values")
    return _from_format_1(found) if text.startswith(_FORMAT_1) else found


def _from_format_1(config: dict[str, Any]) -> dict[str, Any]:
    """A saved config in format 2. Format 1 added half a count to every entry of a table."""
    for role in ("channel", "assume"):
        # A design's system has no such key: it names a saved table, which tells its own prior.
        if config.get(role) == "measured" and f"{role}.transposed" in config:
            config.setdefault(f"{role}.smoothing", "additive")
    return config


def _meaning(text: str) -> Any:
    """A scalar as a number or a truth value. 010 is ten, and 1:30 is no number."""
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if _FLOAT.fullmatch(text):
        return float(text.replace("_", ""))
    if re.fullmatch(r"0x[\da-fA-F]+|0b[01]+", text):
        return int(text, 0)
    if re.fullmatch(r"[-+]?\.(inf|nan)", text.lower()):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


def unmarked(value: Any) -> Any:
    """A value from `read_yaml` as a flat config holds it."""
    if isinstance(value, str) and value.startswith(_MARK):
        text = value.removeprefix(_MARK)
        return Value(_meaning(text), text, typed=False)
    return value


def search_path_of(folder: Path) -> str:
    """The entry of Hydra's search path under which a folder's files are read by `read_yaml`."""
    Plugins.instance().register(UserFolder)
    return f"{UserFolder.scheme()}://{quote(str(folder), errors='surrogateescape')}"


class UserFolder(ConfigSource):
    """A folder of config groups, as Hydra's `file://` but for the reading of scalars."""

    @staticmethod
    def scheme() -> str:
        return "folder"

    def _at(self, path: str) -> Path:
        return Path(unquote(self.path, errors="surrogateescape"), path)

    def load_config(self, config_path: str) -> ConfigResult:
        file = self._at(self._normalize_file_name(config_path))
        note_input(file)
        content = file.read_bytes()
        try:
            config = OmegaConf.create(read_yaml(content))
        except (ValueError, yaml.YAMLError) as error:
            mark = getattr(error, "problem_mark", None)
            problem = f"line {mark.line + 1}: {getattr(error, 'problem', '')}" if mark else error
            raise ConfigLoadError(f"{file}: {problem}") from None
        header = self._get_header_dict(content[:512].decode("utf-8-sig", errors="ignore"))
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, header)

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return self._at(config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._at(self._normalize_file_name(config_path)).is_file()

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        found: list[str] = []
        for file in self._at(config_path).iterdir():
            self._list_add_result(
                found, str(Path(config_path, file.name)), file.name, results_filter
            )
        return sorted(set(found))
