"""A code declares its family by having the attributes that the family's decoder reads."""

from typing import Any

import numpy as np

from barrierlab import Code, Shortened


def unshortened(code: Code) -> tuple[Any, np.ndarray]:
    """The code before any shortening, and its positions that remain."""
    return (code.parent, code.kept) if isinstance(code, Shortened) else (code, np.arange(code.n))


def declares(code: Code, *attributes: str) -> bool:
    """Whether the code, before any shortening, has all these attributes."""
    return all(hasattr(unshortened(code)[0], name) for name in attributes)
