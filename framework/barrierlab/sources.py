"""Digests of source files, so that nothing made by old code is reused by new code."""

import hashlib
import re
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_IMPORT = re.compile(
    r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|.*)|import[ \t]+(.*))", re.MULTILINE
)


@cache
def _read(path: Path) -> str:
    # Read once: a process keeps running the text that it imported, whatever is edited later.
    return path.read_text(encoding="utf-8", errors="replace")


def digest_of_files(paths: Iterable[Path]) -> str:
    """A digest of the files' texts that does not depend on where they are installed."""
    return hashlib.sha256("\0".join(sorted(_read(path) for path in paths)).encode()).hexdigest()


def imported_files(module_name: str) -> set[Path]:
    """The module's file, and those it imports from its own tree and barrierlab's, transitively.

    Empty for a module with no file, such as a notebook.
    """
    module = sys.modules.get(module_name)
    file = getattr(module, "__file__", None)
    if file is None or not Path(file).is_file():
        return set()
    path = Path(file).resolve()
    root = path.parents[module_name.count(".") + (path.name == "__init__.py")]
    # In site-packages the neighbours are other distributions, not the module's own tree.
    installed = root.name in ("site-packages", "dist-packages")
    own = module_name.partition(".")[0] if installed else None
    found, waiting = {path}, [path]
    while waiting:
        for imported in _direct_imports(waiting.pop(), root, own) - found:
            found.add(imported)
            waiting.append(imported)
    return found


@cache
def _direct_imports(path: Path, root: Path, own: str | None) -> frozenset[Path]:
    names = []
    for package, members, modules in _IMPORT.findall(_read(path)):
        names += re.findall(r"[\w.]+", modules)
        if package:
            joint = "" if package.endswith(".") else "."
            names += [package, *(package + joint + each for each in re.findall(r"\w+", members))]
    files = set()
    for name in names:
        parts = name.lstrip(".").split(".")
        if dots := len(name) - len(name.lstrip(".")):
            base = path.parents[min(dots, len(path.parents)) - 1]
        elif parts[0] == "barrierlab":
            base = Path(__file__).resolve().parents[1]
        elif own in (None, parts[0]):
            base = root
        else:
            continue
        stem = base.joinpath(*parts)
        files |= {file for file in (Path(f"{stem}.py"), stem / "__init__.py") if file.is_file()}
    return frozenset(files)
