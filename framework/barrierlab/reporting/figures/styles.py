"""The user's matplotlib style, with our defaults where it says nothing."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure

from barrierlab.errors import OptionError, suggestion
from barrierlab.reporting.figures.latex import escaped
from barrierlab.reporting.figures.page import Page
from barrierlab.reporting.labels import printable

# Publishers refuse matplotlib's default, Type 3.
_EMBEDDED: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
_ON_ANY_AXES = {"lines.markersize": 4, "legend.fontsize": "small", "axes.titlesize": "medium"}
_ON_SCREEN = {"axes.grid": True, "grid.alpha": 0.4, "savefig.dpi": 130}
_TYPEFACE = ("font.family", "font.sans-serif", "mathtext.fontset", "text.usetex")
_IN_PRINT = {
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


def read_style(style: str | None) -> dict[str, Any]:
    """The settings of a style file, or of one of matplotlib's named styles."""
    if style is None:
        return {}
    if style == "default":
        return {k: v for k, v in matplotlib.rcParamsDefault.items() if "backend" not in k}
    if style in matplotlib.style.library:
        return dict(matplotlib.style.library[style].items())
    if not (file := Path(style).expanduser()).is_file():
        names = [name for name in matplotlib.style.available if not name.startswith("_")]
        problem = f"is no file, and no style of matplotlib; {suggestion(style, names)}"
        raise OptionError("style", style, problem)
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        found = matplotlib.rc_params_from_file(file, fail_on_error=True, use_default_template=False)
    except (OSError, ValueError, KeyError) as error:
        raise OptionError("style", style, f"cannot be read: {error}") from None
    finally:
        logger.setLevel(level)
    if not found:
        raise OptionError("style", style, "holds no settings; a line reads as in font.size: 9")
    return {key: value for key, value in found.items() if "backend" not in key}


def settings_for(page: Page | None) -> dict[str, Any]:
    """What to lay over the user's rcParams. `page` is None on the user's own axes."""
    ours: dict[str, Any] = dict(_ON_ANY_AXES)
    if page:
        ours |= _ON_SCREEN | (_IN_PRINT if page.in_print else {})
    current: Any = matplotlib.rcParams
    default: Any = matplotlib.rcParamsDefault
    style = read_style(page.style if page else None)
    kept = {key: value for key, value in ours.items() if current[key] == default[key]}
    if any(key in style or current[key] != default[key] for key in _TYPEFACE):
        kept = {key: value for key, value in kept.items() if key not in _TYPEFACE}
    return kept | style


@contextlib.contextmanager
def styled(page: Page | None) -> Iterator[None]:
    """Draw in the style of a page. The user's rcParams are as they were afterwards."""
    with matplotlib.rc_context(settings_for(page)):  # type: ignore[arg-type]
        yield


class StyledFigure(Figure):
    """A figure that keeps its style, and embeds its fonts, whenever it is saved."""

    page = Page()

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """As for any figure."""
        with styled(self.page), matplotlib.rc_context(_EMBEDDED):
            super().savefig(*args, **kwargs)


def literal(text: str) -> str:
    """Text between dollar signs is not mathematics, and a leading _ does not hide a label."""
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(escaped, text.split("\n")))
    text = (" " if text.startswith("_") else "") + printable(text)
    return text.replace("$", r"\$") if matplotlib.rcParams["text.parse_math"] else text
