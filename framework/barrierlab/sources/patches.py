"""How a loaded module differs from its text, for modules whose objects are not followed.

A module of kernels must have the same digest whether it has been imported or not. So it counts by
its text, and by whatever no longer matches that text: an edit since the import, or a patch.
"""

import dis
import inspect
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from barrierlab.sources.bytecode import digest_of_code
from barrierlab.sources.modules import Source

_ABSENT = object()


class Snapshot:
    """The names in some loaded modules and their classes, to find those that are later rebound."""

    def __init__(self, modules: Iterable[str]) -> None:
        owners: dict[str, Any] = {name: sys.modules[name] for name in sorted(modules)}
        for module, owner in list(owners.items()):
            for name, value in vars(owner).items():
                if isinstance(value, type) and value.__module__ == module:
                    owners[f"{module}.{name}"] = value
        self._bound = [
            (f"{label}.{name}", names, name, value)
            for label, names in ((label, vars(owner)) for label, owner in owners.items())
            for name, value in names.items()
            if not name.startswith("__") or isinstance(value, FunctionType)
        ]

    def rebound(self) -> dict[str, Any]:
        """The present value of each name that has another than it had."""
        return {
            label: names.get(name)
            for label, names, name, value in self._bound
            if names.get(name) is not value and not _same_literal(names.get(name), value)
        }


_first_seen: dict[str, tuple[object, Snapshot]] = {}


def patches_of(module: str, source: Source) -> dict[str, Any]:
    """The values in a module that its text does not give. Empty if it has not been imported."""
    loaded = sys.modules.get(module)
    if loaded is None or getattr(loaded.__spec__, "_initializing", False):
        return {}
    if _first_seen.get(module, (_ABSENT,))[0] is not loaded.__spec__:
        _first_seen[module] = loaded.__spec__, Snapshot([module])
    literals, functions, rebinds = _declared(source.text if source.path.suffix == ".py" else b"")
    live = vars(loaded)
    found = _first_seen[module][1].rebound()
    for name, literal in literals.items():
        if not _same_literal(live.get(name, literal), literal):
            found[f"{module}.{name}"] = live[name]
    for name, digest in functions.items():
        function = inspect.unwrap(live[name]) if name in live else None
        if isinstance(function, FunctionType) and digest_of_code(function.__code__) != digest:
            found[f"{module}.{name}"] = function
    return {
        label: found[label] for label in sorted(found) if label[len(module) + 1 :] not in rebinds
    }


def _same_literal(a: object, b: object) -> bool:
    return (
        type(a) is type(b)
        and isinstance(a, int | float | str | tuple | None)
        and repr(a) == repr(b)
    )


@lru_cache(maxsize=256)
def _declared(text: bytes) -> tuple[dict[str, Any], dict[str, bytes], set[str]]:
    """A text's constants and functions that are bound once, and the globals that it rebinds."""
    try:
        code = compile(text, "<module>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}, {}, set()
    steps = list(dis.get_instructions(code))
    stores = Counter(step.argval for step in steps if step.opname == "STORE_NAME")
    once = {name for name, count in stores.items() if count == 1 and not name.startswith("__")}
    literals = {
        store.argval: load.argval
        for load, store in zip(steps, steps[1:], strict=False)  # noqa: RUF007
        if (load.opname, store.opname) == ("LOAD_CONST", "STORE_NAME")
        and store.argval in once
        and not store.is_jump_target
    }
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    functions = {each.co_name: digest_of_code(each) for each in inner if each.co_name in once}
    return literals, functions, set(_rebinds(code)) if b"global " in text else set()


def _rebinds(code: CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname == "STORE_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _rebinds(inner)
