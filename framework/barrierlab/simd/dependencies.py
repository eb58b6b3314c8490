"""A digest of all that numba compiles into a kernel, and of little else.

numba follows the names in a function, and freezes the values that it finds. So does the digest. It
goes by the objects in memory, since a file may have been edited after its import.
"""

import enum
import hashlib
import io
import pickle
import sys
import weakref
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

_VERSIONS = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
_SIMD_TEXT = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("[!.]*.py")))
_COMPILER = hashlib.sha256(repr(_VERSIONS).encode() + _SIMD_TEXT).hexdigest()
_COMPILER_PACKAGES = {"numpy", "numba", "llvmlite", "random"}  # numba has its own `random`.

# numba compiles a helper once in a process, and keeps that code whatever its globals become.
_first_digests: weakref.WeakKeyDictionary[FunctionType, str | None] = weakref.WeakKeyDictionary()


def digest_of_kernel(function: FunctionType, arguments: object) -> str | None:
    """The digest for these types of arguments. None if it might not describe the machine code."""
    reached: dict[FunctionType, str] = {}
    try:
        own = _digest((function, arguments), reached)
        # The text covers what numba's low-level extensions register beside a function.
        files = {Path(each.__code__.co_filename) for each in reached}
        texts = sorted(file.read_bytes() for file in files if file.is_file())
        whole = _digest((own, texts, _overloads(), _COMPILER), reached)
    except Exception:  # A global may raise anything as it is pickled.
        return None
    changed = [f for f, digest in reached.items() if _first_digests.setdefault(f, digest) != digest]
    return None if changed else whole


def _digest(value: object, reached: dict[FunctionType, str]) -> str:
    """Hashes a value's pickle, in which a function counts by its inputs and not by its name."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> object:
            if not isinstance(part, FunctionType) or _is_compiler(part.__module__):
                return _stand_in(part)
            if part not in reached:
                reached[part] = "recursive"
                reached[part] = _digest(_inputs(part), reached)
            return reached[part]

    stream = io.BytesIO()
    pickler = Pickler(stream)
    pickler.fast = True  # Equal values give equal bytes, whether or not they are one object.
    pickler.dump(value)
    return hashlib.sha256(stream.getvalue()).hexdigest()


def _stand_in(part: Any) -> object:
    """What counts in place of an object whose pickle says too little, or varies. Else None."""
    match part:
        case CodeType():
            return part.co_code, part.co_consts, part.co_names, part.co_varnames
        case FunctionType():
            return part.__module__, part.__name__
        case ModuleType():
            return part.__name__
        case numba.types.Omitted():
            return [part.value]
        case numba.types.Type():
            return str(part), part.key
        case enum.EnumType():
            return {name: getattr(part, name).value for name in part.__members__}
        case type() if hasattr(part, "_fields"):
            return part.__module__, part.__qualname__, part._fields, part.__new__
        case type() if hasattr(part, "class_type"):
            raise TypeError("the methods of a jitclass are not followed")
        case numba.core.dispatcher.Dispatcher():
            if part.overloads:  # Unless we saw it before, it may have frozen any values.
                _first_digests.setdefault(part.py_func, None)
            return part.py_func, part.targetoptions, part.locals
    return [part.__wrapped__] if callable(part) and hasattr(part, "__wrapped__") else None


def _inputs(function: FunctionType) -> object:
    """A function's code, and the values of its defaults, its closure and the globals it names."""
    names = sorted(set(_names(function.__code__)))
    values = {name: function.__globals__[name] for name in names if name in function.__globals__}
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [value for value in (*values.values(), *cells) if isinstance(value, ModuleType)]
    for module in modules:
        for name in names:
            if not _is_compiler(module.__name__) and hasattr(module, name):
                value = values[f"{module.__name__}.{name}"] = getattr(module, name)
                if isinstance(value, ModuleType) and value not in modules:
                    modules.append(value)
    return function.__code__, function.__defaults__, function.__kwdefaults__, cells, values


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _overloads() -> list[FunctionType]:
    """The users' `@overload`s, which a kernel reaches by no name. numba has no public list."""
    templates = (*builtin_registry.functions, *builtin_registry.attributes)
    functions = [each._overload_func for each in templates if hasattr(each, "_overload_func")]
    # Those with no module are generated by numba.
    return [each for each in functions if each.__module__ and not _is_compiler(each.__module__)]


def _is_compiler(module: str | None) -> bool:
    """Whether `_COMPILER` stands for a module's code."""
    name = str(module)
    return name.partition(".")[0] in _COMPILER_PACKAGES or name.startswith("barrierlab.simd")
