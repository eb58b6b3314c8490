"""Where a module comes from, its text, and what it imports. Nothing is imported to find out."""

import base64
import contextlib
import csv
import hashlib
import importlib.machinery
import importlib.util
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from barrierlab.sources.files import digest_of_path, files_in, is_file, stamp_of

Origin = Literal["standard", "framework", "library", "source", "interactive"]

NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "galois")
_LIBRARY_MODULES = 20  # A smaller distribution is followed line by line, as a plugin's helper.
_SUFFIXES = (*importlib.machinery.EXTENSION_SUFFIXES, ".py", ".pyc")
_NOT_DATA = (".py", ".pyc", ".pyi", ".nbi", ".nbc", ".md", ".ipynb", ".png", ".pdf", ".log", ".db")
_IMPORT = re.compile(
    r"^([ \t]*)(?:from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|.*)|import[ \t]+([^#\n]*))", re.M
)
_FINDS_DATA = re.compile(r"\b(__file__|__path__|resources|pkgutil|pkg_resources)\b")


@dataclass(frozen=True)
class Source:
    """A module's file, as it was when the module was first seen loaded.

    Attributes:
        imports: The names that it may import, and for each whether it does so at its top.
        finds_data: Whether it may look for files beside itself.
    """

    path: Path
    text: bytes
    digest: str
    imports: dict[str, bool]
    finds_data: bool


_sources: dict[str, tuple[object, Source]] = {}
_origins: dict[tuple[str, Path], Origin] = {}
_loaded_origins: dict[str | None, tuple[object, Origin]] = {}
_versions: dict[str, str] = {}


def origin_of(module: str | None) -> Origin:
    """How a module's code is told from other code.

    "standard" goes by name, "library" by version, "framework" by text, "source" by text and by its
    live objects, and "interactive" (a script, a notebook, `exec`) by its live objects alone.
    """
    loaded, known = sys.modules.get(module or ""), _loaded_origins.get(module)
    if known and known[0] is loaded:
        return known[1]
    origin = _find_origin(module)
    if loaded is not None:
        _loaded_origins[module] = loaded, origin
    return origin


def _find_origin(module: str | None) -> Origin:
    top = (module or "__main__").partition(".")[0]
    if top == "barrierlab":
        return "framework"
    if top in NUMERICAL_LIBRARIES:
        return "library"
    if top in ("__main__", "__mp_main__"):
        return "interactive"
    place = _place_of(top)
    if place is None:
        if top in sys.stdlib_module_names:
            return "standard"
        return "source" if module and _loaded_file(module) else "interactive"
    if (top, place) not in _origins:
        _origins[top, place] = _origin_at(top, place)
    return _origins[top, place]


def _origin_at(top: str, place: Path) -> Origin:
    if top in sys.stdlib_module_names and Path(re.__file__).parents[1] in place.parents[:2]:
        return "standard"
    if record := _record_of(top, place):
        points = record.with_name("entry_points.txt")
        is_plugin = points.is_file() and b"[barrierlab." in points.read_bytes()
        if not is_plugin and record.read_bytes().count(b".py,") > _LIBRARY_MODULES:
            return "library"
    return "source"


def _loaded_file(module: str) -> Path | None:
    file = getattr(sys.modules.get(module), "__dict__", {}).get("__file__")
    return _as_path(file) if isinstance(file, str) and file.endswith(_SUFFIXES) else None


_as_path = cache(Path)


def _place_of(top: str) -> Path | None:
    """The file of a top-level module, or the folder of a package."""
    try:
        loaded = sys.modules.get(top)
        spec = importlib.util.find_spec(top) if loaded is None else loaded.__spec__
    except (ImportError, ValueError, AttributeError):
        return None
    if spec is not None and (folders := list(spec.submodule_search_locations or ())):
        return _as_path(folders[0])
    return _as_path(spec.origin) if spec and spec.origin and spec.has_location else None


def _record_of(top: str, place: Path) -> Path | None:
    """The list of files of the installed distribution that holds a top-level module."""
    likely = place.parent.glob(f"{top}-*.dist-info/RECORD")
    for records in (likely, place.parent.glob("*.dist-info/RECORD")):
        for record in sorted(records):
            listing = b"\n" + record.read_bytes()
            if any(f"\n{place.name}{end}".encode() in listing for end in "/,"):
                return record
    return None


def library_version(top: str) -> str:
    """A library's version, and a digest of any of its files that were edited since installing."""
    if top not in _versions or (top not in sys.modules and top not in NUMERICAL_LIBRARIES):
        place = _place_of(top)
        record = place and _record_of(top, place)
        version = record.parent.stem.partition("-")[2] if record else "unknown"
        if top in NUMERICAL_LIBRARIES:
            _versions[top] = version
        else:
            _versions[top] = version + (_edits(record) if record else "")
    return _versions[top]


def _edits(record: Path) -> str:
    installed, edited = record.stat().st_mtime, []
    for name, recorded, *_ in filter(None, csv.reader(record.read_text("utf-8").splitlines())):
        path = record.parents[1] / name
        with contextlib.suppress(OSError):
            is_code = recorded.startswith("sha256=") and not name.startswith("..")
            if is_code and ".dist-info/" not in name and path.stat().st_mtime >= installed:
                found = digest_of_path(path)
                if base64.urlsafe_b64encode(bytes.fromhex(found)).decode()[:43] != recorded[7:]:
                    edited.append((name, found))
    return f"+{hashlib.sha256(repr(edited).encode()).hexdigest()[:16]}" if edited else ""


