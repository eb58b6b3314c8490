"""The walk through values, variables and classes, and the record of what it has met."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from barrierlab.sources import files, modules
from barrierlab.sources.bytecode import Chain, Usage
from barrierlab.sources.definitions import (
    Writes,
    home_of,
    members_of,
)
from barrierlab.sources.files import UnidentifiableError
from barrierlab.sources.state import Variable, may_be_filled
from barrierlab.sources.values import GENERATORS, Hasher, name_of_definition


class ValueWalk(Hasher):
    """Digests values, and queues the functions and classes among them to be followed.

    Attributes:
        data: A digest of the values added, once finished. So is `code`, of what they reach.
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
