"""Code in a script or a notebook: the statements that define a class, and those that they name.

The rest of a script does not count, so that raising a limit in it tops its points up.
"""

import ast
import contextlib
import inspect
import itertools
import linecache
import symtable
import sys
import weakref
from collections.abc import Iterator
from functools import cache
from types import FunctionType, ModuleType
from typing import Any

from barrierlab.digests import UnidentifiableError, digest
from barrierlab.simulation.identity.packages import digests_of_packages, imports_in, places_of
from barrierlab.simulation.identity.values import is_definition
from barrierlab.writing.inputs import leaves_of

DEFINITION = "the definition of "
_MOST_LEAVES = 1000  # A table of functions is short, and a cache may be very long.
_WRAPPED = ("func", "fget", "__func__")  # Of a partial, a property and a method.
_file_texts: weakref.WeakKeyDictionary[FunctionType, str] = weakref.WeakKeyDictionary()


def digests_of_code(definitions: list[Any]) -> dict[str, str]:
    """Of the code behind some classes and functions, by names that a user would know."""
    found, imported = dict[str, str](), {"numpy", "scipy", "numba"}
    for definition in definitions:
        if not _has_module(definition):
            walk = _Walk(definition)
            name = DEFINITION + definition.__name__
            found[name] = digest([found.get(name), sorted(walk.statements), walk.settings()])
            imported |= walk.modules
    own = [each.__module__ for each in definitions if isinstance(each, type)]
    return found | digests_of_packages(own, imported | set(map(_module_of, definitions)))


def _module_of(definition: Any) -> str:
    return str(definition.__name__ if isinstance(definition, ModuleType) else definition.__module__)


def _has_module(definition: Any) -> bool:
    module = _module_of(definition)
    top = module.partition(".")[0]
    if top not in sys.stdlib_module_names:
        return isinstance(definition, ModuleType) or bool(places_of(top))
    if isinstance(definition, type):  # One that `exec` or `type` made claims such a module too.
        return getattr(sys.modules.get(module), definition.__name__, None) is definition
    return True


class _Walk:
    """All that one definition leads to, up to the modules that it uses."""

    def __init__(self, definition: Any) -> None:
        self.statements: set[str] = set()
        self.modules: set[str] = set()
        self._constants: set[tuple[str, str]] = set()
        self._assigned: set[str] = set()
        self._seen: dict[int, Any] = {}
        self._add_value("", definition)

    def settings(self) -> list[tuple[str, str]]:
        """The numbers and strings that are read. One that is also assigned may be a counter."""
        return sorted(each for each in self._constants if each[0] not in self._assigned)

    def _add_value(self, name: str, value: Any) -> None:
        if isinstance(value, int | float | str | None):
            self._constants.add((name, repr(value)))
        else:
            self._add_definitions_in(value)

    def _add_definitions_in(self, value: Any) -> None:
        """Any data in it may be a buffer or a cache, and is left to the witness."""
        for leaf in itertools.islice(leaves_of(value), _MOST_LEAVES):
            for each in (leaf, type(leaf), *(getattr(leaf, inner, None) for inner in _WRAPPED)):
                if is_definition(each) and id(each) not in self._seen:
                    self._seen[id(each)] = each
                    self._add_definition(each)

    def _add_definition(self, definition: Any) -> None:
        if _has_module(definition):
            self.modules.add(_module_of(definition))
        elif isinstance(definition, type):
            self._add_value("", definition.__bases__)
            for name, member in vars(definition).items():
                is_written = inspect.isfunction(member) and _text_around(inspect.unwrap(member))
                if is_written or not name.startswith("__"):  # `dataclass` writes some methods.
                    self._add_value(name, member)
        else:
            self._add_function(inspect.unwrap(definition))

    def _add_function(self, function: FunctionType) -> None:
        statements = _statements_in(_text_around(function))
        line = function.__code__.co_firstlineno
        enclosing = [each for each in statements if line <= (each.end_lineno or 0)]
        if not enclosing:
            raise UnidentifiableError(f"Python has no source of {function.__qualname__}")
        self._add_statement(enclosing[0], statements, function.__globals__)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            if not name.startswith("__"):  # Python's own, such as the namespace of the class.
                with contextlib.suppress(ValueError):  # An empty cell.
                    self._add_definitions_in(cell.cell_contents)

    def _add_statement(
        self, statement: ast.stmt, neighbours: list[ast.stmt], namespace: dict[str, Any]
    ) -> None:
        text = ast.unparse(statement)
        if text in self.statements:
            return
        self.statements.add(text)
        self.modules |= imports_in(text.encode())
        for node in ast.walk(statement):
            if isinstance(node, ast.Global):
                self._assigned.update(node.names)
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                self._assigned.add(node.attr)
        for name in _globals_read(symtable.symtable(text, "<script>", "exec")):
            if name in namespace and not name.startswith("__"):
                self._add_value(name, namespace[name])
                self.modules |= _modules_that_define(name, namespace[name])
                for other in neighbours:
                    if _assigns(other, name):
                        self._add_statement(other, neighbours, namespace)


def _text_around(function: FunctionType) -> str:
    """The script or the cell, as it was when the function was first used."""
    file = function.__code__.co_filename
    if file == "<string>":  # All that `exec` runs has this name, whatever text is cached under it.
        return ""
    if function not in _file_texts:
        linecache.checkcache(file)
        _file_texts[function] = "".join(linecache.getlines(file))
    return _file_texts[function]


@cache
def _statements_in(text: str) -> list[ast.stmt]:
    try:
        return ast.parse(text).body
    except SyntaxError:  # It is being edited.
        return []


def _globals_read(scope: symtable.SymbolTable) -> Iterator[str]:
    for symbol in scope.get_symbols():
        if symbol.is_global() and symbol.is_referenced():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _globals_read(inner)


def _modules_that_define(name: str, value: Any) -> set[str]:
    """Where a table may have been imported from. Unlike a function, it does not say."""
    if isinstance(value, int | float | str | None) or is_definition(value):
        return set()
    modules = [(key, each) for key, each in list(sys.modules.items()) if type(each) is ModuleType]
    return {key for key, each in modules if vars(each).get(name) is value}


def _assigns(statement: ast.stmt, name: str) -> bool:
    """Whether it is an assignment to that name, or to an item or an attribute of it."""
    if not isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
        return False
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    nodes = (node for target in targets for node in ast.walk(target))
    return any(isinstance(node, ast.Name) and node.id == name for node in nodes)
