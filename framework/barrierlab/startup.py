"""What shortens a start: the folder of the caches, and the program's own process settings.

The package imports this module before numpy. A script that uses the library keeps its settings.
"""

import atexit
import contextlib
import gc
import getpass
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from barrierlab.interrupts import IS_PROGRAM

# Imports and compilations make millions of lasting objects, which Python's default thresholds go
# through again and again. Higher ones keep cyclic garbage, and the arrays that it holds, longer.
_GC_THRESHOLDS = 10_000, 10, 100

kernels_compiled: list[str] = []
"""The kernels that this process did not find in the cache, and has put there."""


@cache
def cache_folder() -> Path | None:
    """The first folder that we can write to and that nobody else owns."""
    candidates: list[Callable[[], Path]] = [
        lambda: Path(os.environ["BARRIERLAB_CACHE_DIR"]),
        lambda: Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "barrierlab",
        lambda: Path(tempfile.gettempdir()) / f"barrierlab-{getpass.getuser()}",
    ]
    for candidate in candidates:
        with contextlib.suppress(KeyError, OSError, RuntimeError):
            folder = candidate()
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


if IS_PROGRAM:
    gc.set_threshold(*_GC_THRESHOLDS)
    atexit.register(gc.freeze)  # Python's last collections would go through everything.
    # By default each of OpenBLAS's threads spins for a tenth of a second, once it is loaded.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
