"""What is declared of a task: its code, options and files, each as a digest with a name."""

import contextlib
import linecache
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

from barrierlab.core.channel import Channel
from barrierlab.core.plugin import Plugin, options_of
from barrierlab.digests import UnidentifiableError, digest
from barrierlab.simulation.identity.packages import LIBRARY, read_package
from barrierlab.simulation.identity.scripts import digests_of_code
from barrierlab.simulation.identity.values import Hasher
from barrierlab.simulation.inputs import Input, parts_by_key, paths_of, reading_of

KEY_DIGITS = 24
FRAMEWORK = "barrierlab itself"
UNKNOWN = "unknown"
OPTIONS = "the value of an option"
FRAMES = "the matrices or the channel"

# Taken at import, so that a later upgrade does not pass for what is running.
_LAYERS = ("simd", "algebra", "encoding", "core", "simulation")
_FRAMEWORK_DIGEST = digest([read_package(f"barrierlab.{layer}")[0] for layer in _LAYERS])


@dataclass
class Identity:
    """All that a task's counts are known to depend on.

    Attributes:
        code: The digests of what does not travel with the task, so that a worker has its own.
        data: Those of the options, the files and the frames.
        problem: Why the digests may miss something. If there is one, a digest is random.
        witness: What a worker must repeat, if it is no fork of this process.
    """

    code: dict[str, str]
    data: dict[str, str]
    problem: str = ""
    witness: list[dict[str, str]] = field(default_factory=list)

    @property
    def sources(self) -> str:
        """Equal for two tasks that need the same code and files of a worker."""
        files = {name: each for name, each in self.data.items() if name not in (OPTIONS, FRAMES)}
        return digest(self.code | files)


def identify(
    plugins: Mapping[str, Plugin], inputs: Mapping[str, Input], settings: object, frames: str
) -> Identity:
    """Look at some plugins, by their config keys, as they are in this process now."""
    code, data = {FRAMEWORK: _FRAMEWORK_DIGEST}, {FRAMES: frames}
    for key, each in inputs.items():
        if not each.reading:
            data[f"the file of {key}"] = digest([name.split("/")[1] for name in each.copies])
    options = _Options()
    options.add(settings)
    try:
        for key, plugin in plugins.items():
            for _, part in parts_by_key(key, plugin):
                options.add_plugin(part)
        code |= digests_of_code(options.definitions)
    except (UnidentifiableError, RecursionError) as error:
        return Identity(code, data | {UNKNOWN: uuid.uuid4().hex}, str(error))
    return Identity(code, data | {OPTIONS: options.hash.hexdigest()})


class _Options(Hasher):
    """Hashes options, and lists the classes and functions that it meets."""

    def __init__(self) -> None:
        super().__init__()
        self.definitions: list[Any] = []

    def add_plugin(self, plugin: Plugin) -> None:
        self.add((type(plugin).__name__, type(plugin).__mro__))
        reading = reading_of(plugin)
        self.add(reading)
        if reading and isinstance(plugin, Channel):
            # Its table stands for its file. Two ages with equal counts are still two points.
            for name, option in options_of(type(plugin)).items():
                value = getattr(plugin, name)
                if option.in_config and not (option.is_default(value) or paths_of(value)):
                    self.add((name, value))
            return
        for name in options_of(type(plugin)):
            value = getattr(plugin, name)
            paths = paths_of(value)
            self.write(name)
            if isinstance(value, Plugin):
                self.add(type(value))
            elif not (paths and reading):
                self.add(paths or value)

    def add_definition(self, value: Any) -> None:
        super().add_definition(value)
        if any(value is each for each in self.definitions):
            return
        self.definitions.append(value)
        if isinstance(value, FunctionType):
            # Two lambdas have one name, and so have the functions that one function returns.
            if value.__name__ == "<lambda>":
                self.add(_place_of(value.__code__))
            for cell in value.__closure__ or ():
                with contextlib.suppress(ValueError):  # An empty cell.
                    self.add(cell.cell_contents)
            self.add((value.__defaults__, value.__kwdefaults__))


def _place_of(code: CodeType) -> list[Any]:
    """A lambda's line, and its columns there. Python 3.12 gives none for a lone constant."""
    columns = [each for _, _, *each in code.co_positions()]
    constants = [repr(each) for each in code.co_consts if isinstance(each, int | float | str)]
    return [linecache.getline(code.co_filename, code.co_firstlineno), columns, constants]


def task_key_of(key: str) -> str:
    """The key of a result's task. A result has more digits if its task has had other behaviour."""
    return key[:KEY_DIGITS]


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """The names of the digests that differ, each library's with its two versions."""
    names = []
    for name in {**new, **old}:
        if name in old and name in new and name.startswith(LIBRARY) and old[name] != new[name]:
            names.append(f"{name} ({old[name]}, then {new[name]})")
        elif old.get(name) != new.get(name):
            names.append(name)
    return names
