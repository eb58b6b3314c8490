"""What every check shares: the declaration, seeded numbers, and naming a breach."""

import contextlib
import inspect
import pickle
from collections.abc import Iterator
from typing import Any

import numpy as np

from barrierlab.core.derived import Shortened
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.core.registry import name_of
from barrierlab.errors import BarrierlabError

FRAMES = 67  # several sets of lanes, and one that is not full
SIGMAS = 5


class _BreachError(Exception):
    """A promise is broken. The message completes a sentence that starts with the plugin."""


def require(holds: object, deed: str) -> None:
    if not holds:
        raise _BreachError(deed)


@contextlib.contextmanager
def contract(plugin: Plugin, base: type) -> Iterator[Any]:
    """Check the declaration, yield the copy that a worker would get, and name any breach."""
    if not isinstance(plugin, base):
        raise TypeError(f"this check takes an instance of barrierlab.{base.__name__}, not {plugin}")
    try:
        yield _checked_copy(plugin)
    except _BreachError as breach:
        raise AssertionError(f"{name_of(plugin)} {breach}") from None
    except BarrierlabError as error:
        raise AssertionError(f"{name_of(plugin)} failed: {error}") from error


def _checked_copy(plugin: Plugin) -> Any:
    kind: type = type(plugin.parent if isinstance(plugin, Shortened) else plugin)
    declared = "__dataclass_fields__" in vars(kind) or not inspect.get_annotations(kind)
    require(declared, "needs the decorator @dataclass(frozen=True, kw_only=True)")
    # In place of a missing docstring, `dataclass` writes the signature.
    summary = kind.__doc__ or ""
    require(summary and not summary.startswith(f"{kind.__name__}("), "has no docstring")
    for option in options_of(kind).values():
        require(option.doc, f"does not describe `{option.name}` under `Attributes:`")
    try:
        copy = pickle.loads(pickle.dumps(plugin))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise _BreachError(f"cannot be pickled, so no worker can run it: {error}") from None
    require(copy == plugin, "is not equal to its pickled copy")
    return copy


def seeded(seed: int = 0) -> np.random.Generator:
    return np.random.default_rng(seed)


def same(left: np.ndarray, right: np.ndarray) -> bool:
    """Equal, but for the rounding of real numbers."""
    return left.shape == right.shape and np.allclose(left, right, rtol=1e-6, atol=1e-9)


def are_laws(array: np.ndarray) -> bool:
    return bool(array.min() >= 0 and abs(array.sum(axis=-1) - 1).max() < 1e-4)
