"""Takes passwords out of addresses as they enter, so that no config, file or message has one.

`***` takes a password's place, and only this process can put it back.
"""

import itertools
import json
import os
import re
from collections.abc import Callable

SECRET_NAME = "(?:passw|pwd|secret|token|credential|api_?key|access_?key)"
"""Is in the name of a key or a variable that holds a password."""

_MASK = re.compile(r"\*\*\*\d*")
_MASK_OR_INTERPOLATION = re.compile(r"(\*\*\*\d*|\$\{[\w.:]+\}?)([@;\s].*)?")
_NAMED = rf"[\w +-]{{0,30}}{SECRET_NAME}\w{{0,30}}(?:=|%3D)"
# A password may hold any character, so it reaches as far as it could. Each pattern's groups are
# what precedes it, and the password.
_PLACES = [
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        rf"((?:[?&;=]|%3B){_NAMED})(.+?)(?=&\w+=|['\"\]}}]*$)",  # ?password=..., ;PWD=...
        r"(://[^:/\n]*:)((?:(?!://).)+)(?=@)",  # user:password@
        r"(://)([^:/\s]+)(?=@[^:/@]*(?::\d*)?(?:[/?\s'\"]|$))",  # token@
    )
]
_NAMED_VALUE = re.compile(rf"({SECRET_NAME}\w*[=:])(?!\$\{{|\*\*\*).+", re.IGNORECASE | re.DOTALL)
_VARIABLE = "BARRIERLAB_PASSWORDS"
_passwords: dict[str, str] = json.loads(os.environ.get(_VARIABLE, "{}"))
"""Each password, by its mask with what precedes that."""


def with_passwords_replaced(text: str, replacement: Callable[[str, str], str]) -> str:
    """Text with `replacement(what precedes it, password)` for each password of an address."""

    def replaced(found: re.Match[str]) -> str:
        if _MASK_OR_INTERPOLATION.fullmatch(found[2]):
            return found[0]
        return found[1] + replacement(found[1], found[2])

    before, separator, address = text.partition("://")
    address = separator + address
    for place in _PLACES:
        address = place.sub(replaced, address)
    return before + address


def concealed(text: str) -> str:
    """Text with a mask for each password of an address."""
    return with_passwords_replaced(text, _mask_for)


def concealed_argument(argument: str) -> str:
    """A command's argument to show, also without the value of a key that is named as a secret."""
    return _NAMED_VALUE.sub(r"\1***", concealed(argument))


def _mask_for(start: str, password: str) -> str:
    """A second password of one user gets a number."""
    masks = (f"***{number}" if number > 1 else "***" for number in itertools.count(1))
    whole = revealed(password)  # It may reach over another one.
    return next(mask for mask in masks if _passwords.setdefault(start + mask, whole) == whole)


def revealed(text: str) -> str:
    """Text with the passwords that were concealed. Give it only to what logs in."""

    def restored(mask: re.Match[str]) -> str:
        before = text[: mask.end()]
        return next((_passwords[key] for key in _passwords if before.endswith(key)), mask[0])

    return _MASK.sub(restored, text)


def child_variables() -> dict[str, str]:
    """The environment variables with which a child process can reveal the same passwords."""
    return {_VARIABLE: json.dumps(_passwords)}
