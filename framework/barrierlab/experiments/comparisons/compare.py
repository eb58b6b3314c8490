"""The public call that compares saved or returned results."""

import os
from collections.abc import Sequence
from typing import Any

from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.comparisons.comparison import (
    Comparison,
    comparison_of,
    write_comparison,
)
from barrierlab.experiments.results import inputs_of, named_points
from barrierlab.simulation.result import Result
from barrierlab.writing import output_folder


def compare(
    *sources: "str | os.PathLike[str] | Result | Sequence[Result]",
    bler: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Say which of some decoders or codes is better, as the command `compare` does.

    Every two are compared at each point that they share, by a paired test if they decoded the
    same frames. Nothing is simulated.

    Args:
        *sources: Folders of results, and what `sweep` or `simulate` returned. One is enough if it
            holds several decoders or codes.
        bler: The BLER at which two curves' noise levels are compared. By default the lowest power
            of ten that both cross.
        out: A folder for `pairs.csv` and `gains.csv`. By default nothing is written.
        overwrite: Replace files there that are not barrierlab's own. An input never is.

    Returns:
        The table of pairs, the gains in noise level, and the verdict in words.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("awgn")
        >>> decoders = [bl.make_decoder("syndrome"), bl.make_decoder("map")]
        >>> stop = bl.Stop(within=1.1)
        >>> results = bl.sweep(code, channel, decoders, stop=stop, workers=1, progress=False)
        >>> bl.compare(results).verdict.splitlines()[2]
        'Verdict: map (the second) is better.'
    """
    found, inputs = compared(sources, bler)
    if out is not None:
        with output_folder(out, inputs=inputs, overwrite=overwrite) as folder:
            write_comparison(found, folder)
    return found


def compared(sources: Sequence[Any], bler: float | None) -> tuple[Comparison, list[object]]:
    """The comparison, and the inputs that it rests on."""
    if bler is not None and not (isinstance(bler, int | float) and 0 < bler < 1):
        raise OptionError("bler", bler, "is no block error rate; use one such as 1e-4")
    if not sources:
        raise InputError("name folders of results, as in: barrierlab compare ours theirs")
    named = named_points(sources)
    for name, points in named.items():
        if not all(isinstance(point, Result) and not point.tally.is_empty for point in points):
            raise InputError(f"{name} holds no counts of error rates; compare what `run` gave")
    every_point = [point for points in named.values() for point in points]
    return comparison_of(named, bler), inputs_of(sources, every_point)
