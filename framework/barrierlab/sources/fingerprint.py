"""A digest of running code: some classes and functions, and all that they can reach.

The live objects are followed, not their text, so a notebook's class, a patched global and a module
that was edited after its import all count as what will in fact run.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import importlib.util
import os
import sys
import weakref
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from barrierlab.sources import files, modules
from barrierlab.sources.bytecode import Chain, Usage, usage_of
from barrierlab.sources.definitions import (
    Writes,
    folder_of,
    home_of,
    members_of,
    names_in,
    own_variables,
    writes_of,
)
from barrierlab.sources.files import UnidentifiableError
from barrierlab.sources.patches import patches_of
from barrierlab.sources.state import Variable, may_be_filled
from barrierlab.sources.values import GENERATORS, Hasher, name_of_definition, wrapped_by

_ABSENT = object()
_checking: list[Any] = []  # The numba function whose inputs are being looked at.
_compiled_from: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class Fingerprint(Hasher):
    """Add values, then call `finish`.

    Attributes:
        data: A digest of the values added, after `finish`. So is `code`, of what they reach.
        libraries: The libraries that the code uses.
        files: The files and folders that the values or the code name, each with its digest.
        strings: Those among the values and the constants.
        roots: The names of the functions and classes among the values.
        framework_layers: The packages of barrierlab that the code uses.
        texts: The digests of the modules' files, which are part of `code`.
        variables: What the code changes as it runs. It is in neither digest.
        caches: The functools caches that were met.
        lookups: The calls of `watched` functions: the function, its caller and the argument.
        problems: Why the digests may miss something.
    """

    def __init__(
        self,
        written: Writes | None = None,
        watched: tuple[Any, ...] = (),
        *,
        is_kernel: bool = False,
    ) -> None:
        super().__init__()
        self.data = self.code = ""
        self.written: Writes = {}
        self._assumed = written or {}
        self.libraries: set[str] = set()
        self.strings: set[str] = set()
        self.roots: list[str] = []
        self.texts: list[str] = []
        self.framework_layers: set[str] = set()
        self.files: list[tuple[Path, str]] = []
        self.variables: list[Variable] = []
        self.caches: list[Any] = []
        self.lookups: list[tuple[Any, Usage, str | Chain | None]] = []
        self.problems: list[str] = []
        self.writes_files = False
        self._watched, self._is_kernel = watched, is_kernel
        self._numbers: dict[int, tuple[int, Any]] = {}
        self._waiting: deque[Any] = deque()
        self._read: set[tuple[tuple[int, str], bool | None]] = set()
        self._modules: set[str] = set()
        self._unopened: set[str] = set()
        self._compared: set[str] = set()
        self._home: Path | None = None  # The folder of the function being added.
        self._folders: list[Path] = []
        self._reads_files = True

    def add_named(self, name: str, value: Any) -> None:
        """Add a value. If it has no digest, say so in `problems`."""
        try:
            self.add(value)
        except UnidentifiableError as error:
            self.problems.append(f"{name} cannot be compared, since {error}")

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

    def add_text(self, text: str) -> None:
        self.strings.add(text)
        if files.looks_like_path(text) and (files.is_file(text) or files.is_folder(text)):
            if self.data and Path(text).is_absolute():
                return self.add_path(Path(text))
            if files.is_file(text) or "/" in text:
                self.add_path(Path(text))
        self.write(text)

    def add_path(self, path: Path) -> None:
        if not self._reads_files:
            return self.write("output")
        if self.data and files.is_folder(path):
            # A project's folder also holds its results. Only the files that the code names count.
            home, folder = self._home or Path.cwd(), path.resolve()
            if folder == home or folder in home.parents:
                self._folders.append(folder)
                return self.write("folder", len(home.parts) - len(folder.parts))
        self.files.append((path, files.digest_of_path(path)))
        self.write("path")

    def add_definition(self, value: Any) -> None:
        module, origin, is_followed = home_of(value)
        if origin == "library":
            self.libraries.add(module.partition(".")[0])
        elif origin == "source":
            self._modules.add(module)
        elif origin == "framework" and module.count(".") > 1:
            self.framework_layers.add(module.split(".")[1])
        in_kernel = self._is_kernel and origin == "framework" and ".simd" not in module
        self.write(name_of_definition(value))
        if not self.data:
            self.roots.append(name_of_definition(value))
        if is_followed or in_kernel:
            if id(value) not in self._numbers:
                self._numbers[id(value)] = len(self._numbers), value
                self._waiting.append(value)
            self.write(self._numbers[id(value)][0])

    def add_attributes(self, owner: Any, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            self._add_variable(owner, name, value, partial(getattr, owner, name, None))

    def _add_variable(
        self, owner: Any, name: str, value: Any, read: Callable[[], Any], module: Any = None
    ) -> None:
        self.write(name)
        is_cache = self._assumed.get((id(owner), name))
        self._read.add(((id(owner), name), is_cache))
        if is_cache is None and not isinstance(owner, dict):
            is_cache = self._assumed.get((0, name))
            self._read.add(((0, name), is_cache))
        is_state = is_cache is not None and not callable(value) and not isinstance(value, property)
        if self.data:
            is_state = (
                is_state or isinstance(value, GENERATORS) or may_be_filled(owner, name, value)
            )
        if is_state and not self._is_kernel:
            self.add_named(name, value.default_factory if isinstance(value, defaultdict) else None)
            has_text = modules.origin_of(module) == "source"
            self.variables.append(Variable(owner, name, read, bool(is_cache), has_text))
        else:
            self.add_named(name, value)

    def _add_class(self, cls: type) -> None:
        self.add((type(cls), cls.__bases__))
        self._add_imports_of_script(cls.__module__)
        for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
            self.write(field.name)
            given = (field.default, field.default_factory)
            self.add_named(field.name, [each for each in given if each is not dataclasses.MISSING])
        for name, value in members_of(cls):
            self._add_variable(cls, name, value, partial(vars(cls).get, name), cls.__module__)

    def _add_imports_of_script(self, module: str) -> None:
        """A script's own text does not count, since it also holds the limits and the plots."""
        if module in ("__main__", "__mp_main__") and (script := modules.source_of("__main__")):
            self._modules |= {n for n in script.imports if modules.origin_of(n) == "source"}

    def _add_namespace(self, names: dict[str, Any]) -> None:
        module = names.get("__name__")
        if module in ("__main__", "__mp_main__"):
            self.problems.append("it looks up globals by computed names")
            return
        for name, value in sorted(names.items()):
            # A package gains its submodules as they are imported.
            if not name.startswith("__") and not isinstance(value, ModuleType):
                self._add_variable(names, name, value, partial(names.get, name), module)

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

    def _add_function(self, function: FunctionType) -> None:
        usage, names = usage_of(function.__code__), function.__globals__
        module, file = names.get("__name__"), names.get("__file__")
        self.write(usage.digest)
        self.strings |= usage.strings
        self.writes_files |= usage.writes_files
        self._reads_files, self._folders = not usage.writes_files, []
        self._home = folder_of(file) if isinstance(file, str) else None
        for place, is_cache in writes_of(function, usage):
            self.written[place] = self.written.get(place, True) and is_cache
        for name, read in own_variables(function):
            self._add_variable(function, name, read(), read, module)
        if modules.origin_of(module) in ("standard", "library") and names is names_in(module):
            return
        self.add_attributes(function, vars(function))
        for chain in usage.reads:
            self._add_global(function, usage, chain)
        for level, name, members in usage.imports:
            self._add_import(function, usage, "." * level + name, members)
        if not usage.names.isdisjoint(("environ", "getenv")):
            self.write(
                [os.environ.get(text) for text in sorted(usage.strings) if text.isidentifier()]
            )
        if self._reads_files:
            self._add_named_files(usage)

    def _add_named_files(self, usage: Usage) -> None:
        found = [
            Path(t) for t in sorted(usage.strings) if files.looks_like_path(t) and files.is_file(t)
        ]
        if self._home and not usage.names.isdisjoint(("__file__", "resources", "get_data")):
            self._folders.append(self._home)
        found += [file for each in self._folders for file in files.named_in(each, usage.strings)]
        for file in found:
            self.add_named(file.name, file)

    def _add_global(self, function: FunctionType, usage: Usage, chain: Chain) -> None:
        names, (name, *rest) = function.__globals__, chain
        value = names.get(name, _ABSENT)
        if value is _ABSENT and name in ("eval", "exec"):
            self.problems.append(f"{function.__qualname__} calls {name}")
        elif value is _ABSENT and name == "globals":
            self._add_namespace(names)
        elif name == "__import__":
            self._note_call(function, usage, importlib.import_module, chain)
        if name.startswith("__") and name.endswith("__"):
            return
        if value is _ABSENT and (id(names), name) not in self.written:
            return
        while isinstance(value, ModuleType) and rest:
            origin = modules.origin_of(value.__name__)
            if origin in ("standard", "library"):
                self._note_call(function, usage, vars(value).get(rest[0]), chain)
                return self.add(value)
            if origin == "source":
                self._modules.add(value.__name__)
            names, name = vars(value), rest.pop(0)
            value = names.get(name)
        self._note_call(function, usage, value, chain)
        if not name.startswith("__"):
            self._add_variable(names, name, value, partial(names.get, name), names.get("__name__"))

    def _note_call(self, function: FunctionType, usage: Usage, callee: Any, chain: Chain) -> None:
        arguments = usage.arguments.get(chain, [None])
        if callee is importlib.import_module:
            for argument in arguments:
                if isinstance(argument, str):
                    self._add_import(function, usage, argument, ())
                else:
                    self.problems.append(f"{function.__qualname__} imports by a computed name")
        elif any(callee is each for each in self._watched):
            self.lookups += [(callee, usage, argument) for argument in arguments]

    def _add_import(self, function: FunctionType, usage: Usage, name: str, members: Chain) -> None:
        """An import inside a function counts the same before and after it has run."""
        with contextlib.suppress(ImportError):
            name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
        origin, every = modules.origin_of(name), [name, *(f"{name}.{each}" for each in members)]
        if origin == "library":
            self.libraries.add(name.partition(".")[0])
        elif origin in ("framework", "standard"):
            for callee in (*self._watched, importlib.import_module):
                chains = [chain for chain in usage.arguments if chain[-1] == callee.__name__]
                for chain in chains or [()] * (callee.__name__ in members):  # Under another name.
                    self._note_call(function, usage, callee, chain)
        elif origin == "source" and not all(map(modules.loads_quickly, every)):
            self._unopened.update(every)
        else:
            for module in (
                each for each in every if each in sys.modules or modules.source_of(each)
            ):
                self._add_members(module, usage)

    def _add_members(self, module: str, usage: Usage) -> None:
        self._unopened.add(module)
        with contextlib.suppress(Exception):  # The function may well expect that, and go on.
            importlib.import_module(module)
            self._unopened.remove(module)
        names = names_in(module) or {}
        self._modules.add(module)
        if "getattr" in usage.names:
            self._add_namespace(names)
        for name in sorted(usage.names & names.keys()):
            if not name.startswith("__") and not isinstance(names[name], ModuleType):
                self._add_variable(names, name, names[name], partial(names.get, name), module)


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
