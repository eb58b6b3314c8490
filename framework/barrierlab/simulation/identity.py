"""What a task's counts depend on. Saved counts are continued only if all of it is the same."""

import contextlib
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe, parts_of
from barrierlab.core.code import Code
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.core.registry import entries
from barrierlab.sources import digest_of_files, imported_files

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task


def identify(task: "Task") -> dict[str, str]:
    """A digest of each thing that the counts depend on."""
    plugins = {"code": task.code, "decoder": task.chosen_decoder, "assume": task.believed}
    options = [describe(key, plugin, paths=False) for key, plugin in plugins.items()]
    parts = parts_of(task)[1:]
    if isinstance(task.code, BarrierCode):
        # A code may choose its parts itself, and then they are not among its options.
        parts += filter(None, (task.code.indicator_code, task.code.residual_code))
    # A code's file is told by the matrix read from it.
    data = [contents(part) for part in parts if not isinstance(part, Code)]
    # A composed decoder runs the usual decoders of the code's parts without naming them.
    usual = {
        name
        for part in parts
        if isinstance(part, Code)
        for name in (part.usual_decoder, part.usual_erasure_decoder)
    }
    modules = {type(part).__module__ for part in parts} | _modules_of_decoders(usual)
    return {
        "frames": task.frames_identity,
        "options": digest([options, task.sampler]),
        "files": digest(data),
        "sources": _sources(frozenset(modules)),
    }


def contents(plugin: Plugin) -> dict[str, str]:
    """A digest of each option that its text does not pin down: a file, or an array."""
    contents = {}
    for option in options_of(type(plugin)):
        value = getattr(plugin, option)
        if isinstance(value, np.ndarray):
            contents[option] = hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, Path):
            contents[option] = str(value)  # All that is known of a folder, or of a missing file.
            with contextlib.suppress(OSError):
                if value.is_file():
                    with value.open("rb") as file:
                        contents[option] = hashlib.file_digest(file, "sha256").hexdigest()
    return contents


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, in hex."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _modules_of_decoders(names: set[str]) -> set[str]:
    known = entries("decoders")
    usable = [known[name] for name in names if name in known and not known[name].problem]
    return {entry.load().__module__ for entry in usable}


@cache
def _sources(modules: frozenset[str]) -> str:
    """A digest of the plugins' modules, and of the parts of the framework that make counts."""
    framework = Path(__file__).resolve().parents[1]
    layers = ("simd", "algebra", "encoding", "core", "simulation")
    files = {file for layer in layers for file in (framework / layer).rglob("*.py")}
    for module in modules:
        files |= {file for file in imported_files(module) if framework not in file.parents}
    return digest_of_files(files)
