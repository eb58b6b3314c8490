"""Digests of JSON values, files and folders. Each is the same on every machine."""

import hashlib
import json
import os
import time
from pathlib import Path

MAX_FILES = 10_000
MISSING = "missing"
_SETTLED_SECONDS = 2  # A file written twice within one tick of its clock keeps its time.
_file_digests: dict[Path, tuple[object, str]] = {}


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
