"""Every codeword of a small code."""

import numpy as np

from barrierlab.algebra import from_residues
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.errors import InputError

MAX_CODEWORDS = 2**20
MAX_SYMBOLS = 2**26


def all_codewords(code: Code, *, limit: int = MAX_CODEWORDS) -> np.ndarray:
    """Every codeword of a small code.

    Args:
        code: A constituent code or a barrier code.
        limit: More codewords than this, or than fill 2^26 symbols, are refused at once.

    Returns:
        The codewords, of shape (count, n).

    Examples:
        >>> import barrierlab as bl
        >>> bl.all_codewords(bl.make_code("repetition", n=2, field=3)).tolist()
        [[0, 0], [1, 1], [2, 2]]
    """
    most = min(limit, MAX_SYMBOLS // code.n)

    def require_few(count: float) -> None:
        if count > most:
            raise InputError(f"the code has more than {most:,} codewords, the limit for a listing")

    def all_messages(linear: Code) -> np.ndarray:
        base, width = linear.message_alphabet, linear.message_length
        require_few(base**width)
        return linear.encode(_digits(np.arange(base**width), base, width))

    if not isinstance(code, BarrierCode):
        return all_messages(code)
    indicator, bases = code.indicator_code, code.residual_bases
    supports = all_messages(indicator) if indicator else np.ones((1, code.n), np.int16)
    dimensions = code.factor_dimensions(supports)
    # In floats, and with dimensions that stop far past any limit, the count cannot overflow.
    require_few((np.array(bases, float)[:, None] ** dimensions.clip(max=64)).prod(axis=0).sum())
    sizes = np.array(bases)[:, None] ** dimensions
    counts = sizes.prod(axis=0)
    numbers = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    messages = np.zeros((len(numbers), code.most_residual_symbols), np.int16)
    residues = []
    for base, size in zip(bases, sizes, strict=True):
        numbers, own = np.divmod(numbers, np.repeat(size, counts))
        residues.append(_digits(own, base, dimensions.max()))
    messages[:, : dimensions.max()] = from_residues(residues, bases)
    return code.compose(np.repeat(supports, counts, axis=0), messages)


def _digits(numbers: np.ndarray, base: int, width: int) -> np.ndarray:
    digits = np.empty((len(numbers), width), np.int16)
    for place in range(width):
        numbers, digits[:, place] = np.divmod(numbers, base)
    return digits
