"""Which files in a folder of ours are our own.

Format 1: after its first line, `.barrierlab` has a line for each file that we wrote, with the first
16 hex digits of its SHA-256, a space, and its name as JSON. Lines are only appended, so that the
jobs of a sweep can all add theirs. A file that is named by a digest needs no line, unless it is a
config. A name with `*` stands for files that a library was about to write.
"""

import contextlib
import hashlib
import json
import re
from fnmatch import fnmatchcase
from pathlib import Path

from barrierlab.errors import InputError

LEDGER = ".barrierlab"
UNKNOWN_CONTENTS = "0" * 16

_FIRST_LINE = "# barrierlab files, format 1"
# A saved config is such a file too, but users edit those.
_NAMED_BY_DIGEST = re.compile(r"(?!configs/).+/[0-9a-f]{16,}\.\w+")


def contents_digest(file: Path) -> str:
    """What the ledger holds of a file."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]


class FileLedger:
    """The names that we have written in a folder, each with the digests that it has had."""

    def __init__(self, folder: Path, earlier: dict[str, str]) -> None:
        """`earlier` has the digests of our files in a folder that has no ledger yet."""
        self._file = folder.resolve() / LEDGER
        self._unsaved = list(earlier.items())
        self._digests = {name: {digest} for name, digest in earlier.items()}
        self._read()

    def _read(self) -> None:
        if not self._file.exists():
            return
        first, *lines = self._file.read_text("ascii", "replace").splitlines() or [_FIRST_LINE]
        if first != _FIRST_LINE:
            raise InputError(f"{self._file} is damaged or of a newer format; upgrade, or delete it")
        for line in lines:
            digest, _, name = line.partition(" ")
            with contextlib.suppress(ValueError, RecursionError):  # A torn line names no file.
                self._digests.setdefault(str(json.loads(name)), set()).add(digest)

    def lists(self, name: str) -> bool:
        """Whether we wrote a file of this name."""
        if name in self._digests or _NAMED_BY_DIGEST.fullmatch(name):
            return True
        self._read()  # Another job of the sweep may have written it.
        return any(
            fnmatchcase(name, each) if "*" in each else name == each for each in self._digests
        )

    def is_edited(self, name: str, file: Path) -> bool:
        """Whether a listed file holds something that we are not known to have written."""
        if _NAMED_BY_DIGEST.fullmatch(name):
            return False
        digest = contents_digest(file)
        if digest not in self._digests.get(name, ()):
            self._read()
        return digest not in self._digests.get(name, ())

    def add(self, name: str, digest: str) -> None:
        """Note that this name has, or is about to get, the contents with this digest."""
        if not _NAMED_BY_DIGEST.fullmatch(name) and digest not in self._digests.get(name, ()):
            self._digests.setdefault(name, set()).add(digest)
            self._unsaved.append((name, digest))
        with self._file.open("a", encoding="ascii", newline="\n") as stream:
            if stream.tell() == 0:
                stream.write(f"{_FIRST_LINE}\n")
            stream.writelines(f"{digest} {json.dumps(name)}\n" for name, digest in self._unsaved)
        self._unsaved.clear()
