"""Min-sum's `scale` and `offset`, each a number or a list with a value for each iteration."""

import numpy as np

from barrierlab import Decoder, OptionError
from barrierlab_plugins.notices import log

PerIteration = float | tuple[float, ...]


def weight_table(scale: PerIteration, offset: PerIteration) -> np.ndarray:
    """A row of scale and offset for each iteration. The last row holds from there on."""
    columns = np.atleast_1d(scale), np.atleast_1d(offset)
    rows = max(map(len, columns))
    padded = [np.pad(each, (0, rows - len(each)), "edge") for each in columns]
    return np.stack(padded, axis=1, dtype=float)


def check_weights(decoder: Decoder, iterations: int) -> None:
    """Refuse a `scale` or `offset` that cannot work, and warn of values that are never used."""
    decoder.require_range("scale", 0.01, 1)
    decoder.require_range("offset", 0, 100)
    for option in ("scale", "offset"):
        count = np.size(getattr(decoder, option))
        if count == 0:
            raise OptionError(option, [], "is empty; give a number, or one for each iteration")
        if count > iterations:
            log.warning(
                f"warning: {option} has {count} values, and iterations={iterations} leaves the "
                f"last {count - iterations} unused; give iterations={count} to use all"
            )
