"""Which files in a folder of ours are our own.

Format 1: after its first line, `.barrierlab` has a line for each file that we wrote, with the first
16 hex digits of its SHA-256, a space, and its name as JSON. Lines are only appended, so that the
jobs of a sweep can all add theirs. A file that is named by a digest needs no line, unless it is a
config. A name with `*` stands for files that a library was about to write.
"""

import contextlib
import hashlib
import json
import os
import re
from fnmatch import fnmatchcase
from pathlib import Path

from barrierlab.errors import InputError

LEDGER = ".barrierlab"
UNKNOWN_CONTENTS = "0" * 16

_FIRST_LINE = "# barrierlab files, format 1"
# A saved config is such a file too, but users edit those.
_NAMED_BY_DIGEST = re.compile(r"(?!configs/).+/[0-9a-f]{16,}\.\w+")

# A folder with no ledger, such as one that a release before 0.2 wrote, is known by its files.
_KEY = "[0-9a-f]" * 24
_RESULTS = (f"counts/{_KEY}.log", f"points/{_KEY}.json", f"search/counts/{_KEY}.log")
_HYDRAS_FILES = (".hydra/*.yaml", "jobs/*/.hydra/*.yaml", "jobs/*/*.log", "barrierlab.log")
_PICTURES = "plot|map|bounds|graph|capacity|levels|(sets|trace)-[0-9]+"
_SIGNATURES = {
    r"results\.csv": rb"^.*,(frames,block_errors,|bler,status,frames,)",
    r"by_errors\.csv": rb"^.*,channel_errors,frames,",
    r"cores\.csv": rb"^.*,share,size,positions",
    r"pairs\.csv": rb"^first,second,.*,only_first,",
    r"gains\.csv": rb"^first,second,.*,gain_low,",
    r"bounds\.csv": rb"^n,alphabet,down,up,",
    r"capacity\.csv": rb"^.*,capacity,half_zero_rate",
    r"(causes|layers|shapes|sets)\.csv": rb"^point,.*,share,share_low,",
    rf"({_PICTURES})\.(png|pdf)": rb"Matplotlib",
    r"(plot|map)\.tex": rb"^% Needs \\usepackage\{pgfplots\}",
    r"table\.tex": rb"^\\begin\{tabular\}\{rr[rl]*\}\s+\\hline\s.*\s\\hline\s+\\multicolumn",
    r"[0-9a-f]{16}\.yaml": rb"^# barrierlab config, format",
    r"tracking\.json": rb'^\{"format": 1, "id"',
    r"search\.json": rb'(?s)^\{\s+"format": \d+,.*"goal"',
    r"design\.json": rb'"payload_bits"',
    r"design\.txt": rb"BLER",
    r"optimization_results\.yaml": rb"^name: ",
}
"""For each name, what such a file holds if it is ours."""

_TELLING_NAMES = (
    {"plot.png", "plot.pdf", "results.csv"},
    {"results.csv", "by_errors.csv"},
    {"bounds.csv"},
    {"causes.csv", "layers.csv", "shapes.csv", "sets.csv"},
    {"pairs.csv"},
    {"capacity.csv"},
    {"graph.png", "code.alist"},
    {"graph.png", "residual.alist"},
)
"""What marks a folder of `plot`, `bounds`, `explain`, `compare` or `info`, which has no results."""

_LARGEST = 2**26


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

    def edited_files(self) -> list[str]:
        """The names of the listed files that were edited, in more than their line endings."""
        folder, names = self._file.parent, []
        for file in sorted(filter(Path.is_file, folder.rglob("*"))):
            name = file.relative_to(folder).as_posix()
            if name in self._digests and self.is_edited(name, file):
                unix_text = file.read_bytes().replace(b"\r\n", b"\n")
                if hashlib.sha256(unix_text).hexdigest()[:16] not in self._digests[name]:
                    names.append(name)
        return names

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


def unlisted_files(folder: Path) -> dict[str, str] | None:
    """The digests of our own files, by name; or None if the folder is not ours.

    Where a file may be a user's copy or may have been edited, its contents count as unknown.
    """
    entries = [each for each in folder.iterdir() if not each.name.startswith(LEDGER)]
    holds_counts = any(any(folder.glob(pattern)) for pattern in _RESULTS)
    if holds_counts or _is_signed(folder / "search.json"):
        signed = [file for file in [*entries, *folder.glob("*/*.*")] if _is_signed(file)]
        signed += [file for pattern in _HYDRAS_FILES for file in folder.glob(pattern)]
        return {
            file.relative_to(folder).as_posix(): (
                UNKNOWN_CONTENTS if file.suffix == ".tex" else contents_digest(file)
            )
            for file in signed
        }
    names = {each.name for each in entries}
    is_whole = not names or any(written <= names for written in _TELLING_NAMES)
    others = [each for each in entries if each.suffix not in (".alist", ".qc")]
    if is_whole and all(map(_is_signed, others)):
        return {file.name: UNKNOWN_CONTENTS for file in others}
    return None


def _is_signed(file: Path) -> bool:
    for name, signature in _SIGNATURES.items():
        if re.fullmatch(name, file.name) and file.is_file() and os.access(file, os.R_OK):
            with file.open("rb") as stream:
                return re.search(signature, stream.read(_LARGEST)) is not None
    return False
