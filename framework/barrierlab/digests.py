"""Digests of JSON values, files, folders and packages. Each is the same on every machine."""

import hashlib
import importlib.util
import json
import os
import re
import sys
import time
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

MAX_FILES = 10_000
MISSING = "missing"
_SETTLED_SECONDS = 2  # A file written twice within one tick of its clock keeps its time.
_NOT_READ_BY_CODE = (".pyc", ".nbi", ".nbc", ".md", ".ipynb", ".png", ".pdf", ".log", ".db")
_IMPORT = re.compile(rb"(?:^|[:;])[ \t]*(?:from +(\w+)[\w.]* +import\b|import +([\w., ]+))", re.M)
_STANDARD = Path(os.__file__).parent

_file_digests: dict[Path, tuple[object, str]] = {}
_module_texts: dict[str, tuple[object, str, set[str]]] = {}


class UnidentifiableError(Exception):
    """Something has no digest. The message says what."""


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, in hex."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def digest_of_path(path: Path) -> str:
    """The SHA-256 of a file, a digest of the names and contents in a folder, or `MISSING`."""
    try:
        if path.is_dir():
            listing = [(f.relative_to(path).as_posix(), digest_of_path(f)) for f in files_in(path)]
            return hashlib.sha256(repr(listing).encode()).hexdigest()
        if not path.is_file():
            return MISSING
        path, stamp = path.absolute(), _stamp(path)
        if path not in _file_digests or _file_digests[path][0] != stamp:
            with path.open("rb") as file:
                _file_digests[path] = stamp, hashlib.file_digest(file, "sha256").hexdigest()
        return _file_digests[path][1]
    except OSError as error:
        raise UnidentifiableError(f"{path} cannot be read ({error.strerror})") from None


def _stamp(path: Path) -> object:
    """A value that is equal later only if the file has not been written since."""
    status = path.stat()
    if abs(time.time() - status.st_ctime) < _SETTLED_SECONDS:
        return object()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def files_in(folder: Path) -> list[Path]:
    """The files at any depth, without hidden ones, bytecode and folders of results."""
    found: list[Path] = []
    for visited, (parent, folders, names) in enumerate(os.walk(folder, followlinks=True)):
        has_counts = "counts" in folders and any(Path(parent, "counts").glob("*.lo[gc]*"))
        is_being_written = ".barrierlab.lock" in names
        has_points = ".barrierlab" in names and "points" in folders
        if parent != str(folder) and (has_counts or has_points or is_being_written):
            folders.clear()
            continue
        if has_counts:
            folders.remove("counts")
        folders[:] = [name for name in folders if name[0] != "." and name != "__pycache__"]
        found += [Path(parent, name) for name in names if name[0] != "."]
        if len(found) + visited > MAX_FILES:
            raise UnidentifiableError(f"the folder {folder} has more than {MAX_FILES:,} files")
    return sorted(found)


def digest_of_package(name: str) -> str | None:
    """A digest of all files of a package, or of one module. None if it has no file.

    A module that is loaded is read once, since the process keeps running that text.
    """
    return _read_package(name)[0]


def code_behind(own: Iterable[str], imported: Iterable[str] = ()) -> dict[str, str]:
    """The top-level packages of some modules, and all that they import, also inside functions.

    Nothing is imported to find out. barrierlab and the standard library are left out.

    Args:
        own: Modules whose packages count by their files even if they are released.
        imported: Further modules.

    Returns:
        Under "the module NAME", a digest of its files; under "the library NAME", a version.
    """
    by_text = {name.partition(".")[0] for name in own}
    waiting = by_text | {name.partition(".")[0] for name in imported}
    seen, found = {"barrierlab", "__main__"}, {}
    while waiting - seen:
        name = min(waiting - seen)
        seen.add(name)
        places = _places_of(name)
        if not places or (name in sys.stdlib_module_names and places[0].is_relative_to(_STANDARD)):
            continue
        version = None if name in by_text else _released_version(name, places[0].parent)
        if version:
            found[f"the library {name}"] = version
        else:
            text, imports = _read_package(name)
            found[f"the module {name}"] = text or MISSING
            waiting |= imports
    return dict(sorted(found.items()))


def _places_of(name: str) -> list[Path]:
    """The file of a module, or the folders of a package."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return [Path(folder) for folder in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def _released_version(name: str, folder: Path) -> str | None:
    """The version of a package from an index. One from a folder or a URL may change under it."""
    if folder.name not in ("site-packages", "dist-packages"):
        return None
    return _version_in(name, folder, folder.stat().st_mtime_ns)


@cache
def _version_in(name: str, folder: Path, last_install: int) -> str | None:
    installed = list(metadata.distributions(name=name, path=[str(folder)]))
    if not installed:  # It is imported under another name, as scikit-learn is.
        installed = list(
            map(metadata.distribution, metadata.packages_distributions().get(name, ()))
        )
    if len(installed) != 1 or installed[0].read_text("direct_url.json"):
        return None
    return installed[0].version


def _read_package(name: str) -> tuple[str | None, set[str]]:
    """A digest of its files, and the top-level names that they import."""
    listing, imports = [], set[str]()
    for place in _places_of(name):
        for file in files_in(place) if place.is_dir() else [place]:
            inside = file.relative_to(place).as_posix()
            if file.suffix == ".py":
                module = name if file == place else f"{name}.{inside[:-3]}".replace("/", ".")
                text, names = _read_module(module.removesuffix(".__init__"), file)
                listing.append((inside, text))
                imports |= names
            elif file == place or not file.name.endswith(_NOT_READ_BY_CODE):
                listing.append((inside, digest_of_path(file)))
    return digest(listing) if listing else None, imports


def _read_module(name: str, file: Path) -> tuple[str, set[str]]:
    try:
        # `importlib.reload` keeps the module, and gives it a new spec.
        state = getattr(sys.modules.get(name), "__spec__", None) or _stamp(file)
        known = _module_texts.get(name, (None,))[0]
        if known is not state and not (isinstance(state, tuple) and known == state):
            text = file.read_bytes().replace(b"\r\n", b"\n")
            _module_texts[name] = state, hashlib.sha256(text).hexdigest(), imports_in(text)
    except OSError as error:
        raise UnidentifiableError(f"{file} cannot be read ({error.strerror})") from None
    return _module_texts[name][1:]


def imports_in(text: bytes) -> set[str]:
    """The top-level names that source text imports. Parsing it would take many times as long."""
    lists = (single or several for single, several in _IMPORT.findall(text))
    return {name.decode() for each in lists for name in re.findall(rb"(?:^|,) *(\w+)", each)}
