"""The errors that barrierlab raises on purpose. Each message names its cause."""

import difflib
import sys
import traceback
from collections.abc import Iterable


class BarrierlabError(Exception):
    """Base of every error that the command line prints without a traceback.

    Examples:
        >>> import barrierlab as bl
        >>> try:
        ...     bl.make_decoder("jiont")
        ... except bl.BarrierlabError as error:
        ...     print(error)
        decoder=jiont is not installed; did you mean joint?
    """


class InputError(BarrierlabError, ValueError):
    """A value, array or file that cannot be used, or a request past a stated limit.

    Examples:
        >>> import barrierlab as bl
        >>> try:
        ...     bl.make_code("hamming").encode([[1, 0]])
        ... except bl.InputError as error:
        ...     print(error)
        the messages have shape (1, 2); use shape (frames, 4)
    """


class OptionError(InputError):
    """One option has a wrong value. Reads as `option=value problem`.

    Attributes:
        option: Its name.
        value: The value that it was given.
        problem: What is wrong with that, and what would work.

    Examples:
        >>> import barrierlab as bl
        >>> try:
        ...     bl.make_channel("bsc", p=2)
        ... except bl.OptionError as error:
        ...     print(error.option, error.value)
        channel.p 2.0
    """

    def __init__(self, option: str, value: object, problem: str) -> None:
        super().__init__(option, value, problem)
        self.option, self.value, self.problem = option, value, problem

    def __str__(self) -> str:
        # Options keep as a tuple what the user gave as a list.
        value = list(self.value) if type(self.value) is tuple else self.value
        return f"{self.option}={value} {self.problem}"

    def under(self, key: str) -> "OptionError":
        """The same error, with the option named as the config names it: `channel.q`."""
        return OptionError(f"{key}.{self.option}", self.value, self.problem)


class PluginError(BarrierlabError):
    """A plugin could not be loaded, crashed, or broke its contract.

    Examples:
        >>> import barrierlab as bl
        >>> class Mute(bl.Decoder):
        ...     def build(self, code):
        ...         return lambda received: None
        >>> try:
        ...     Mute().prepare(bl.make_code("parity", n=2))(bl.Received.certain([[0, 0]], 2))
        ... except bl.PluginError as error:
        ...     print(error)
        the decoder Mute returned NoneType, not barrierlab.Decoded
    """


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a mistyped name: the nearest right one, or all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"use one of {', '.join(names)}" if names else "there are none"


def raised(error: BaseException) -> str:
    """The end of a message about a plugin's exception: what it was, and at which line."""
    first_line = str(error).strip().partition("\n")[0]
    text = f"raised {type(error).__name__}: {first_line}"
    # The plugin's package is the first that we called. Beyond it lie the libraries that it calls.
    home, place = None, ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if home is None and package != "barrierlab" and package not in sys.stdlib_module_names:
            home = package
        # A dataclass's generated constructor is nobody's source.
        if package == home and frame.f_code.co_filename != "<string>":
            place = f", at {frame.f_code.co_filename}, line {line}"
    return text + place
