"""A digest of any value that is the same in every process. It seeds noise, so it is a format."""

import _thread
import copyreg
import hashlib
import random
import threading
from functools import cached_property, partial
from pathlib import Path
from types import BuiltinFunctionType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from barrierlab.digests import UnidentifiableError, digest_of_path

_PLAIN = (type(None), bool, float, complex, str, bytes, range, type(...))
_LOCKS = (_thread.LockType, type(threading.RLock()), threading.local)
# A frozen distribution of scipy holds numpy's global generator, whose state says nothing of it.
_GLOBAL_GENERATORS = [getattr(each, "__self__", None) for each in (np.random.rand, random.random)]


def is_definition(value: Any) -> bool:
    """Whether it is a module, a class or a function, perhaps one that is cached or compiled."""
    if isinstance(value, FunctionType | type | ModuleType):
        return True
    is_wrapper = str(type(value).__module__).partition(".")[0] in ("functools", "numba")
    return is_wrapper and hasattr(value, "__wrapped__") and not isinstance(value, partial)


class Hasher:
    """Takes values apart as pickle does, but sorts sets and takes a file by its contents."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._open: list[int] = []  # The containers being added, to end a cycle.

    def write(self, *parts: object) -> None:
        """Add numbers, strings and bytes."""
        self.hash.update(repr(parts).encode(errors="backslashreplace"))

    def add(self, value: Any) -> None:
        """Add any value, or raise `UnidentifiableError`."""
        if type(value) in _PLAIN:
            self.write(value)
        elif type(value) is int:
            self.write("int", hex(value))
        elif is_definition(value):
            self.add_definition(value)
        elif id(value) in self._open:
            self.write("cycle", self._open.index(id(value)))
        else:
            self._open.append(id(value))
            self._add_composite(value)
            self._open.pop()

    def add_definition(self, value: Any) -> None:
        """Add a function, a class or a module, by its name."""
        is_module = isinstance(value, ModuleType)
        name = value.__name__ if is_module else f"{value.__module__}.{value.__qualname__}"
        self.write(name.replace("__mp_main__", "__main__"))

    def _add_composite(self, value: Any) -> None:
        kind = type(value)
        if kind in (tuple, list):
            self.write(kind.__name__, len(value))
            if len(value) > 64 and set(map(type, value)) <= {int, float, bool}:
                self.write(value)
            else:
                for item in value:
                    self.add(item)
        elif kind in (dict, MappingProxyType):
            self.write("dict", len(value))
            for key, item in value.items():
                self.add(key)
                self.add(item)
        elif isinstance(value, set | frozenset):
            self.add_definition(kind)
            self.add(sorted(value, key=digest_of_value))
        elif isinstance(value, np.ndarray | np.generic):
            self._add_array(value)
        elif isinstance(value, Path):
            self.write("path", digest_of_path(value))
        elif isinstance(value, np.vectorize):
            self.add((kind, value.pyfunc, value.otypes, value.signature, value.excluded))
        elif hasattr(kind, "__func__") and hasattr(kind, "__self__"):  # A bound method.
            self.add((value.__func__, value.__self__))
        elif isinstance(value, BuiltinFunctionType):
            self.add((value.__qualname__, value.__self__))
        elif isinstance(value, _LOCKS) or any(value is each for each in _GLOBAL_GENERATORS):
            self.write(kind.__name__)
        else:
            self._add_object(value)

    def _add_array(self, array: Any) -> None:
        self.add_definition(type(array))
        self.write(array.dtype.descr, array.shape)
        if array.dtype.hasobject:
            self.add(array.tolist())
        else:
            self.hash.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
        if type(array).__name__ == "MaskedArray":
            self.add(np.asarray(array.mask))

    def _add_object(self, value: Any) -> None:
        kind = type(value)
        try:
            reducer = copyreg.dispatch_table.get(kind)
            parts = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            raise UnidentifiableError(f"a {kind.__name__} cannot be pickled") from None
        self.add_definition(kind)
        if isinstance(parts, str):
            self.write(parts)
            return
        maker, arguments, state, items, pairs = (*parts, None, None, None)[:5]
        self.add((maker, arguments, list(items or ()), list(pairs or ())))
        if type(state) is dict and all(type(name) is str for name in state):
            cached = [n for n in state if isinstance(getattr(kind, n, None), cached_property)]
            state = {name: state[name] for name in sorted(state) if name not in cached}
        self.add({} if state is None else state)


def digest_of_value(value: Any) -> str:
    """The digest of a value in hex, with functions and classes by their names alone."""
    hasher = Hasher()
    hasher.add(value)
    return hasher.hash.hexdigest()
