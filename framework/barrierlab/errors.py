"""The errors that barrierlab raises on purpose. Each message names its cause."""

import difflib
from collections.abc import Iterable


class BarrierlabError(Exception):
    """Base of every error that the command line prints without a traceback."""


class InputError(BarrierlabError, ValueError):
    """A value, array or file that cannot be used, or a request past a stated limit."""


class OptionError(InputError):
    """One option has a wrong value. Reads as `option=value problem`."""

    def __init__(self, option: str, value: object, problem: str) -> None:
        super().__init__(option, value, problem)
        self.option, self.value, self.problem = option, value, problem

    def __str__(self) -> str:
        return f"{self.option}={self.value} {self.problem}"

    def under(self, key: str) -> "OptionError":
        """The same error, with the option named as the config names it: `channel.q`."""
        return OptionError(f"{key}.{self.option}", self.value, self.problem)


class PluginError(BarrierlabError):
    """A plugin could not be loaded, crashed, or broke its contract."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a mistyped name: the nearest right one, or all of them."""
    names = sorted(known)
    if nearest := difflib.get_close_matches(name, names, n=1):
        return f"did you mean {nearest[0]}?"
    return f"use one of {', '.join(names)}" if names else "there are none"
