"""Digests of files and folders by their contents, and the files that a function names."""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

MAX_FILES = 10_000
MISSING = "missing"
_SETTLED_SECONDS = 2  # A file written twice within one tick of its clock keeps its time.
_known: dict[str, tuple[object, str]] = {}


class UnidentifiableError(Exception):
    """Something has no digest. The message says what."""


def stamp_of(path: Path) -> object:
    """A value that is equal later only if the file has not been written since."""
    status = path.stat()
    if abs(time.time() - status.st_ctime) < _SETTLED_SECONDS:
        return object()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def digest_of_path(path: Path) -> str:
    """The SHA-256 of a file, a digest of the names and contents in a folder, or `MISSING`."""
    try:
        if path.is_dir():
            listing = [(f.relative_to(path).as_posix(), digest_of_path(f)) for f in files_in(path)]
            return hashlib.sha256(repr(listing).encode()).hexdigest()
        if not path.is_file():
            return MISSING
        name, stamp = str(path.absolute()), stamp_of(path)
        if name not in _known or _known[name][0] != stamp:
            with path.open("rb") as file:
                _known[name] = stamp, hashlib.file_digest(file, "sha256").hexdigest()
        return _known[name][1]
    except OSError as error:
        raise UnidentifiableError(f"{path} cannot be read ({error.strerror})") from None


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


def looks_like_path(text: str) -> bool:
    """Whether a string is worth looking for on the disk: it has a suffix or a folder."""
    marked = "." in text or "/" in text or os.sep in text
    return marked and len(text) < 1024 and "\n" not in text and bool(text.strip("./\\ "))


def is_file(path: str | Path) -> bool:
    """As `Path.is_file`, but false for any text that the system refuses as a name."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: str | Path) -> bool:
    """As `Path.is_dir`, but false for any text that the system refuses as a name."""
    return os.path.isdir(path)  # noqa: PTH112


def named_in(folder: Path, strings: Iterable[str], depth: int = 3) -> Iterator[Path]:
    """The data files under a folder whose names a function could build from these strings."""
    pieces = {piece for text in strings for piece in text.replace("{}", "/").split("/")}
    pieces = {piece.strip("*") for piece in pieces} - {""}
    ends = tuple(piece for piece in pieces if len(piece) > 2)
    for path in sorted(folder.iterdir()) if os.access(folder, os.R_OK) else ():
        if is_folder(path):
            if path.name in pieces and depth:
                yield from named_in(path, pieces, depth - 1)
        elif path.name in pieces or (
            path.suffix != ".py" and (path.name.startswith(ends) or path.name.endswith(ends))
        ):
            yield path
