"""The folder that a command writes into."""

import contextlib
import itertools
import os
import re
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.errors import InputError, OptionError
from barrierlab.reporting.files import replacing


def prepare_out(out: Path | None) -> Path:
    """Create the folder that was named, or else a new dated one under `outputs`."""
    try:
        if out is None:
            return _new_folder(f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}")
        out = out.expanduser()
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
        return out
    except OSError as error:
        problem = f"is not a folder that can be written to ({error.strerror}); name another"
        raise OptionError("out", out or "outputs", problem) from None


def _new_folder(stem: str) -> Path:
    Path(stem).parent.mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path(stem if number == 1 else f"{stem}_{number}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def saved_folder(name: str | os.PathLike[str]) -> Path:
    """The folder of results that a user names, perhaps by its `results.csv`."""
    path = Path(name).expanduser()
    if path.name == "results.csv" and path.is_file():
        return path.parent
    if not path.is_dir():
        raise InputError(f"{name} is not a folder; name the out folder of a run")
    return path


def config_file(out: Path, key: str) -> Path:
    """Where the resolved config of the job with this key is kept."""
    return out / "configs" / f"{key}.yaml"


def save_config(file: Path, config: Mapping[str, Any], links: Mapping[str, str]) -> None:
    """Write a flat config, which is a preset. `links` are its only interpolations."""
    # Where it ran is no part of a job, and an address may hold a password.
    local = ("out", "tracking.uri", "tracking.experiment")
    kept = {key: literal(value) for key, value in config.items() if key not in local}
    with replacing(file) as partial:
        # None puts the innermost collections in brackets, which must never be the config itself.
        style = None if any(isinstance(each, list | tuple) for each in kept.values()) else False
        text = yaml_text([kept | dict(links)], default_flow_style=style, allow_unicode=True)
        partial.write_text(f"# barrierlab config, format 2\n{text}", encoding="utf-8")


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
