"""A digest of running code: some classes and functions, and all that they can reach.

The live objects are followed, not their text, so a notebook's class, a patched global and a module
that was edited after its import all count as what will in fact run.
"""

import hashlib
import weakref
from types import FunctionType, ModuleType
from typing import Any

from barrierlab.sources import modules
from barrierlab.sources.bytecode import Usage
from barrierlab.sources.files import UnidentifiableError
from barrierlab.sources.function_walk import FunctionWalk
from barrierlab.sources.patches import patches_of
from barrierlab.sources.values import wrapped_by

_checking: list[Any] = []  # The numba function whose inputs are being looked at.
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class Fingerprint(FunctionWalk):
    """Add values, then call `finish`. `ValueWalk` lists the attributes that hold the result."""

    @property
    def classes(self) -> list[type]:
        """The classes that have been followed."""
        return [value for _, value in self._numbers.values() if isinstance(value, type)]

    def assumed_wrongly(self) -> bool:
        """Whether `written` was not as assumed for some variable. If so, start again with it."""
        return any(self.written.get(place) != then for place, then in self._read)

    def follow(self) -> None:
        """Add the code behind the functions and classes that have been met so far."""
        if not self.data:
            self.data, self.hash = self.hash.hexdigest(), hashlib.sha256()
        while self._waiting:
            value = self._waiting.popleft()
            self._home, self._reads_files = None, True
            if isinstance(value, FunctionType):
                self._add_function(value)
            elif isinstance(value, type):
                self._add_class(value)
            elif isinstance(value, ModuleType):
                self._add_namespace(vars(value))
            else:
                self._add_wrapper(value)

        if self._unopened:
            self._add_unopened()
            self.follow()

    def _add_unopened(self) -> None:
        """Modules that are slow to import count by their text, and by how they differ from it."""
        sources, self._unopened = modules.imported_by(self._unopened)[0], set()
        self._modules |= sources.keys()
        for module in sorted(sources.keys() - self._compared):
            self._compared.add(module)
            for name, value in patches_of(module, sources[module]).items():
                self.write(name)
                self.add_named(name, value)
            for callee in self._watched:
                if callee.__name__.encode() in sources[module].text:
                    self.lookups.append((callee, Usage(), None))

    def finish(self) -> "Fingerprint":
        """Follow the code, and add the text and the data files of its modules."""
        self.follow()
        sources, libraries = modules.imported_by(self._modules)
        self.libraries |= libraries
        self.texts = [source.digest for _, source in sorted(sources.items())]
        self.write(self.texts)
        self._home, self._reads_files = None, True
        try:
            self.add(dict(sorted(modules.shipped_data(sources).items())))
        except UnidentifiableError as error:
            self.problems.append(str(error))
        self.code = self.hash.hexdigest()
        return self

    def _add_wrapper(self, wrapper: Any) -> None:
        function = wrapped_by(wrapper)
        self.add((type(wrapper).__name__, function))
        if hasattr(wrapper, "cache_clear"):
            self.caches.append(wrapper)
        elif hasattr(wrapper, "overloads"):
            self.libraries.add("numba")
            self.write(
                sorted(
                    (name, str(v))
                    for name, v in wrapper.targetoptions.items()
                    if name != "fastmath"
                )
            )
            self.add_named("fastmath", wrapper.targetoptions.get("fastmath"))
            if not _checking and _is_outdated(wrapper):
                self.problems.append(
                    f"numba compiled {function.__name__} before a value that it reads was changed"
                )


def fingerprint_of_kernel(function: Any) -> Fingerprint:
    """All that numba would compile into a function's machine code now."""
    found = Fingerprint(is_kernel=True)
    found.add(function)
    return found.finish()


def note_compilation(dispatcher: Any, digest: str) -> None:
    """Remember the values that numba freezes into a function as it compiles it."""
    if not dispatcher.overloads:
        _compiled_from[dispatcher] = digest


def _is_outdated(dispatcher: Any) -> bool:
    if not dispatcher.overloads and type(dispatcher._cache).__module__.startswith("barrierlab"):
        return False  # A kernel's cache will note its compilation.
    _checking.append(dispatcher)
    try:
        present = fingerprint_of_kernel(dispatcher.py_func).code
    finally:
        _checking.pop()
    note_compilation(dispatcher, present)
    return _compiled_from.setdefault(dispatcher, present) != present
