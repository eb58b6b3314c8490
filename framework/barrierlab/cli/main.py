"""The `barrierlab` program: finds the command, shows help, and turns errors into a line of text."""

import contextlib
import inspect
import io
import logging
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from barrierlab.cli.watchdog import WATCHDOG
from barrierlab.core.passwords import concealed
from barrierlab.errors import BarrierlabError, InputError, suggestion
from barrierlab.experiments.campaign import one_line
from barrierlab.experiments.folders import saved_folder
from barrierlab.interrupts import IS_PROGRAM, STOP_SIGNALS, exit_code, interruptible
from barrierlab.writing.inputs import noting_inputs

COMMANDS = {
    "run": ("campaign", "Simulate error rates; write a table and a plot; track them in MLflow."),
    "threshold": ("campaign", "Find the largest noise level that meets a target BLER."),
    "design": ("design", "Search for a code that suits a channel."),
    "export": ("export", "Write a bit-true decoder's C model and test vectors, for hardware."),
    "info": ("properties", "Describe a code and a channel."),
    "bounds": ("properties", "Bound the size of a code that corrects a given number of errors."),
    "encode": ("streams", "Encode the messages in a file."),
    "decode": ("streams", "Decode the received words in a file."),
    "pack": ("streams", "Turn any file into the cells that store it."),
    "transmit": ("streams", "Send packed cells through a channel."),
    "unpack": ("streams", "Decode cells back into the file that was packed."),
    "replay": ("saved", "Decode a run's failed frames again, with any decoder."),
    "reproduce": ("saved", "Run a folder's points again, and check that the counts agree."),
    "compare": ("saved", "Test which of some saved decoders or codes has the lower BLER."),
    "explain": ("saved", "Classify a run's failures, and find their trapping and stopping sets."),
    "plot": ("saved", "Draw saved results."),
    "list": ("listing", "Show the installed plugins, their options and the presets."),
    "ui": ("saved", "Serve the MLflow pages on this machine."),
}
"""Each command's module and summary."""

_HELP = {"-h", "--help"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit code."""
    # A terminal in a narrow encoding, such as cp1252, shows what it lacks as an escape.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        keeps_bytes = sys.stdout.encoding.lower().replace("-", "") == "utf8"
        sys.stdout.reconfigure(errors="surrogateescape" if keeps_bytes else "backslashreplace")
    WATCHDOG.last_words = "interrupted"
    if IS_PROGRAM:
        WATCHDOG.start()
    try:
        with interruptible(STOP_SIGNALS), _printing_notices(), noting_inputs():
            code = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
            sys.stdout.flush()
        return code
    except SystemExit as done:
        return int(done.code or 0)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("error: out of memory; use a shorter code or fewer workers", file=sys.stderr)
    except Exception as error:
        show_traceback(error)
        ours = isinstance(error, BarrierlabError | OSError)
        text = str(error) if ours else f"{one_line(error)} (HYDRA_FULL_ERROR=1 shows more)"
        print(f"error: {concealed(text)}", file=sys.stderr)
    except KeyboardInterrupt as interrupt:
        with contextlib.suppress(OSError):  # Ctrl-C also ends a `tee` that reads this.
            print(WATCHDOG.last_words, file=sys.stderr)
        return exit_code(interrupt)
    return 1


def show_traceback(error: BaseException) -> None:
    """Print an error's whole traceback, if HYDRA_FULL_ERROR=1 asks for it."""
    if os.environ.get("HYDRA_FULL_ERROR") == "1":
        print(concealed("".join(traceback.format_exception(error))), end="", file=sys.stderr)


class _Notices(logging.Handler):
    """Prints each of the library's notes and warnings on standard error, once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if text not in self._printed:
            self._printed.add(text)
            print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _printing_notices() -> Iterator[None]:
    logger, handler = logging.getLogger("barrierlab"), _Notices()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def _dispatch(arguments: list[str]) -> int:
    if arguments == ["--version"]:
        print("barrierlab", metadata.version("barrierlab"))
        return 0
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:], "--help"]
    if not arguments or arguments[0] in _HELP:
        print(_overview())
        return 0
    name, *rest = arguments
    command = command_named(name)
    if _HELP & set(rest):
        from barrierlab.cli.helptext import command_help

        print(command_help(command))
        return 0
    return _call(command, rest) or 0


def command_named(name: str) -> Any:
    if name not in COMMANDS:
        raise InputError(f"{name} is not a command; {suggestion(name, COMMANDS)}")
    module = import_module(f"barrierlab.cli.commands.{COMMANDS[name][0]}")
    return getattr(module, f"{name.title()}Command")


def _call(command: Any, arguments: list[str]) -> int | None:
    """Call a command's `main` with what its parameters name."""
    wanted = inspect.signature(command.main).parameters.keys()
    if "arguments" in wanted:
        return command.main(arguments)
    from barrierlab.cli.config.composition import compose  # Hydra is slow to import.

    composition = compose(arguments, command, takes_names=bool(wanted & {"folder", "folders"}))
    setup, names = composition.single(list(wanted)), composition.line.names
    given: dict[str, Any] = {"self": setup.keys, "folders": names}
    if "folder" in wanted:
        given["folder"] = one_folder(names)
    values = [given[name] if name in given else getattr(setup, name) for name in wanted]
    return command.main(*values)


def one_folder(names: Sequence[str]) -> Path:
    if len(names) != 1:
        given = f", not {' and '.join(names)}" if names else ", such as outputs/NAME"
        raise InputError(f"name one folder of results{given}")
    return saved_folder(names[0])


def _overview() -> str:
    commands = "\n".join(f"  {name:<10} {summary}" for name, (_, summary) in COMMANDS.items())
    return f"""Design, decode and measure error-correcting codes on barrier channels.

Usage: barrierlab COMMAND [KEY=VALUE ...]

{commands}

Start with `barrierlab run experiment=demo`. `barrierlab COMMAND --help` shows a command's keys."""
