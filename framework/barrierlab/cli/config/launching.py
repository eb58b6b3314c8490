"""Runs the jobs of a sweep: one after another, or through a Hydra launcher."""

import contextlib
import os
import pickle
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict, read_write

from barrierlab.cli.config.presets import Presets
from barrierlab.cli.jobs import Job
from barrierlab.simulation.executors import all_cores


def launch(jobs: Sequence[Job], out: Path, presets: Presets) -> Iterator[str | None]:
    """Yields, for each job in turn, what went wrong or None."""
    launcher = presets.composed.hydra.launcher
    if launcher._target_.endswith(".BasicLauncher"):
        for job in jobs:
            yield job.execute(out, all_cores())
        return
    folder = out.resolve() / "launcher" / uuid.uuid4().hex[:8]
    folder.mkdir(parents=True)
    for index, job in enumerate(jobs):
        (folder / f"{index}.job").write_bytes(pickle.dumps(job))
    crash = "its process ended without a result"
    with FileLock(folder / "parent.lock"):
        try:
            entry = _Entry(folder, out.resolve(), _cores_for_each(launcher, len(jobs)))
            _launch(entry, len(jobs), presets)
        except Exception as error:
            crash += f" ({type(error).__name__}: {' '.join(str(error).split())[:200]})"
            _await_started_jobs(folder, len(jobs))
    for index in range(len(jobs)):
        (folder / f"{index}.job").unlink()
        ending = folder / f"{index}.end"
        yield (ending.read_text(encoding="utf-8") or None) if ending.exists() else crash


def _cores_for_each(launcher: DictConfig, jobs: int) -> int | None:
    """Each job's share of this machine. None on a cluster, where a job has its own allocation."""
    if launcher._target_.endswith(".JoblibLauncher"):
        asked = launcher.n_jobs
        at_once = min(jobs, asked if asked > 0 else max(1, all_cores() + 1 + asked))
    elif launcher._target_.endswith(".LocalLauncher"):
        at_once = jobs
    else:
        return None
    return max(1, all_cores() // at_once)


def _launch(entry: "_Entry", jobs: int, presets: Presets) -> None:
    config = presets.composed
    # Hydra composes each job's config anew, from these overrides. Ours is in the pickled job.
    folder = str(entry.folder).replace("\\", "/").replace("${", r"\${")
    quoted = folder.replace("'", r"\'")
    with read_write(config.hydra), open_dict(config.hydra):
        config.hydra.sweep.dir = folder
        config.hydra.job.config_name = "config"
        config.hydra.hydra_logging = {"root": None}  # Leave our logging as it is.
        config.hydra.overrides.hydra += [f"hydra.sweep.dir='{quoted}'", "hydra/job_logging=none"]
    context = HydraContext(config_loader=presets.loader, callbacks=Callbacks(config))
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=context, task_function=entry, config=config
    )
    launcher.launch([[*presets.selection, f"+job={index}"] for index in range(jobs)], 0)


def _await_started_jobs(folder: Path, jobs: int) -> None:
    """A launcher gives up at its first lost job, while the others may still be at work."""
    for index in range(jobs):
        with FileLock(folder / f"{index}.lock"):
            pass


@dataclass(frozen=True)
class _Entry:
    """The task function that a launcher calls in each job's process."""

    folder: Path
    out: Path
    cores: int | None

    def __call__(self, config: Any) -> None:
        with FileLock(self.folder / f"{config.job}.lock"):
            job = pickle.loads((self.folder / f"{config.job}.job").read_bytes())
            problem = job.execute(self.out, self.cores or all_cores(), self._follow_parent)
            (self.folder / f"{config.job}.end").write_text(problem or "", encoding="utf-8")

    def _follow_parent(self) -> None:
        """On one machine a job ends with its command. A cluster's job outlives it."""
        if self.cores:
            with contextlib.suppress(Timeout), FileLock(self.folder / "parent.lock", timeout=0):
                os._exit(1)
