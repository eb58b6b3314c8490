"""Keeps passwords out of the trees that Hydra saves, pickles and prints.

Hydra's plugins and jobs need the passwords in Hydra's own keys. Each moves to an environment
variable, which jobs inherit, and the key refers to that.
"""

import itertools
import os
import pickle
import re
from collections.abc import Callable
from typing import Any

from omegaconf import OmegaConf

from barrierlab.core.passwords import (
    SECRET_NAME,
    concealed,
    concealed_argument,
    with_passwords_replaced,
)

_SECRET_KEY = re.compile(rf"[+~]*hydra\..*{SECRET_NAME}\w*", re.IGNORECASE)
_REFERENCE = re.compile(r"\$\{oc\.env:(BARRIERLAB_PASSWORD_\d+)\}")


def guarded(key: str, text: str) -> str:
    """The text that a key may keep."""
    if key.startswith("hydra.overrides."):
        return concealed_argument(text)
    if _is_password(key, text):
        return _reference_to(text)
    if key.lstrip("+~").startswith("hydra."):
        return _with_references(text)
    return concealed(text)


def shown(key: str, text: str) -> str:
    """The text to print for a key, whose interpolations may have been resolved."""
    return "***" if _is_password(key, text) else concealed_argument(text)


def _is_password(key: str, text: str) -> bool:
    return bool(_SECRET_KEY.fullmatch(key)) and text not in ("", "null") and "${" not in text


def _with_references(text: str) -> str:
    return with_passwords_replaced(text, lambda _, password: _reference_to(password))


def _reference_to(password: str) -> str:
    names = (f"BARRIERLAB_PASSWORD_{number}" for number in itertools.count(1))
    name = next(each for each in names if os.environ.setdefault(each, password) == password)
    return f"${{oc.env:{name}}}"


class PasswordPickler(pickle.Pickler):
    """Writes an address with a reference in place of its password."""

    def persistent_id(self, obj: Any) -> str | None:
        if type(obj) is str and (text := _with_references(obj)) != obj:
            return text
        return None


class PasswordUnpickler(pickle.Unpickler):
    """Reads what `PasswordPickler` wrote, in a job that has inherited the variables."""

    def persistent_load(self, pid: str) -> str:
        return _REFERENCE.sub(lambda found: os.environ[found[1]], pid)


def change_texts(tree: Any, change: Callable[[str, str], str], key: str = "") -> None:
    """Give each text in a tree, which may be OmegaConf's, the value `change(key, text)`."""
    plain: Any = OmegaConf.to_container(tree) if OmegaConf.is_config(tree) else tree
    for name, value in plain.items() if isinstance(plain, dict) else enumerate(plain):
        full = f"{key}.{name}".lstrip(".")
        if isinstance(value, dict | list):
            change_texts(tree[name], change, full)
        elif type(value) in (str, int) and (changed := change(full, str(value))) != str(value):
            tree[name] = changed