def _file_of(module: str) -> Path | None:
    if module in sys.modules:
        return _loaded_file(module)
    if (known := _sources.get(module.rpartition(".")[0])) and known[1].path.stem != "__init__":
        return None  # A name within a module that is no package.
    parent, _, last = module.rpartition(".")
    if not parent:
        place = _place_of(module)
        stems = [place / "__init__" if place.is_dir() else place.parent / last] if place else []
    elif parent in sys.modules:
        folders = vars(sys.modules[parent]).get("__path__", ())
        stems = [Path(folder, last, *end) for folder in folders for end in (["__init__"], [])]
    else:
        top, *rest = module.split(".")
        place = _place_of(top)
        stems = [place.joinpath(*rest, *end) for end in (["__init__"], [])] if place else []
    files = (f"{stem}{suffix}" for stem in stems for suffix in _SUFFIXES)
    return next((Path(file) for file in files if is_file(file)), None)


def source_of(module: str) -> Source | None:
    """A module's file. A loaded one is read once, since the process keeps running that text."""
    loaded = sys.modules.get(module)
    state, known = _sources.get(module, (None, None))
    # `importlib.reload` keeps the module and gives it a new spec.
    current = loaded and (getattr(loaded, "__spec__", None) or loaded)
    if current is not None and state is current:
        return known
    with contextlib.suppress(OSError):
        if known and loaded is None and state == (stamp_of(known.path), sys.path):
            return known
    try:
        if (path := _file_of(module)) is None:
            return None
        state, text = current or (stamp_of(path), list(sys.path)), path.read_bytes()
    except OSError:
        return None
    if known is None or (known.path, known.text) != (path, text):
        known = _parsed(module, path, text)
    _sources[module] = state, known
    return known


def _parsed(module: str, path: Path, content: bytes) -> Source:
    text = content.decode(errors="replace").replace("\r\n", "\n") if path.suffix == ".py" else ""
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    imports: dict[str, bool] = {}
    scanned = "" if module.startswith("barrierlab.") else text  # The framework counts as a whole.
    for indent, base, members, modules in _IMPORT.findall(scanned):
        names = [each.split()[0] for each in modules.replace(";", ",").split(",") if each.strip()]
        with contextlib.suppress(ImportError):
            if base := base and importlib.util.resolve_name(base, package):
                names = [base, *(f"{base}.{member}" for member in re.findall(r"\w+", members))]
        for name in names:
            imports[name] = imports.get(name, False) or not indent
    digest = hashlib.sha256(text.encode() or content).hexdigest()
    return Source(path, content, digest, imports, bool(_FINDS_DATA.search(scanned)))


def imported_by(modules: Iterable[str]) -> tuple[dict[str, Source], set[str]]:
    """These modules' sources with all that they import, and the libraries among the imports."""
    sources: dict[str, Source] = {}
    libraries, waiting = set(), list(modules)
    seen, origins = set(waiting), dict[str, Origin]()
    while waiting:
        name = waiting.pop()
        top, (parent, _, last) = name.partition(".")[0], name.rpartition(".")
        origin = origins.get(top) or origins.setdefault(top, origin_of(name))
        if origin == "library":
            libraries.add(top)
        if origin != "source":
            continue
        is_member = name not in sys.modules and last in getattr(
            sys.modules.get(parent), "__dict__", ()
        )
        if not is_member and (source := source_of(name)):
            sources[name] = source
            new = {*source.imports, parent or name} - seen
            seen |= new
            waiting += new
    return sources, libraries


def loads_quickly(module: str, seen: set[str] | None = None) -> bool:
    """Whether importing a module loads no kernel, and no library but numpy."""
    seen = set() if seen is None else seen
    if module in seen:
        return True
    seen.add(module)
    origin = origin_of(module)
    if origin != "source":
        slow = origin == "library" and module.partition(".")[0] != "numpy"
        return not slow and not module.startswith("barrierlab.simd")
    source = source_of(module)
    at_top = [name for name, top in source.imports.items() if top] if source else []
    return all(loads_quickly(name, seen) for name in [*at_top, module.rpartition(".")[0] or module])


def shipped_data(sources: dict[str, Source]) -> dict[str, Path]:
    """The data files of the packages or distributions whose modules look for some, by name."""
    found = {}
    for top in {name.partition(".")[0] for name, each in sources.items() if each.finds_data}:
        place = _place_of(top)
        if place is None:
            continue
        if place.is_dir():
            files = files_in(place)
        elif record := _cached_record(top, place):
            rows = filter(None, csv.reader(record.read_text("utf-8").splitlines()))
            names = [row[0] for row in rows if ".dist-info/" not in row[0] and row[0][:2] != ".."]
            files = [place.parent / name for name in names]
        else:
            continue
        for file in (file for file in files if file.suffix not in _NOT_DATA):
            found[file.relative_to(place.parent).as_posix()] = file
    return found


_cached_record = cache(_record_of)


@cache
def _modules_in(layer: str) -> list[str]:
    root = Path(__file__).parents[2]
    files = (root / "barrierlab" / layer).rglob("*.py")
    names = (".".join(file.relative_to(root).with_suffix("").parts) for file in files)
    return sorted(name.removesuffix(".__init__") for name in names if "/." not in name)


def digest_of_framework(*layers: str) -> str:
    """A digest of the text of some of barrierlab's packages, wherever they are installed."""
    sources = (source_of(module) for layer in layers for module in _modules_in(layer))
    return hashlib.sha256("".join(each.digest for each in sources if each).encode()).hexdigest()
