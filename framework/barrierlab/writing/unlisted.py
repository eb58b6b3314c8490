"""Recognises our files in a folder with no ledger, such as one that a release before 0.2 wrote."""

import os
import re
from pathlib import Path

from barrierlab.writing.ledger import LEDGER, UNKNOWN_CONTENTS, contents_digest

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
