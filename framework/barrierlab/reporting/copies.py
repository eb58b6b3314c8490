"""The copies that a folder of results keeps of the files that its plugins read."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.digests import files_in
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.inputs import COPY_NAME, Input, has_contents_of
from barrierlab.writing import replacing

_logger = logging.getLogger("barrierlab")


def save_copies(out: Path, inputs: Mapping[str, Input]) -> None:
    """Copy each file or folder that is not there yet."""
    for key, each in inputs.items():
        is_whole = bool(each.copies or each.reading)
        for path, name in zip(each.paths, each.copies, strict=False):
            if path.resolve() == out.resolve():
                advice = f"name another, such as {out / 'results'}"
                raise OptionError("out", out, f"is the folder that {key} reads; {advice}")
            if has_contents_of(out / name, name):
                continue
            if has_contents_of(path, name):
                _copy(path, out / name)
            else:
                is_whole = False
        if not is_whole:
            warning = "warning: %s gets no copy of %s, which has changed or cannot be read again"
            _logger.warning(warning, out, key)


def _copy(source: Path, copy: Path) -> None:
    is_folder = source.is_dir()
    if is_folder:
        copy.mkdir(parents=True, exist_ok=True)
    for file in filter(Path.is_file, files_in(source)) if is_folder else [source]:
        with replacing(copy / file.relative_to(source)) as partial:
            shutil.copyfile(file, partial)


def with_copies(config: Mapping[str, Any], copies: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """A flat config in which each key that has copies names those."""
    changed = dict(config)
    for key, names in copies.items():
        if names and config.get(key) is not None:
            changed[key] = list(names) if isinstance(config[key], list) else names[0]
    return changed


def names_copies(value: Any) -> bool:
    """Whether a config's value is the name of a copy, or a list of such names."""
    names = value if isinstance(value, list) else [value]
    return bool(names) and all(isinstance(n, str) and COPY_NAME.fullmatch(n) for n in names)


def find_copy(key: str, name: str, folders: Sequence[Path]) -> Path:
    """The copy of that name in one of the folders. It is refused unless it has its digest."""
    found = [folder for folder in folders if (folder / name).exists()]
    if not found:
        advice = f"keep the folder of results whole, or give {key} another value"
        raise InputError(f"the saved copy of {key}, {name}, is missing; {advice}")
    copy = found[0] / name
    if not has_contents_of(copy, name):
        advice = f"put it back, or move it out of inputs and give {key} its new path"
        raise InputError(f"{copy} is not what was saved of {key}; {advice}")
    return copy
