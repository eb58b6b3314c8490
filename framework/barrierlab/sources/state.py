"""Variables that a plugin's own code changes, such as caches and counters.

One counts by the value that the user left in it. What a simulation then does to it is disregarded,
until the code or a file that filled it is edited.
"""

import contextlib
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from barrierlab.sources.files import UnidentifiableError

_CONTAINERS = (dict, list, set, deque, OrderedDict, defaultdict, Counter, WeakKeyDictionary)
_SCALARS = (bool, int, float, str)


@dataclass
class Variable:
    """A global, a closure's cell or an attribute.

    Attributes:
        owner: What holds it. It is kept alive, so that its id stays its own.
        read: Gives its present value.
        is_cache: Whether the code looks there before it writes.
        has_text: Whether a module's text, which counts too, gives its first value.
    """

    owner: Any
    name: str
    read: Callable[[], Any]
    is_cache: bool
    has_text: bool


@dataclass
class _History:
    variable: Variable
    value: object = None
    counts_as: str = ""
    last: str = ""
    began_empty: bool = False
    stale: bool = False


_histories: dict[tuple[int, str], _History] = {}


def may_be_filled(owner: Any, name: str, value: Any) -> bool:
    """Whether a container is empty, or was until a simulation filled it in some indirect way."""
    if type(value) not in _CONTAINERS:
        return False
    history = _histories.get((id(owner), name))
    return not value or bool(history and history.value is value and history.last)


def digest_of_variable(variable: Variable, digest: Callable[[Any], str], edited: bool) -> str:
    """What a variable adds to an identity: nothing for a cache that only its code has filled.

    Args:
        digest: Gives the digest of a value.
        edited: Whether the code or the files behind it have changed since it was last seen.

    Raises:
        UnidentifiableError: If it has no digest, or holds what was computed before an edit.
    """
    value = variable.read()
    history = _histories.setdefault((id(variable.owner), variable.name), _History(variable))
    is_empty = value is None or (isinstance(value, _CONTAINERS) and not value)
    if is_empty or value is not history.value:
        history.value, history.began_empty, history.stale = value, is_empty, False
    elif edited and variable.is_cache and not isinstance(value, (list, *_SCALARS)):
        history.stale = True
    if history.stale:
        raise UnidentifiableError("it is a cache that was filled before an edit; empty it")
    declared = variable.has_text and not isinstance(value, _SCALARS)
    if is_empty or (variable.is_cache and (declared or history.began_empty)):
        history.counts_as = history.last = ""
    elif (present := digest(value)) != history.last:
        history.counts_as = history.last = present
    return history.counts_as


@contextlib.contextmanager
def disregarding_changes(variables: list[Variable], digest: Callable[[Any], str]) -> Iterator[None]:
    """What happens to the variables within the block is the plugins' doing, not the user's."""
    try:
        yield
    finally:
        for variable in variables:
            if history := _histories.get((id(variable.owner), variable.name)):
                value = variable.read()
                history.began_empty &= value is history.value
                history.value = value
                if not (history.began_empty and variable.is_cache):
                    with contextlib.suppress(UnidentifiableError):
                        history.last = digest(value)
