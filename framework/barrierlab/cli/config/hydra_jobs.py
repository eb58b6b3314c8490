"""What Hydra's launchers are given, and may pickle: a config loader, callbacks, a task function."""

import contextlib
import hashlib
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.utils import instantiate
from omegaconf import DictConfig

from barrierlab.cli.config.hydra_keys import override_dirname, whole_config
from barrierlab.cli.config.hydra_passwords import PasswordPickler, PasswordUnpickler
from barrierlab.cli.config.presets import first_line
from barrierlab.cli.main import show_traceback
from barrierlab.errors import BarrierlabError, InputError
from barrierlab.experiments.campaign import one_line
from barrierlab.experiments.folders import literal
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.progress import Display
from barrierlab.reporting.table import write_tables
from barrierlab.simulation.executors import LocalExecutor, all_cores, dask_executor
from barrierlab.writing import Writer, replacing

_logger = logging.getLogger("barrierlab")


class Ending(NamedTuple):
    """How a job ended: what went wrong, or else its objective."""

    problem: str | None
    objective: float | list[float] | None = None


class JobShelf:
    """Checked jobs and their endings, each under the overrides that give the job.

    For a launcher with processes of its own they are kept in `folder`, matrices and all.
    """

    def __init__(self, folder: Path | None, plan: Callable[[Sequence[str]], Job]) -> None:
        """`plan` makes a job that is not on the shelf. It stays in the command's process."""
        self.folder, self._plan = folder, plan
        self._items: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"folder": self.folder, "_plan": None, "_items": {}}

    @staticmethod
    def _name(overrides: Sequence[str], kind: str) -> str:
        return f"{hashlib.sha256(ascii(list(overrides)).encode()).hexdigest()[:16]}.{kind}"

    def put(self, overrides: Sequence[str], kind: str, item: Job | Ending) -> None:
        """Keep a "job" or an "end"."""
        self._items[self._name(overrides, kind)] = item
        if self.folder:
            with (
                replacing(self.folder / self._name(overrides, kind)) as partial,
                partial.open("wb") as file,
            ):
                PasswordPickler(file).dump(item)

    def get(self, overrides: Sequence[str], kind: str) -> Any:
        """What was kept, or None."""
        name = self._name(overrides, kind)
        if name not in self._items and self.folder and (self.folder / name).exists():
            with (self.folder / name).open("rb") as file:
                self._items[name] = PasswordUnpickler(file).load()
        return self._items.get(name)

    def job(self, overrides: Sequence[str]) -> Job:
        """The job of these overrides."""
        return self.get(overrides, "job") or self._plan(overrides)

    def clear(self, overrides: Sequence[str]) -> None:
        """Forget a job that has ended."""
        for name in (self._name(overrides, kind) for kind in ("job", "end")):
            self._items.pop(name, None)
            if self.folder:
                (self.folder / name).unlink(missing_ok=True)

    def lock(self, job: Job) -> contextlib.AbstractContextManager[Any]:
        """Held while a job runs. A sweeper may choose one job twice, and the second then waits."""
        return (
            FileLock(self.folder / f"{job.key}.lock") if self.folder else contextlib.nullcontext()
        )


class RoutingLoader(ConfigLoader):
    """Hydra's loader, except that a job's config is ours: each option is with its plugin."""

    def __init__(self, loader: ConfigLoader, shelf: JobShelf, out: Path) -> None:
        self._loader, self._shelf, self._out = loader, shelf, out

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        flat = self._shelf.job(sweep_overrides).config | {"out": str(self._out)}
        config = whole_config(flat, master_config)
        config.hydra.overrides.task = literal(list(sweep_overrides))
        config.hydra.job.override_dirname = override_dirname(config, sweep_overrides)
        return config

    def load_configuration(self, *args: Any, **kwargs: Any) -> DictConfig:
        return self._loader.load_configuration(*args, **kwargs)

    def get_search_path(self) -> Any:
        return self._loader.get_search_path()

    def get_sources(self) -> Any:
        return self._loader.get_sources()

    def list_groups(self, parent_name: str) -> list[str]:
        return self._loader.list_groups(parent_name)

    def get_group_options(self, *args: Any, **kwargs: Any) -> list[str]:
        return self._loader.get_group_options(*args, **kwargs)

    def compute_defaults_list(self, *args: Any, **kwargs: Any) -> Any:
        return self._loader.compute_defaults_list(*args, **kwargs)


