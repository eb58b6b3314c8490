"""What Hydra's launchers are given, and may pickle: a config loader, callbacks, a task function."""

import contextlib
import functools
import hashlib
import logging
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from omegaconf import DictConfig

from barrierlab.cli.config.hydra_keys import job_tree, note_overrides
from barrierlab.cli.config.passwords import PasswordPickler, PasswordUnpickler
from barrierlab.cli.config.presets import first_line
from barrierlab.cli.main import show_traceback
from barrierlab.errors import BarrierlabError, InputError
from barrierlab.experiments.campaign import one_line
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.progress import Display
from barrierlab.reporting.table import write_tables
from barrierlab.simulation.executors import LocalExecutor, all_cores, dask_executor
from barrierlab.writing.writer import Writer, remove, replacing

_logger = logging.getLogger("barrierlab")


@dataclass
class JobBatch:
    """Checked jobs, as Hydra's config loader and task function.

    A job's outcome is its objective, or the error that ended it. A launcher returns none of them
    once it has lost one job, so each job saves its own.

    Attributes:
        writer: The command's, so that all its jobs are one writer of `out`.
        folder: Holds the jobs, matrices and all, for a launcher with processes of its own.
        cores: A job's share of this machine. None on a cluster, where it has its own allocation.
        own_folders: Whether the user has named `hydra.sweep.subdir`, which gets the job's table.
        start: The command's current folder, at which relative paths start.
    """

    out: Path
    writer: Writer
    folder: Path | None
    cores: int | None
    own_folders: bool
    start: Path = field(default_factory=Path.cwd)
    _in_memory: dict[Path, Any] = field(default_factory=dict)

    def file(self, overrides: Sequence[str], kind: str) -> Path:
        """Where a "job" or its "outcome" is saved."""
        digest = hashlib.sha256(ascii(list(overrides)).encode()).hexdigest()
        return Path(self.folder or "", f"{digest[:16]}.{kind}")

    def save(self, overrides: Sequence[str], kind: str, item: Any) -> None:
        """Keep a job or an outcome."""
        if self.folder is None:
            self._in_memory[self.file(overrides, kind)] = item
            return
        with replacing(self.file(overrides, kind)) as partial, partial.open("wb") as stream:
            PasswordPickler(stream).dump(item)

    def load(self, overrides: Sequence[str], kind: str) -> Any:
        """What was saved. Raises `FileNotFoundError` for the outcome of a job that was lost."""
        if self.folder is None:
            return self._in_memory[self.file(overrides, kind)]
        with self.file(overrides, kind).open("rb") as stream:
            return PasswordUnpickler(stream).load()

    def forget(self, overrides: Sequence[str]) -> None:
        """Delete the files of a job that has ended. A lost one may yet be requeued."""
        if self.folder and self.file(overrides, "outcome").exists():
            for kind in ("job", "outcome"):
                remove(self.file(overrides, kind))

    def lock(self, name: str) -> contextlib.AbstractContextManager[Any]:
        """Held while a job runs. A sweeper may choose one job twice, and the second then waits."""
        return FileLock(self.folder / f"{name}.lock") if self.folder else contextlib.nullcontext()

    def load_sweep_config(self, tree: DictConfig, overrides: list[str]) -> DictConfig:
        """A job's config. This is all that a launcher asks of Hydra's loader."""
        config = job_tree(self.load(overrides, "job").config | {"out": str(self.out)}, tree)
        note_overrides(config, overrides)
        return config

    def __call__(self, config: DictConfig) -> Any:
        node = HydraConfig.get()
        overrides = list(node.overrides.task)
        job = self.load(overrides, "job")
        _logger.debug("job %s: %s", node.job.num, " ".join(overrides))
        start = self.start if node.job.chdir else Path.cwd()
        with self.writer.active(), self.lock(job.key), contextlib.chdir(start):
            try:
                outcome = self._run(job, Path(node.runtime.output_dir))
            except Exception as error:  # A plugin can raise anything, and the other jobs go on.
                show_traceback(error)
                outcome = BarrierlabError(one_line(error))
            self.save(overrides, "outcome", outcome)
        if isinstance(outcome, BarrierlabError):
            raise outcome
        return outcome

    def _run(self, job: Job, own_folder: Path) -> Any:
        watch = self._end_with_command if self.cores else None
        address = job.settings.executor.address
        # Even one worker is a process of its own, so that a decoder that crashes can be named.
        workers = job.settings.workers or self.cores or all_cores()
        with (
            dask_executor(address) if address else LocalExecutor(workers) as executor,
            Display(len(job.tasks), live=self.folder is None, watch=watch) as display,
        ):
            points = job.run(self.out, executor, display)
        if self.own_folders and own_folder.resolve() != self.out.resolve():
            write_tables(points, own_folder)
        return job.objective(points)

    def _end_with_command(self, _: object) -> None:
        """On one machine a job ends with its command. A cluster's job outlives it."""
        with contextlib.suppress(Timeout), FileLock(f"{self.folder}/command.lock", timeout=0):
            os._exit(1)


class Callbacks:
    """The objects of `hydra.callbacks`. As in Hydra, one that raises costs only a warning."""

    def __init__(self, tree: DictConfig, folders: Sequence[Path]) -> None:
        """A callback's module may also lie in the current folder, or in one of `folders`."""
        self._callbacks = []
        for name, node in tree.hydra.callbacks.items():
            sys.path += [str(f) for f in (Path.cwd(), *folders) if str(f) not in sys.path]
            if not (isinstance(node, DictConfig) and "_target_" in node):
                raise InputError(f"hydra.callbacks.{name} needs a _target_, its class")
            try:
                self._callbacks.append(instantiate(node))
            except Exception as error:
                raise InputError(f"hydra.callbacks.{name}: {first_line(error)}") from error

    def notify(self, event: str, **arguments: Any) -> None:
        """Call each callback's method; at an end, in reverse order."""
        for callback in reversed(self._callbacks) if event.endswith("_end") else self._callbacks:
            try:
                if hasattr(callback, event):
                    getattr(callback, event)(**arguments)
            except Exception as error:
                show_traceback(error)
                name = f"{type(callback).__name__}.{event}"
                _logger.warning("warning: the callback %s raised %s", name, one_line(error))

    on_job_start = functools.partialmethod(notify, "on_job_start")
    on_job_end = functools.partialmethod(notify, "on_job_end")
