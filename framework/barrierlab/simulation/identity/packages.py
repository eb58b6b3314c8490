"""Code in modules: a released package counts by its version, and any other by all of its files."""

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from barrierlab.digests import digest, digest_of_path, files_in

LIBRARY = "the library "
_STANDARD = Path(os.__file__).parent
_NOT_READ_BY_CODE = (".pyc", ".nbi", ".nbc", ".md", ".ipynb", ".png", ".pdf", ".log", ".db")
_IMPORT = re.compile(rb"(?:^|[:;])[ \t]*(?:from +(\w+)[\w.]* +import\b|import +([\w., ]+))", re.M)

_distribution_names = cache(metadata.packages_distributions)
_packages: dict[str, tuple[dict[str, Any], tuple[str, set[str]]]] = {}


def digests_of_packages(own: Iterable[str], imported: Iterable[str]) -> dict[str, str]:
    """Of the packages of some modules, and of all that those import, also inside functions.

    Nothing is imported to find out. barrierlab and the standard library are left out.

    Args:
        own: Modules whose packages count by their files even if they are released.
        imported: Further modules.
    """
    by_text = {name.partition(".")[0] for name in own}
    waiting = by_text | {name.partition(".")[0] for name in imported}
    seen, found = {"barrierlab"}, {}
    while waiting - seen:
        name = min(waiting - seen)
        seen.add(name)
        places = places_of(name)
        if not places or (name in sys.stdlib_module_names and places[0].is_relative_to(_STANDARD)):
            continue
        version = None if name in by_text else _released_version(name, places[0].parent)
        if version:
            found[LIBRARY + name] = version
        else:
            found[f"the module {name}"], imports = _as_first_used(name)
            waiting |= imports
    return found


def places_of(name: str) -> list[Path]:
    """The file of a module, or the folders of a package. A script or a notebook has none."""
    try:
        spec = None if name in ("__main__", "__mp_main__") else importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


@cache
def _released_version(name: str, folder: Path) -> str | None:
    """The version of a package from an index. One from a folder or a URL can change under it."""
    if folder.name not in ("site-packages", "dist-packages"):
        return None
    found = list(metadata.distributions(name=name, path=[str(folder)]))
    if not found:  # It is imported under another name, as scikit-learn is.
        found = list(map(metadata.distribution, _distribution_names().get(name, ())))
    if any(each.read_text("direct_url.json") for each in found):
        return None
    return "+".join(sorted({each.version for each in found}))


def _as_first_used(name: str) -> tuple[str, set[str]]:
    """A process keeps running the text that it loaded, until a module is loaded again."""
    modules = [each for each in list(sys.modules) if each.startswith(f"{name}.")]
    specs = {each: getattr(sys.modules.get(each), "__spec__", None) for each in [name, *modules]}
    earlier_specs, found = _packages.get(name, ({}, None))
    is_reloaded = any(specs.get(each) is not spec for each, spec in earlier_specs.items())
    if found is None or name not in sys.modules or is_reloaded:
        found = read_package(name)
    _packages[name] = specs, found
    return found


def read_package(name: str) -> tuple[str, set[str]]:
    """A digest of the files of a package or a module, and the top-level names that they import."""
    listing, imports = [], set[str]()
    for place in places_of(name):
        for file in files_in(place) if place.is_dir() else [place]:
            inside = file.relative_to(place).as_posix()
            if file.suffix == ".py" and file.is_file():
                text, names = _read_module(file, digest_of_path(file))
                listing.append((inside, text))
                imports |= names
            elif file == place or file.suffix not in _NOT_READ_BY_CODE:
                listing.append((inside, digest_of_path(file)))
    return digest(listing), imports


@cache
def _read_module(file: Path, contents: str) -> tuple[str, set[str]]:
    text = file.read_bytes().replace(b"\r\n", b"\n")  # A checkout on Windows is the same code.
    return hashlib.sha256(text).hexdigest(), imports_in(text)


def imports_in(text: bytes) -> set[str]:
    """The top-level names that source text imports. Parsing it would take many times as long."""
    lists = (single or several for single, several in _IMPORT.findall(text))
    return {name.decode() for each in lists for name in re.findall(rb"(?:^|,) *(\w+)", each)}