class Callbacks:
    """The objects of `hydra.callbacks`. As in Hydra, one that raises costs only a warning."""

    def __init__(self, config: DictConfig, folders: Sequence[Path]) -> None:
        """A callback's module may also lie in the current folder, or in one of `folders`."""
        self._callbacks = []
        for name, node in config.hydra.callbacks.items():
            sys.path += [str(f) for f in (Path.cwd(), *folders) if str(f) not in sys.path]
            if not (isinstance(node, DictConfig) and "_target_" in node):
                raise InputError(f"hydra.callbacks.{name} needs a _target_, its class")
            try:
                self._callbacks.append(instantiate(node))
            except Exception as error:
                raise InputError(f"hydra.callbacks.{name}: {first_line(error)}") from error

    def notify(self, event: str, **arguments: Any) -> None:
        """Call each callback's method; at an end, in reverse order."""
        for callback in self._callbacks[:: -1 if event.endswith("_end") else 1]:
            try:
                if method := getattr(callback, event, None):
                    method(**arguments)
            except Exception as error:
                show_traceback(error)
                name = f"{type(callback).__name__}.{event}"
                _logger.warning("warning: the callback %s raised %s", name, one_line(error))

    def on_job_start(self, **arguments: Any) -> None:
        """Called by Hydra's `run_job`."""
        self.notify("on_job_start", **arguments)

    def on_job_end(self, **arguments: Any) -> None:
        """Called by Hydra's `run_job`."""
        self.notify("on_job_end", **arguments)


@dataclass(frozen=True)
class TaskFunction:
    """Runs one job where the launcher has put it, and returns its objective.

    Attributes:
        writer: The command's, so that all its jobs are one writer of `out`.
        cores: The job's share of this machine. None on a cluster, where it has its own allocation.
        start: The command's current folder, at which relative paths start.
        needs_objective: Whether the sweeper cannot go on without one.
        own_folders: Whether the user has named `hydra.sweep.subdir`, which gets the job's table.
    """

    shelf: JobShelf
    out: Path
    writer: Writer
    cores: int | None
    start: Path
    needs_objective: bool
    own_folders: bool

    def __call__(self, config: DictConfig) -> float | list[float] | None:
        hydra = HydraConfig.get()
        overrides = list(hydra.overrides.task)
        job = self.shelf.job(overrides)
        _logger.debug("job %s: %s", hydra.job.num, " ".join(overrides))
        with (
            self.writer.active(),
            self.shelf.lock(job),
            contextlib.chdir(self.start if hydra.job.chdir else "."),
        ):
            try:
                ending = Ending(None, self._objective(job, Path(hydra.runtime.output_dir)))
            except Exception as error:
                # A plugin can raise anything, and the other jobs must still run.
                show_traceback(error)
                ending = Ending(one_line(error))
            self.shelf.put(overrides, "end", ending)
        return returned(job, ending, self.needs_objective)

    def _objective(self, job: Job, own_folder: Path) -> float | list[float] | None:
        apart = self.shelf.folder is not None
        watch = self._follow_command if apart and self.cores else None
        display = Display(len(job.tasks), live=not apart, watch=watch)
        with self._executor(job) as executor, display:
            points = job.run(self.out, executor, display)
        if self.own_folders and own_folder.resolve() != self.out.resolve():
            write_tables(points, own_folder)
        return job.objective(points)

    @contextlib.contextmanager
    def _executor(self, job: Job) -> Iterator[Executor]:
        # Even one worker is a process of its own, so that a decoder that crashes can be named.
        address = job.settings.executor.address
        workers = job.settings.workers or self.cores or all_cores()
        with dask_executor(address) if address else LocalExecutor(workers) as executor:
            yield executor

    def _follow_command(self, _: object) -> None:
        """On one machine a job ends with its command. A cluster's job outlives it."""
        assert self.shelf.folder is not None
        with contextlib.suppress(Timeout), FileLock(self.shelf.folder / "parent.lock", timeout=0):
            os._exit(1)


def returned(job: Job, ending: Ending, needs_objective: bool) -> float | list[float] | None:
    """What a job returns to Hydra. It raises for one that has failed."""
    if ending.problem:
        raise BarrierlabError(ending.problem)
    if ending.objective is None and needs_objective:
        columns = ", ".join(job.objective_columns)
        advice = "raise the stop limits, or choose another objective"
        raise BarrierlabError(f"{job.name} has no value of {columns} for the sweeper; {advice}")
    return ending.objective
