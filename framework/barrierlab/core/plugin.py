"""What all four abstractions share: one typed declaration that checks itself."""

import dataclasses
import html
import inspect
import math
import numbers
import os
import re
import types
import typing
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.errors import OptionError, suggestion


@dataclass(frozen=True, kw_only=True)
class Plugin:
    """A frozen, keyword-only dataclass whose fields are its options.

    An option is an int, float, bool, str, Path, Literal, `tuple[int, ...]`, `tuple[float, ...]`
    or another plugin, each with or without `| None`. `float | tuple[float, ...]` takes a number or
    a list. Describe options under `Attributes:` in the docstring. Values are converted to the
    declared type, and then `validate` runs.

    Declare an option that a released plugin gains with `field(default=..., metadata={"added":
    True})`. While it has its default, stored results and MLflow runs stay the plugin's own.
    """

    def __post_init__(self) -> None:
        for option in options_of(type(self)).values():
            object.__setattr__(self, option.name, option.convert(getattr(self, option.name)))
        self.validate()

    def validate(self) -> None:
        """Raise `OptionError` for a value that cannot work. Keep it quick: build nothing."""

    def require_range(self, option: str, lowest: float, highest: float = math.inf) -> None:
        """Refuse an option, or any item of a list, outside `lowest..highest`. None passes."""
        given = getattr(self, option)
        span = f"{lowest:,} or more" if highest == math.inf else f"{lowest:,} to {highest:,}"
        for value in given if isinstance(given, tuple) else [given]:
            if value is not None and not lowest <= value <= highest:
                raise OptionError(option, value, f"is out of range; use {span}")

    def require_without(self, option: str, *others: str) -> None:
        """If an option is set to something other than its default, refuse any of the others."""
        declared = options_of(type(self))
        for other in others:
            if not any(declared[each].is_default(getattr(self, each)) for each in (option, other)):
                raise OptionError(other, getattr(self, other), f"and {option} exclude each other")

    def require_probability(self, option: str) -> None:
        """Refuse an option that is not a probability."""
        value = getattr(self, option)
        if not 0 <= value <= 1:
            raise OptionError(option, value, "is not a probability; use a value from 0 to 1")

    def __getstate__(self) -> dict[str, Any]:
        # Cached values stay behind: a description is sent to workers with every batch.
        return {option: getattr(self, option) for option in options_of(type(self))}

    def _repr_html_(self) -> str:
        """For a notebook: the options, with those that were set in bold. Nothing is built."""
        rows = []
        for option in options_of(type(self)).values():
            value = getattr(self, option.name)
            shown = value._repr_html_() if isinstance(value, Plugin) else _brief_html(value)
            name = option.name if option.is_default(value) else f"<b>{option.name}</b>"
            cells = (name, shown, "" if isinstance(value, Plugin) else html.escape(option.doc))
            rows.append("".join(f'<td style="text-align:left">{cell}</td>' for cell in cells))
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        summary = html.escape(summary_of(type(self)))
        return f"<div><b>{type(self).__name__}</b>: {summary}<table>{table}</table></div>"


def _brief_html(value: Any) -> str:
    text = str(value)
    return html.escape(text if len(text) <= 120 else f"{text[:117]}...")


def summary_of(plugin: type) -> str:
    """The first paragraph of a class's docstring, on one line."""
    text = inspect.cleandoc(plugin.__doc__ or "").partition("\n\n")[0]
    # A dataclass with no docstring is given its signature for one.
    return "" if text.startswith(f"{plugin.__name__}(") else " ".join(text.split())


