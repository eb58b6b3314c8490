"""Every public name is documented, and every example in a docstring runs."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest

import barrierlab
import barrierlab_plugins
from released import MODULES

PUBLIC = {
    f"{module}.{name}": thing
    for module in MODULES
    for name in import_module(module).__all__
    if inspect.isclass(thing := getattr(import_module(module), name)) or inspect.isfunction(thing)
    if thing is not Any
}
WITH_EXAMPLES = [
    module.name
    for package in (barrierlab, barrierlab_plugins)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    if ">>> " in Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_of_a_module_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(name), optionflags=doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_summary_its_arguments_and_an_example(name):
    thing = PUBLIC[name]
    doc = inspect.cleandoc(thing.__doc__ or "")
    assert doc and not doc.startswith(f"{thing.__name__}(")
    assert ">>> " in doc
    if inspect.isfunction(thing):
        described = set(re.findall(r"\w+", doc.partition("Examples:")[0]))
        parameters = set(inspect.signature(thing).parameters)
        # A call may refer to another for the arguments that they share.
        assert parameters <= described or "those of `s" in " ".join(doc.split())
    elif dataclasses.is_dataclass(thing):
        described = set(re.findall(r"\w+", " ".join(base.__doc__ for base in thing.__mro__)))
        assert {field.name for field in dataclasses.fields(thing)} <= described


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if inspect.isclass(each)])
def test_every_public_method_has_a_docstring(name):
    kind = PUBLIC[name]
    for member, value in vars(kind).items():
        is_code = isinstance(value, property | classmethod) or hasattr(value, "func")
        is_field = member in getattr(kind, "__dataclass_fields__", ())
        if not (member.startswith("_") or is_field) and (is_code or inspect.isfunction(value)):
            assert any(vars(b)[member].__doc__ for b in kind.__mro__ if member in vars(b)), member
