"""The user's matplotlib style, with our defaults where it says nothing."""

import re
import textwrap
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure

from barrierlab.errors import OptionError, suggestion
from barrierlab.reporting.figures.latex import escaped
from barrierlab.reporting.labels import MATH, printable
from barrierlab.writing import replacing

ON_ANY_AXES = {"lines.markersize": 4, "legend.fontsize": "small", "axes.titlesize": "medium"}
ON_SCREEN = ON_ANY_AXES | {"axes.grid": True, "grid.alpha": 0.4, "savefig.dpi": 130}
IN_PRINT = ON_SCREEN | {
    "font.size": 8,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "legend.fontsize": 7,
    "legend.handlelength": 3,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.7,
    "axes.linewidth": 0.6,
    "grid.linewidth": 0.4,
    "savefig.dpi": 300,
}
_FORMULA, _FILLER = "\ufdd1", "\ufdd2"  # No text holds these: Unicode keeps them for programs.
_TYPEFACE = {"font.family", "font.sans-serif", "mathtext.fontset", "text.usetex"}


def read_style(style: str) -> dict[str, Any]:
    """The settings of a style file, or of one of matplotlib's named styles."""
    named: Any = {"default": matplotlib.rcParamsDefault, **matplotlib.style.library}
    file, found = Path(style).expanduser(), named.get(style)
    if found is None and not file.is_file():
        advice = suggestion(style, [name for name in named if not name.startswith("_")])
        raise OptionError("style", style, f"is no file, and no style of matplotlib; {advice}")
    try:
        found = found or matplotlib.rc_params_from_file(file, True, use_default_template=False)
    except (OSError, ValueError, KeyError) as error:
        raise OptionError("style", style, f"cannot be read: {error}") from None
    if not found:
        raise OptionError("style", style, "holds no settings; a line reads as in font.size: 9")
    return {key: found[key] for key in found if "backend" not in key}


def settings_for(defaults: dict[str, Any], style: str | None = None) -> Any:
    """What to lay over rcParams: a style, and our defaults for what the user has not set."""
    current: Any = matplotlib.rcParams
    stock: Any = matplotlib.rcParamsDefault
    chosen = read_style(style) if style else {}
    changed = {key for key in (*defaults, *_TYPEFACE) if current[key] != stock[key]}
    if _TYPEFACE & {*changed, *chosen}:
        changed |= _TYPEFACE
    return {key: value for key, value in defaults.items() if key not in changed} | chosen


class StyledFigure(Figure):
    """A figure that keeps its `settings`, and embeds its fonts, whenever it is saved."""

    settings: Any = None

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """As for any figure, but with TrueType: publishers refuse matplotlib's default, Type 3."""
        embedded: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
        with matplotlib.rc_context((self.settings or {"savefig.dpi": 130}) | embedded):
            super().savefig(*args, **kwargs)

    def save(self, stem: Path) -> list[Path]:
        """Write `stem`.png and `stem`.pdf."""
        files = [stem.with_suffix(".png"), stem.with_suffix(".pdf")]
        for file in files:
            with replacing(file) as partial:
                self.savefig(partial, format=file.suffix[1:])
        return files


def literal(text: str) -> str:
    """Only marked text is mathematics, and a leading _ does not hide a label."""
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(escaped, text.split("\n")))
    text = printable(f" {text}" if text.startswith("_") else text)
    if matplotlib.rcParams["text.parse_math"]:
        text = text.replace("$", r"\$")
    return text.replace(MATH, "$")


def wrapped(text: str, letters: int, delimiter: str) -> str:
    """Text in lines of so many letters. A formula, between two of the pattern, is never broken."""
    formulas = []

    def stand_in(formula: re.Match[str]) -> str:
        formulas.append(formula[0])
        printed = re.sub(rf"[{MATH}$^_{{}} ]", "", re.sub(r"\\[a-zA-Z]+", "x", formula[0]))
        return _FORMULA.ljust(len(printed), _FILLER)

    lines = textwrap.fill(re.sub(f"{delimiter}.*?{delimiter}", stand_in, text), letters)
    return re.sub(_FORMULA, lambda _: formulas.pop(0), lines.replace(_FILLER, ""))
