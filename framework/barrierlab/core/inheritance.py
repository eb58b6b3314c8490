"""A declaration speaks of the methods that it was written beside, and not of a subclass's."""

from collections.abc import Iterable
from typing import Any


def author_of(plugin: object, name: str) -> type:
    """The class from which a plugin has a method or a declaration."""
    return next(base for base in type(plugin).__mro__ if name in vars(base))


def replaced_since(plugin: object, declaration: str, methods: Iterable[str]) -> str:
    """The first of these methods that a subclass replaced after the declaration; "" if none.

    To fill in a method that was abstract, or a `placeholder`, is not to replace it.
    """
    author = author_of(plugin, declaration)
    for name in methods:
        known = getattr(author, name, None)
        if known is not getattr(type(plugin), name, None) and is_written(known):
            return name
    return ""


def placeholder(method: Any) -> Any:
    """Mark a base class's method that only stands in for an optional one."""
    method.is_placeholder = True
    return method


def is_written(method: object) -> bool:
    """Whether a class's method is there, and is neither abstract nor a `placeholder`."""
    marks = ("__isabstractmethod__", "is_placeholder")
    return method is not None and not any(getattr(method, mark, False) for mark in marks)
