"""A digest of any value that is the same in every process. Functions and classes go by name."""

import _thread
import copyreg
import hashlib
import os
import random
import threading
import weakref
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from barrierlab.sources.bytecode import digest_of_code
from barrierlab.sources.files import UnidentifiableError, digest_of_path

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_PLAIN = frozenset(
    {type(None), bool, float, complex, bytes, range, type(...), type(NotImplemented)}
)
_STATELESS = (_thread.LockType, type(threading.RLock()), threading.local)
_WEAK = (weakref.WeakKeyDictionary, weakref.WeakValueDictionary)


def name_of_definition(value: Any) -> str:
    """The module and qualified name of a function, class or module."""
    if isinstance(value, ModuleType):
        return value.__name__.replace("__mp_main__", "__main__")
    module = str(getattr(value, "__module__", "")).replace("__mp_main__", "__main__")
    return f"{module}.{getattr(value, '__qualname__', None) or getattr(value, '__name__', '')}"


def wrapped_by(value: Any) -> Any:
    """The function behind a functools cache or a numba function; otherwise None."""
    if isinstance(value, type) or str(type(value).__module__).partition(".")[0] not in (
        "functools",
        "numba",
    ):
        return None
    inner = getattr(value, "_dispatcher", value)
    found = getattr(inner, "py_func", None) or getattr(inner, "__wrapped__", None)
    return None if isinstance(value, partial) else found or getattr(inner, "_defn", None)


def _is_process_wide(value: Any) -> bool:
    """Whether it is the environment, or the global generator of numpy or of `random`."""
    shared = (getattr(function, "__self__", None) for function in (np.random.rand, random.random))
    return value is os.environ or any(value is each for each in shared)


class Hasher:
    """Takes values apart as pickle does, but sorts sets and takes a file by its contents."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._open: dict[int, int] = {}  # The containers being added, to end a cycle.

    def write(self, *parts: object) -> None:
        """Add numbers, strings and bytes."""
        self.hash.update(repr(parts).encode(errors="backslashreplace"))

    def add(self, value: Any) -> None:
        """Add any value, or raise `UnidentifiableError`."""
        kind = type(value)
        if kind in _PLAIN:
            self.write(value)
        elif kind is int:
            self.write("int", hex(value))
        elif kind is str:
            self.add_text(value)
        elif isinstance(value, FunctionType | type | ModuleType) or wrapped_by(value):
            self.add_definition(value)
        elif id(value) in self._open:
            self.write("cycle", self._open[id(value)])
        else:
            self._open[id(value)] = len(self._open)
            try:
                self._add_composite(value)
            except RecursionError:
                raise UnidentifiableError(f"a {kind.__name__} is nested too deeply") from None
            finally:
                del self._open[id(value)]

    def add_text(self, text: str) -> None:
        """Add a string."""
        self.write(text)

    def add_path(self, path: Path) -> None:
        """Add a file or a folder."""
        self.write("path", digest_of_path(path))

    def add_definition(self, value: Any) -> None:
        """Add a function, a class or a module."""
        self.write(name_of_definition(value))

    def add_attributes(self, owner: Any, attributes: Mapping[str, Any]) -> None:
        """Add the attributes of an object."""
        self.add(dict(attributes))

    def _add_composite(self, value: Any) -> None:
        kind = type(value)
        if kind in (tuple, list):
            self.write(kind.__name__, len(value))
            if len(value) > 64 and set(map(type, value)) <= {int, float, bool}:
                self.write(value)
            else:
                for item in value:
                    self.add(item)
        elif kind in (dict, MappingProxyType) or isinstance(value, _WEAK):
            self.write("dict", len(value))
            for key, item in list(value.items()):
                self.add(key)
                self.add(item)
        elif isinstance(value, set | frozenset):
            self.add_definition(kind)
            self.add(sorted(value, key=digest_of_value))
        elif isinstance(value, np.ndarray | np.generic):
            self._add_array(value)
        elif isinstance(value, Path):
            self.add_path(value)
        elif isinstance(value, CodeType):
            self.write(digest_of_code(value))
        elif isinstance(value, property):
            self.add((kind, value.fget, value.fset))
        elif isinstance(value, staticmethod | classmethod):
            self.add((kind, value.__func__))
        elif isinstance(value, cached_property):
            self.add((kind, value.func))
        elif isinstance(value, np.vectorize):
            self.add((kind, value.pyfunc, value.otypes, value.signature, value.excluded))
        elif hasattr(kind, "__func__") and hasattr(kind, "__self__"):  # A bound method.
            self.add((value.__func__, value.__self__))
        elif isinstance(value, BuiltinFunctionType):
            self.add((value.__qualname__, value.__self__))
        elif isinstance(value, _STATELESS) or _is_process_wide(value):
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
            self.add_attributes(value, {n: state[n] for n in sorted(state) if n not in cached})
        elif state is None:
            self.add_attributes(value, {})
        else:
            self.add(state)


def digest_of_value(value: Any) -> str:
    """The digest of a value in hex, with functions and classes by their names alone."""
    hasher = Hasher()
    hasher.add(value)
    return hasher.hash.hexdigest()
