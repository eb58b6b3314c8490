"""The folder that a command writes into."""

import contextlib
import itertools
import tempfile
import time
from pathlib import Path

from barrierlab.errors import InputError, OptionError


def prepare_out(out: Path | None) -> Path:
    """Create the folder that was named, or else a new dated one under `outputs`."""
    try:
        if out is None:
            return _new_folder(f"outputs/{time.strftime('%Y-%m-%d_%H-%M-%S')}")
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
        return out
    except OSError as error:
        problem = f"is not a folder that can be written to ({error.strerror}); name another"
        raise OptionError("out", out or "outputs", problem) from None


def _new_folder(stem: str) -> Path:
    Path(stem).parent.mkdir(exist_ok=True)
    for number in itertools.count(1):
        folder = Path(stem if number == 1 else f"{stem}_{number}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def saved_folder(name: str) -> Path:
    """The folder of results that a user names, perhaps by its `results.csv`."""
    path = Path(name).expanduser()
    if path.name == "results.csv" and path.is_file():
        return path.parent
    if not path.is_dir():
        raise InputError(f"{name} is not a folder; name the out folder of a run")
    return path