@dataclass(frozen=True)
class Option:
    """One field of a plugin.

    Attributes:
        kind: The type, without `| None`. A Literal has the type of its `choices`, and a tuple
            that of its items, with `many` set.
        default: `dataclasses.MISSING` if there is none.
        added: Whether the plugin was first released without it.
        takes_numbers: Whether it is declared as text or a number, such as `int | str`.
        takes_lists: Whether it is declared as a number or a list of them, and keeps either.
    """

    name: str
    kind: Any
    optional: bool
    many: bool
    choices: tuple[Any, ...]
    default: Any
    doc: str
    added: bool = False
    takes_numbers: bool = False
    takes_lists: bool = False

    def is_default(self, value: Any) -> bool:
        """Whether a value is the one that the option has when it is not given."""
        if self.default is None or self.default is dataclasses.MISSING:
            return value is self.default
        return not isinstance(value, np.ndarray) and (value == self.default) is True

    @property
    def is_plugin(self) -> bool:
        """Whether the value is another plugin."""
        return isinstance(self.kind, type) and issubclass(self.kind, Plugin)

    def convert(self, value: Any) -> Any:
        """The value in this option's type, or an `OptionError`."""
        if value is None and self.optional:
            return None
        if value is None or _is_inherited_property(value):
            raise OptionError(self.name, None, "is missing; give it a value")
        if not (self.many or (self.takes_lists and _is_ordered(value))):
            return self._convert_one(value)
        listed = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(self._convert_one(item) for item in (value if listed else [value]))

    def _convert_one(self, value: Any) -> Any:
        if self.choices and value not in self.choices:
            advice = suggestion(str(value), map(str, self.choices))
            raise OptionError(self.name, value, f"is not a choice; {advice}")
        flag = isinstance(value, bool | np.bool_)
        if self.takes_numbers and re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", str(value)):
            return int(value) if str(value).lstrip("-").isdecimal() else float(value)
        if self.kind in (int, float):
            if flag or not isinstance(value, numbers.Real) or value != value:
                raise OptionError(self.name, value, "is not a number")
            if self.kind is int and (abs(value) == math.inf or value != math.floor(value)):
                raise OptionError(self.name, value, "is not a whole number")
            return self.kind(value)
        if self.kind is bool and flag:
            return bool(value)
        if self.kind is Path and isinstance(value, str | os.PathLike):
            return Path(value).expanduser()
        checked = self.is_plugin or self.kind in (bool, str, Path)
        if checked and not isinstance(value, self.kind):
            wanted = "true or false" if self.kind is bool else f"a {self.kind.__name__}"
            raise OptionError(self.name, value, f"is not {wanted}")
        return value

    @property
    def in_config(self) -> bool:
        """Whether a config can hold the value. Others, such as a matrix, are for Python alone."""
        return self.is_plugin or self.kind in (int, float, bool, str, Path)


def _is_ordered(value: Any) -> bool:
    """Whether a value has items in an order of its own, as a list or an array has."""
    is_single = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not (is_single or isinstance(value, Mapping | Set))


def _is_inherited_property(value: Any) -> bool:
    """A field `n: int` with no default picks up the base class's property `n` as its default."""
    return isinstance(value, property | cached_property)


def options_of(plugin: type) -> dict[str, Option]:
    """The options of a plugin class, by name."""
    return _read_options(plugin)  # A cache's own signature takes no frozen dataclass's type.


@cache
def _read_options(plugin: type) -> dict[str, Option]:
    hints = typing.get_type_hints(plugin, localns={"ParityChecks": ParityChecks})
    docs: dict[str, str] = {}
    for base in reversed(plugin.__mro__):
        section = inspect.cleandoc(base.__doc__ or "").partition("Attributes:\n")[2]
        for name, text in re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE):
            docs[name] = " ".join(text.split())
    options = {}
    for field in dataclasses.fields(plugin):
        if not field.init:
            continue
        kind = hints[field.name]
        union = typing.get_origin(kind) in (types.UnionType, typing.Union)
        optional = union and type(None) in typing.get_args(kind)
        members = set(typing.get_args(kind)) - {type(None)} if union else set()
        if optional and len(members) == 1:
            (kind,) = members
        takes_lists = members == {float, tuple[float, ...]}
        if takes_lists:
            kind = float
        if many := typing.get_origin(kind) is tuple:
            kind = typing.get_args(kind)[0]
            members = set(typing.get_args(kind))
        takes_numbers = {str} < members <= {str, int, float}
        if takes_numbers:
            kind = str
        choices = typing.get_args(kind) if typing.get_origin(kind) is Literal else ()
        default = field.default
        if field.default_factory is not dataclasses.MISSING:
            default = field.default_factory()
        options[field.name] = Option(
            name=field.name,
            kind=type(choices[0]) if choices else kind,
            optional=optional,
            many=many,
            choices=choices,
            default=dataclasses.MISSING if _is_inherited_property(default) else default,
            doc=docs.get(field.name, ""),
            added=bool(field.metadata.get("added")),
            takes_numbers=takes_numbers,
            takes_lists=takes_lists,
        )
    return options
