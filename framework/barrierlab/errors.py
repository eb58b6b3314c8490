"""The errors that barrierlab raises on purpose. Each message names its cause."""

import difflib
import traceback
from collections.abc import Iterable
from pathlib import Path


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


def raised(error: BaseException) -> str:
    """The end of a message about a plugin's exception: what it was, and at which line."""
    first_line = str(error).strip().partition("\n")[0]
    text = f"raised {type(error).__name__}: {first_line}"
    frames, framework = traceback.extract_tb(error.__traceback__), Path(__file__).parent
    entered = [i for i, frame in enumerate(frames) if framework not in Path(frame.filename).parents]
    if not entered:
        return text
    # From where the plugin was called, its own code reaches as far as its folder does. Beyond lie
    # the libraries that it calls. The neighbours of a lone installed module are such libraries.
    home = Path(frames[entered[0]].filename)
    alone = home.parent.name in ("site-packages", "dist-packages")

    def is_own(file: Path) -> bool:
        inside = not alone and home.parent in file.parents
        return file == home or (inside and "site-packages" not in file.parts[len(home.parts) - 1 :])

    last = [frames[i] for i in entered if is_own(Path(frames[i].filename))][-1]
    return f"{text}, at {last.filename}, line {last.lineno}"
