"""Takes hold of the folder that a command writes into."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from barrierlab.errors import InputError, OptionError
from barrierlab.writing.inputs import Inputs
from barrierlab.writing.ledger import LEDGER, FileLedger, unlisted_files
from barrierlab.writing.writer import Writer, naming_errors, together

# Long enough for the workers of a killed command to end, and too short to pass for waiting.
_LOCK_SECONDS = 1


@contextlib.contextmanager
def output_folder(
    out: str | os.PathLike[str],
    *,
    inputs: object,
    overwrite: bool,
    names: Iterable[str] = (),
    saves_progress: bool = False,
) -> Iterator[Path]:
    """Be the one writer of a folder, which is created if need be.

    The files that the block writes there appear at its end: all of them, or none.

    Args:
        out: The folder.
        inputs: All that the command reads, as for `Inputs`.
        overwrite: Replace files that are not our own, unless they are inputs.
        names: Files that will be written, perhaps with wildcards. They are refused now if they
            would be later.
        saves_progress: For counts or a search, which make the folder ours. Each file then appears
            at once, except within `together`.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out={out!r} is not a path; name a folder")
    folder = Path(out).expanduser()
    writer = Writer((Inputs(inputs),), overwrite)
    with _held(folder):
        writer.roots = folder.absolute(), folder.resolve()
        with naming_errors(folder):
            earlier = {} if (folder / LEDGER).exists() else unlisted_files(folder)
            if earlier is not None or saves_progress:
                writer.ledger = FileLedger(folder, earlier or {})
        for file in writer.matching(names):
            writer.check(file)
        with writer.active(), contextlib.nullcontext() if saves_progress else together(folder):
            yield folder


@contextlib.contextmanager
def _held(folder: Path) -> Iterator[None]:
    """A failure leaves no new folder, and no end leaves the file of the lock."""
    levels = (folder, *folder.parents)
    created = [each.absolute() for each in levels if not os.path.exists(each)]  # noqa: PTH110
    file = Path(os.path.realpath(folder), f"{LEDGER}.lock")
    with lock_of(file, folder, f"another command is writing in {folder}"):
        try:
            yield
            created.clear()
        finally:
            with contextlib.suppress(OSError):
                file.unlink()
                for each in created:
                    each.rmdir()


@contextlib.contextmanager
def lock_of(file: Path, out: Path, busy: str) -> Iterator[None]:
    """Hold a lock within `out`, or refuse with `busy`. The system frees a killed process's."""
    from filelock import FileLock, Timeout

    try:
        out.mkdir(parents=True, exist_ok=True)
        held = FileLock(file, timeout=_LOCK_SECONDS).acquire()
    except Timeout:
        raise InputError(f"{busy}; wait for it, or use another out") from None
    except OSError as error:
        problem = f"is not a folder that can be written to ({error.strerror}); name another"
        raise OptionError("out", out, problem) from None
    with held:
        yield
