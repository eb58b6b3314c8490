"""Renames curves and leaves them out, by their names in the legend."""

import re
from collections.abc import Sequence
from typing import Any

from barrierlab.errors import InputError, OptionError
from barrierlab.reporting.figures.series import Series
from barrierlab.reporting.labels import MATH
from barrierlab.reporting.plot_options import PlotOptions

_SIZE = re.compile(r" \([\d.]+ bits per word\)$")


class Names:
    """Answers for each curve of a figure, and then knows which of the user's names met none."""

    def __init__(self, plot: PlotOptions) -> None:
        self._plot, self._met = plot, dict[str, str]()

    def shown(self, label: str) -> str | None:
        """A curve's new label, or its own; None if it is hidden. Its size need not be typed."""
        full = label.replace(MATH, "$")
        short = self._met[full] = _SIZE.sub("", full)
        if {full, short} & set(self._plot.hide or ()):
            return None
        renamed = self._plot.renamed
        new = renamed.get(full, renamed.get(short))
        return label if new is None else self._plot.marked("rename", new)

    def applied(self, curves: Sequence[Any]) -> list[Any]:
        """The curves or series that are shown, under their new labels."""
        labelled = [each._replace(label=self.shown(each.label)) for each in curves]
        return [each for each in labelled if each.label is not None]

    def of_series(self, panels: Sequence[Sequence[Series]]) -> list[list[Series]]:
        """Likewise for each panel's series, of which some must be left."""
        kept = list(map(self.applied, panels))
        if not any(kept):
            raise InputError("hide names every curve; leave one or more")
        return kept

    def require_all_met(self) -> None:
        """Refuse a name that no curve has."""
        for option, names in (("hide", self._plot.hide or ()), ("rename", self._plot.renamed)):
            for name in names:
                if name not in self._met and name not in self._met.values():
                    known = ", ".join(f'"{each}"' for each in dict.fromkeys(self._met.values()))
                    raise OptionError(option, name, f"names no curve; there are {known}")
