"""Binary codes on cells of more levels, with Gray labels."""

from dataclasses import dataclass

import numpy as np

from barrierlab import MappedCode

# Stored words depend on the default labels. These run round the square of pairs, so a cell that
# slips by one level costs one bit, or gives the pair (1, 1), which is no label.
_TERNARY_PAIRS = [0, 1, 3, 4, -1, 2, 5, 7, 6]


@dataclass(frozen=True, kw_only=True)
class Mapped(MappedCode):
    """A binary code on Q levels: Gray-mapped, or with three bits in two ternary cells.

    The default labels suit levels that rise with their symbols. They are of pairs where a pair
    holds more bits than two single cells: for Q = 3, 6, 7 and 12 to 15.

    Examples:
        >>> import barrierlab as bl
        >>> binary = bl.make_code("bch", n=15, k=7)
        >>> code = bl.make_code("mapped", alphabet=8, binary=binary)
        >>> code.n, code.chosen_labels.tolist()
        (5, [0, 1, 3, 2, 6, 7, 5, 4])
    """

    def default_labels(self) -> list[int]:
        size = self.alphabet
        if size == 3:
            return _TERNARY_PAIRS
        path, bits = np.arange(size), size.bit_length() - 1
        if size**2 >= 2 ** (2 * bits + 1):
            rows = np.arange(size**2).reshape(size, size)
            rows[1::2] = rows[1::2, ::-1]
            path, bits = rows.ravel(), 2 * bits + 1
        labels, steps = np.full(len(path), -1), np.arange(2**bits)
        labels[path[steps]] = steps ^ steps >> 1
        return list(labels.tolist())
