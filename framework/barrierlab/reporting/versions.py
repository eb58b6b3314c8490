"""The versions of Python and of the packages that a result depends on."""

import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata

from barrierlab.core.catalogue import parts_of
from barrierlab.core.plugin import Plugin
from barrierlab.core.registry import entry_of
from barrierlab.simulation.identity.packages import LIBRARY
from barrierlab.simulation.task import Task

_COMPUTING = ("barrierlab", "numpy", "scipy", "numba", "llvmlite", "galois")


def versions_of(*plugins: Plugin) -> dict[str, str]:
    """Of Python, of the packages that we compute with, and of those that give these plugins."""
    versions = {"python": platform.python_version()} | installed(_COMPUTING)
    for part in (part for plugin in plugins for part in parts_of(plugin)):
        entry = entry_of(part)
        if entry:
            versions |= entry.packages
    return versions


def versions_of_task(task: Task) -> dict[str, str]:
    """Those of its plugins, and of the libraries that their code uses."""
    used = {
        name.removeprefix(LIBRARY): version
        for name, version in task.identity.items()
        if name.startswith(LIBRARY)
    }
    return versions_of(task, task.believed) | used


def installed(packages: Iterable[str]) -> dict[str, str]:
    """The version of each of these packages."""
    return {package: _version(package) for package in packages}


_version = cache(metadata.version)
