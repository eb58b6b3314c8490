"""The files that plugins' options name, each known by its contents."""

import dataclasses
import hashlib
import logging
import os
import re
import sys
import time
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from barrierlab.algebra import StoredMatrix
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, option_key
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.constituent import FACTOR_NAMES
from barrierlab.core.derived import OverFactors
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.digests import MISSING, UnidentifiableError, digest_of_path
from barrierlab.errors import InputError
from barrierlab.writing.inputs import path_named_by

COPY_NAME = re.compile(r"inputs/(?P<digest>[0-9a-f]{16})/(?!\.\.?$)[^/\\\0]+")
"""Where a folder of results keeps a file or a folder: under its digest, with its own name."""

_READS_AS = "_barrierlab_reads_as"
_MADE_FROM = "_barrierlab_made_from"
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
    for name, paths in describe(key, plugin, convert=paths_of).items():
        if not (paths and isinstance(paths, list)):
            continue
        part = parts.get(name.rpartition(".")[0])
        reading = reading_of(part) if len(paths) == 1 else None
        if reading and not _reads_the_same_again(part, paths[0]):
            inputs[name] = Input(paths, [], reading)
        elif all(path.exists() for path in paths):
            inputs[name] = Input(paths, copy_names(paths), reading)
    contents = [each.copies for each in inputs.values() if not each.reading]
    if contents and vars(plugin).get(_MADE_FROM) != contents:
        for _, part in reversed(list(parts_by_key(key, plugin))):
            _forget_files(part)
        vars(plugin)[_MADE_FROM] = contents
    return inputs


def _forget_files(part: Plugin) -> None:
    """Drop what a plugin and its module may have cached of a file that was edited since."""
    if reading_of(part):
        return
    for value in getattr(sys.modules.get(type(part).__module__), "__dict__", {}).values():
        if hasattr(type(value), "cache_clear"):
            value.cache_clear()
    for name in vars(part).keys() - options_of(type(part)).keys():
        if isinstance(getattr(type(part), name, None), cached_property):
            del vars(part)[name]
    part.__post_init__()


def parts_by_key(key: str, plugin: Plugin) -> Iterator[tuple[str, Plugin]]:
    """A plugin and those nested in it, each with its config key."""
    yield key, plugin
    nested = {name: getattr(plugin, name) for name in options_of(type(plugin))}
    if isinstance(plugin, OverFactors):
        # Its recipe need have no matrix of its own.
        nested = dict(zip(FACTOR_NAMES, plugin.factors, strict=True))
    if isinstance(plugin, BarrierCode):
        # A code may choose its parts itself, and then they are not among its options.
        for name in ("indicator_code", "residual_code"):
            if not any(getattr(plugin, name) is each for each in nested.values()):
                nested[name] = getattr(plugin, name)
    for name, value in nested.items():
        if isinstance(value, Plugin):
            yield from parts_by_key(option_key(key, name), value)


def paths_of(option: Any) -> list[Path]:
    """The paths, if an option is one or a list of them. Text needs a suffix or a folder."""
    paths = []
    for item in option if isinstance(option, tuple | list) else [option]:
        is_word = isinstance(item, str) and not re.search(r"[./\\]", item)
        path = None if is_word else path_named_by(item)
        if path is None:
            return []
        paths.append(path)
    return paths


def copy_names(paths: list[Path]) -> list[str]:
    """The names for copies of files and folders as they are now; none if one cannot be read."""
    try:
        digests = [digest_of_path(path) for path in paths]
    except UnidentifiableError:
        return []
    if MISSING in digests:
        return []
    names = [Path(os.path.abspath(path)).name for path in paths]  # noqa: PTH100  Not a link's target.
    portable = [re.sub(r"[\\\ud800-\udfff]", "_", name) for name in names]
    return [f"inputs/{digest[:16]}/{name}" for digest, name in zip(digests, portable, strict=True)]


def has_contents_of(path: Path, name: str) -> bool:
    """Whether a file or a folder has the digest that is in a copy's name."""
    return [Path(each).parent for each in copy_names([path])] == [Path(name).parent]


def reading_of(part: Any) -> str | None:
    """The digest of a channel's table, or of the matrix that a code has read from its one file."""
    if isinstance(part, Channel):
        table = part.saved_table()
        return None if table is None else text_digest(table)
    if not isinstance(part, Code):
        return None
    paths = [name for name in options_of(type(part)) if isinstance(getattr(part, name), Path)]
    if len(paths) != 1 or StoredMatrix not in map(type, part.__getstate__().values()):
        return None
    marked = [f"-{position}" for position in part.punctured]
    matrix = "".join(checks.digest for checks in part.matrices.values())
    return text_digest("".join([matrix, *marked])) if marked else matrix[:16]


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
