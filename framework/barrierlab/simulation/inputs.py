"""The files that plugins' options name, each known by its contents."""

import dataclasses
import hashlib
import logging
import os
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError
from barrierlab.simulation.identity.parts import keeps_its_matrix, parts_by_key
from barrierlab.sources import files

COPY_NAME = re.compile(r"inputs/(?P<digest>[0-9a-f]{16})/(?!\.\.?$)[^/\\\0]+")
"""Where a folder of results keeps a file or a folder: under its digest, with its own name."""

_READS_AS = "_barrierlab_reads_as"
_STARTED = time.time() - 0.05  # A file's clock is coarser than this one.


class Input(NamedTuple):
    """The file, the folder or the list of them that one option names.

    Attributes:
        paths: As they were given.
        copies: The name of each one's copy. Empty if what was read cannot be copied, as from a pipe
            or from a file that has changed since.
        reading: A digest of the table or the matrix that was read, where the plugin keeps that.
    """

    paths: list[Path]
    copies: list[str]
    reading: str | None


def inputs_of(key: str, plugin: Plugin) -> dict[str, Input]:
    """What a plugin and its parts read, by config key. A file that is not there is an output."""
    parts = {name.replace(".parent", ""): part for name, part in parts_by_key(key, plugin)}
    inputs = {}
    for name, paths in files_of(key, plugin).items():
        part = parts.get(name.rpartition(".")[0])
        reading = reading_of(part) if len(paths) == 1 else None
        if reading and not _reads_the_same_again(part, paths[0]):
            inputs[name] = Input(paths, [], reading)
        elif all(path.exists() for path in paths):
            inputs[name] = Input(paths, copy_names(paths), reading)
    return inputs


def files_of(key: str, plugin: Plugin) -> dict[str, list[Path]]:
    """The paths in the options of a plugin and its parts, by config key."""
    found = {}
    for name, value in describe(key, plugin, convert=lambda value: value).items():
        items = value if isinstance(value, tuple | list) else [value]
        if items and all(map(_is_path, items)):
            found[name] = [Path(item) for item in items]
    return found


def _is_path(value: Any) -> bool:
    """Text counts where it names a file, as it does in a task's identity."""
    if isinstance(value, str):
        return files.looks_like_path(value) and files.is_file(value)
    return isinstance(value, Path)


def copy_names(paths: list[Path]) -> list[str]:
    """The names for copies of files and folders as they are now; none if one cannot be read."""
    try:
        digests = [files.digest_of_path(path) for path in paths]
    except files.UnidentifiableError:
        return []
    if files.MISSING in digests:
        return []
    names = [Path(os.path.abspath(path)).name for path in paths]  # noqa: PTH100  Not a link's target.
    portable = [re.sub(r"[\\\ud800-\udfff]", "_", name) for name in names]
    return [f"inputs/{digest[:16]}/{name}" for digest, name in zip(digests, portable, strict=True)]


def has_contents_of(path: Path, name: str) -> bool:
    """Whether a file or a folder has the digest that is in a copy's name."""
    return [Path(each).parent for each in copy_names([path])] == [Path(name).parent]


def require_unchanged(inputs: Mapping[str, Input]) -> None:
    """Refuse to go on with files that have been edited. A cluster's node need not have them."""
    for key, each in inputs.items():
        for path, name in zip(each.paths, each.copies, strict=False):
            if path.exists() and not has_contents_of(path, name):
                problem = f"{path}, the file of {key}, was changed during this run"
                raise InputError(f"{problem}; put it back to go on, or run again to start anew")


def reading_of(part: Any) -> str | None:
    """The digest of a channel's table, or of a matrix that stands for a code's file."""
    if isinstance(part, Channel) and (table := part.saved_table()) is not None:
        return text_digest(table)
    if isinstance(part, Code) and keeps_its_matrix(part):
        marked = [f"-{position}" for position in part.punctured]
        matrix = "".join(checks.digest for checks in part.matrices.values())
        return text_digest("".join([matrix, *marked])) if marked else matrix[:16]
    return None


def text_digest(text: str) -> str:
    """The 16 hex digits that name a text, such as a saved table."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _reads_the_same_again(part: Any, path: Path) -> bool:
    """An object that keeps what it has read may be older than its file."""
    if not path.is_file():
        return False
    if path.stat().st_ctime < _STARTED or vars(part).get(_READS_AS) == copy_names([path]):
        return True
    logger = logging.getLogger("barrierlab")
    was_disabled, logger.disabled = logger.disabled, True  # The reader has given its notes.
    try:
        if reading_of(dataclasses.replace(part)) != reading_of(part):
            return False
    except InputError:
        return False
    finally:
        logger.disabled = was_disabled
    vars(part)[_READS_AS] = copy_names([path])
    return True
