"""The folder that a command writes into."""

import contextlib
import itertools
import os
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.errors import InputError, OptionError
from barrierlab.writing import write_text


def dated_folder() -> Path:
    """Create a new folder under `outputs`, for a command that was given no `out`."""
    stem = f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}"
    for number in itertools.count(1):
        folder = Path(stem if number == 1 else f"{stem}_{number}")
        try:
            folder.parent.mkdir(exist_ok=True)
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
        except OSError as error:
            problem = f"is not a folder that can be written to ({error.strerror}); name another"
            raise OptionError("out", "outputs", problem) from None
    return folder


def saved_folder(name: str | os.PathLike[str]) -> Path:
    """The folder of results that a user names, perhaps by its `results.csv`."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"a {type(name).__name__} is not a folder; name the out folder of a run")
    path = Path(name).expanduser()
    if path.name == "results.csv" and path.is_file():
        return path.parent
    if not path.is_dir():
        raise InputError(f"{name} is not a folder; name the out folder of a run")
    return path


def config_file(out: Path, key: str) -> Path:
    return out / "configs" / f"{key}.yaml"


def save_config(file: Path, config: Mapping[str, Any], links: Mapping[str, str]) -> None:
    """Write a flat config, which is a preset. `links` are its only interpolations."""
    # Where it ran is no part of a job, and an address may hold a password.
    local = ("out", "overwrite", "tracking.uri", "tracking.experiment")
    kept = {key: literal(value) for key, value in config.items() if key not in local}
    # None puts the innermost collections in brackets, which must never be the config itself.
    style = None if any(isinstance(each, list | tuple) for each in kept.values()) else False
    text = yaml_text([kept | dict(links)], default_flow_style=style, allow_unicode=True)
    write_text(file, f"# barrierlab config, format 2\n{text}")


def literal(value: Any) -> Any:
    """A config's value, escaped so that no text in it is taken for an interpolation."""
    if isinstance(value, list):
        return [literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def yaml_text(documents: Sequence[Any], **style: Any) -> str:
    """YAML in which text is quoted wherever some reader would take it for a number, as 1E234."""
    import yaml

    class Dumper(yaml.SafeDumper):
        pass

    number = re.compile(r"[-+]?[\d_.]+[eE][-+]?\d+$")
    Dumper.add_implicit_resolver("tag:yaml.org,2002:float", number, list("-+.0123456789"))
    return yaml.dump_all(documents, Dumper=Dumper, sort_keys=False, **style)
