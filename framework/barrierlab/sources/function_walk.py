"""The walk through a function's bytecode, to the globals, imports and files that it uses."""

import contextlib
import importlib
import importlib.util
import os
import sys
from functools import partial
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from barrierlab.sources import files, modules
from barrierlab.sources.bytecode import Chain, Usage, usage_of
from barrierlab.sources.definitions import (
    folder_of,
    names_in,
    own_variables,
    writes_of,
)
from barrierlab.sources.value_walk import ValueWalk

_ABSENT = object()


class FunctionWalk(ValueWalk):
    """Also digests a function, with all that its bytecode names."""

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
