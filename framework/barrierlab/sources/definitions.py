"""What a live function or class consists of, and where it comes from."""

import builtins
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

from barrierlab.sources import modules
from barrierlab.sources.bytecode import Usage
from barrierlab.sources.values import wrapped_by

Writes = dict[tuple[int, str], bool]
"""Whether each variable that is written is a cache, by its owner's id (0 for any) and its name."""

_BOOKKEEPING = {
    *("__module__", "__qualname__", "__doc__", "__firstlineno__", "__static_attributes__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__slotnames__"),
    *("_abc_impl", "__abstractmethods__", "__orig_bases__", "__parameters__", "__type_params__"),
    *(
        "__dataclass_params__",
        "__dataclass_fields__",
        "__match_args__",
        "_field_defaults",
        "__repr__",
    ),
}
_CONSTRUCTORS = ("__init__", "__post_init__", "__new__", "__setstate__")
_HEAP_TYPE = 1 << 9


def home_of(value: Any) -> tuple[str, modules.Origin, bool]:
    """A definition's module and origin, and whether its name and a version leave it open."""
    inner = wrapped_by(value) or value
    if isinstance(inner, FunctionType):
        module = inner.__globals__.get("__name__") or "__main__"
    else:
        module = inner.__name__ if isinstance(inner, ModuleType) else str(inner.__module__)
    origin = modules.origin_of(module)
    if isinstance(inner, FunctionType) and inner.__globals__ is not names_in(module):
        origin = "interactive"
    elif module == "builtins" and isinstance(inner, type) and inner.__flags__ & _HEAP_TYPE:
        origin = "standard" if hasattr(builtins, inner.__name__) else "interactive"  # By `exec`.
    if origin in ("source", "interactive"):
        return module, origin, True
    if isinstance(inner, FunctionType):
        return module, origin, "<locals>" in inner.__code__.co_qualname and _is_for_caller(value)
    # A class that `type` or `make_dataclass` made names the module that did the work.
    return (
        module,
        origin,
        module in ("abc", "types") and inner.__name__ not in (module, *(names_in(module) or ())),
    )


def members_of(cls: type) -> Iterator[tuple[str, Any]]:
    """A class's own attributes, without those that Python and `dataclass` derive."""
    for name, value in sorted(vars(cls).items()):
        is_generated = (
            isinstance(value, FunctionType) and "__create_fn__" in value.__code__.co_qualname
        )
        is_slot = isinstance(value, MemberDescriptorType | GetSetDescriptorType)
        if not (name in _BOOKKEEPING or is_generated or is_slot):
            yield name, value


def writes_of(function: FunctionType, usage: Usage) -> Iterator[tuple[tuple[int, str], bool]]:
    """The items of `Writes` for one function. A constructor changes no object that existed."""
    code = function.__code__
    for (root, *attributes), is_cache in usage.writes.items():
        if attributes and function.__name__ not in _CONSTRUCTORS:
            holder = function.__globals__.get(root)
            owner = id(vars(holder)) if isinstance(holder, ModuleType) else 0
            place = owner, attributes[-1]
        elif attributes:
            continue
        else:
            local = root in code.co_varnames or root in code.co_freevars
            place = id(function if local else function.__globals__), root
        yield place, is_cache


def _is_for_caller(function: Any) -> bool:
    """Whether a library made this closure for its caller, and not as one of its own functions."""
    module = getattr(function, "__module__", None)
    is_own = (names_in(module) or {}).get(getattr(function, "__name__", "")) is function
    return not is_own or modules.origin_of(module) in ("source", "interactive")


def names_in(module: Any) -> dict[str, Any] | None:
    """The globals of a loaded module."""
    return getattr(sys.modules.get(module), "__dict__", None)


@cache
def folder_of(file: str) -> Path:
    """The folder of a module's file."""
    return Path(file).resolve().parent


def own_variables(function: FunctionType) -> Iterator[tuple[str, Callable[[], Any]]]:
    """A function's defaults and the cells of its closure, each with a way to read it."""
    code, defaults = function.__code__, function.__defaults__ or ()
    parameters = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
    named = dict(zip(parameters, defaults, strict=False)) | (function.__kwdefaults__ or {})
    for name in named:
        yield name, partial(named.get, name)
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        yield name, partial(_contents, cell)


def _contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None
