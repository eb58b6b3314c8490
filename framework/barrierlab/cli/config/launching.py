"""Takes a command's jobs through Hydra's sweeper, launcher and callbacks.

Whatever the sweeper, its launcher is `ReportingLauncher`, which hands each batch to `Dispatcher`.
So the command's own process sees every job: it checks and tracks it, and has the launcher that the
user chose run it.
"""

import contextlib
import copy
import glob
import re
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict

from barrierlab.cli.config.hydra_jobs import (
    Callbacks,
    Ending,
    JobShelf,
    RoutingLoader,
    TaskFunction,
    returned,
)
from barrierlab.cli.config.hydra_keys import hydra_logging, whole_config
from barrierlab.cli.config.presets import first_line
from barrierlab.cli.config.request import Request
from barrierlab.errors import BarrierlabError, InputError
from barrierlab.experiments.campaign import Campaign
from barrierlab.experiments.folders import literal
from barrierlab.experiments.jobs import Job
from barrierlab.simulation.executors import all_cores
from barrierlab.writing import writer_of

_REPORTING_LAUNCHER = "hydra_plugins.barrierlab_sweeps.ReportingLauncher"
_JOB_FOLDER = "jobs/${hydra.job.num}"  # `hydra.sweep.subdir` as conf/config.yaml sets it
_SUBMITIT_FOLDER = "${hydra.sweep.dir}/.submitit/%j"
_SAVED_CONFIGS = ("config.yaml", "hydra.yaml", "overrides.yaml")


class Dispatcher:
    """The task function that the sweeper is given.

    Attributes:
        checked: The overrides of every job, for the default sweeper. All have been checked.
        objectives: What each job that has ended returned, by its place in the campaign.
        refused: A line for each job that a sweeper chose, and that could not be started.
    """

    def __init__(
        self,
        request: Request,
        planned: Sequence[tuple[int, Job]],
        job_of: Callable[[Mapping[str, Any]], Job],
    ) -> None:
        """`planned` holds the job of each of the request's configs, and `job_of` makes others."""
        self._request, self._job_of = request, job_of
        self._planned = {tuple(request.overrides[place]): job for place, job in planned}
        self.checked = list(self._planned)
        self.objectives: dict[Job, Any] = {}
        self.refused: list[str] = []
        self._config = whole_config(planned[0][1].config, request.presets.composed)
        direction = self._config.hydra.sweeper.get("direction")
        columns = planned[0][1].objective_columns
        if direction and len(columns) != (len(direction) if OmegaConf.is_list(direction) else 1):
            advice = "give one direction for each, as in [minimize,maximize]"
            problem = f"hydra.sweeper.direction does not match objective={','.join(columns)}"
            raise InputError(f"{problem}; {advice}")
        self._callbacks = Callbacks(self._config, request.presets.folders)
        self._places: dict[tuple[str, ...], Job] = {}
        self._last: JobReturn | None = None

    def run(self, campaign: Campaign) -> None:
        """Have the sweeper do its work in the campaign's folder."""
        self._campaign = campaign
        request, config, out = self._request, self._config, self._campaign.out
        in_turn = config.hydra.launcher._target_.endswith(".BasicLauncher")
        folder = None if in_turn else out.resolve() / "launcher" / uuid.uuid4().hex[:8]
        self._shelf = JobShelf(folder, lambda overrides: self._job_of(request.trial(overrides)[0]))
        self._point_at(out, folder)
        loader = RoutingLoader(request.presets.loader, self._shelf, out)
        self._context = HydraContext(config_loader=loader, callbacks=self._callbacks)  # type: ignore[arg-type]
        kind = "multirun" if request.is_sweep else "run"
        with (
            writer_of(out).delegating(self._hydras_files()),
            hydra_logging(config),
            self._tidied(out),
        ):
            if request.space is None:
                self._campaign.begin(list(self._planned.values()))
                self._places = self._planned
            sweeper = self._sweeper()
            self._callbacks.notify(f"on_{kind}_start", config=config, config_name="config")
            sweeper.sweep(arguments=request.space or [])
            ended = {} if request.is_sweep else {"job_return": self._last}
            self._callbacks.notify(f"on_{kind}_end", config=config, config_name="config", **ended)

    def _point_at(self, out: Path, folder: Path | None) -> None:
        node = self._config.hydra
        written: Any = OmegaConf.to_container(node)
        self._own_folders = self._request.is_sweep and written["sweep"]["subdir"] != _JOB_FOLDER
        self._config.out = literal(str(out))
        node.run.dir = node.sweep.dir = literal(str(out.resolve()))
        if not self._request.is_sweep:
            node.sweep.subdir = "."
        if folder and written["launcher"].get("submitit_folder") == _SUBMITIT_FOLDER:
            node.launcher.submitit_folder = literal(str(folder / "%j"))

    def _hydras_files(self) -> list[str]:
        """Patterns for what Hydra and its sweeper may write in the folder by themselves."""
        node = self._config.hydra
        written: Any = OmegaConf.to_container(node)
        job_folder = Path(re.sub(r"[^/]*\$\{.*\}[^/]*", "*", written["sweep"]["subdir"]))
        files = [] if self._request.space is None else [Path("optimization_results.yaml")]
        if node.output_subdir is not None:
            files += [job_folder / node.output_subdir / name for name in _SAVED_CONFIGS]
        if "file" in (written["job_logging"].get("handlers") or {}):
            files.append(job_folder / f"{node.job.name}.log")
        return [str(file) for file in files if not file.is_absolute()]

    def _sweeper(self) -> Any:
        config = copy.deepcopy(self._config)
        with open_dict(config.hydra):
            config.hydra.launcher = {"_target_": _REPORTING_LAUNCHER}
            if config.hydra.sweeper.get("params"):
                config.hydra.sweeper.params = {}  # They are in `space`, under the overrides.
        try:
            return Plugins.instance().instantiate_sweeper(
                hydra_context=self._context, task_function=self, config=config
            )
        except Exception as error:
            raise InputError(f"hydra.sweeper: {' '.join(str(error).split())}") from error

    @contextlib.contextmanager
    def _tidied(self, out: Path) -> Iterator[None]:
        """Hydra makes a folder for each job, which stays empty unless a log or callback uses it."""
        try:
            yield
        finally:
            for folder in (*out.glob("jobs/[0-9]*"), out / "jobs"):
                with contextlib.suppress(OSError):
                    folder.rmdir()

    def __call__(self, config: DictConfig) -> None:
        raise InputError("hydra.sweeper runs its jobs without a launcher, which is not supported")

    def launch(self, batch: Sequence[Sequence[str]], first: int) -> list[JobReturn]:
        """Run the jobs of a sweeper's batch, of which the first has that number."""
        returns: dict[int, JobReturn] = {}
        started: dict[int, tuple[list[str], Job]] = {}
        for index, overrides in enumerate(batch):
            try:
                started[index] = self._begun(overrides)
            except BarrierlabError as error:
                self.refused.append(f"{' '.join(overrides)}: {error}")
                returns[index] = _job_return(overrides, JobStatus.FAILED, error)
        groups = [list(started)] if self._shelf.folder else [[index] for index in started]
        for group in filter(None, groups):
            ended = self._launched([started[index] for index in group], first + group[0])
            returns |= zip(group, ended, strict=True)
        self._last = returns[len(batch) - 1]
        return [returns[index] for index in range(len(batch))]

    def _begun(self, overrides: Sequence[str]) -> tuple[list[str], Job]:
        """All the overrides of a job, and its place in the campaign."""
        if (place := self._places.get(tuple(overrides))) is not None:
            return list(overrides), place
        flat, every = self._request.trial(overrides)
        job = self._job_of(flat)
        for key in {each.partition("=")[0] for each in every} & flat.keys():
            if key not in self._request.setups.known:
                raise self._request.setups.unused(key)
        self._campaign.begin([job])
        return every, job

    def _launched(self, jobs: Sequence[tuple[list[str], Job]], first: int) -> list[JobReturn]:
        """Run jobs with the user's launcher, and note how each has ended."""
        shelf, campaign, needed = self._shelf, self._campaign, self._request.space is not None
        for overrides, place in jobs:
            shelf.put(overrides, "job", place)
        cores = _cores_for_each(self._config.hydra.launcher, len(jobs))
        out = campaign.out.resolve() if shelf.folder else campaign.out
        task = TaskFunction(
            shelf, out, writer_of(out), cores, Path.cwd(), needed, self._own_folders
        )
        try:
            launcher = Plugins.instance().instantiate_launcher(self._context, task, self._config)
        except Exception as error:
            raise InputError(f"hydra.launcher: {first_line(error)}") from error
        returns: Sequence[JobReturn] = []
        lost, batch = "its process ended without a result", [overrides for overrides, _ in jobs]
        if shelf.folder is None:
            returns = launcher.launch(batch, first)
        else:
            earlier = self._submitted()
            with FileLock(shelf.folder / "parent.lock"):
                try:
                    returns = launcher.launch(batch, first)
                except Exception as error:
                    lost += f" ({type(error).__name__}: {' '.join(str(error).split())[:200]})"
                    self._await_the_others([place for _, place in jobs], earlier)
        endings = [shelf.get(overrides, "end") for overrides in batch]
        made = []
        for (overrides, place), found in zip(jobs, endings, strict=True):
            if found:  # A job that was given up on may yet be requeued, and needs its file.
                shelf.clear(overrides)
            ending = found or Ending(lost)
            campaign.end(place, ending.problem)
            self.objectives[place] = ending.objective
            try:
                value = returned(place, ending, needed)
                made.append(_job_return(overrides, JobStatus.COMPLETED, value))
            except BarrierlabError as error:
                made.append(_job_return(overrides, JobStatus.FAILED, error))
        return list(returns) or made

    def _submitted(self) -> set[str]:
        """The ids of the Slurm jobs that have left their files in submitit's folder."""
        launcher = self._config.hydra.launcher
        if not launcher._target_.endswith(".SlurmLauncher"):
            return set()
        pattern = re.sub(r"%[jAat]", "*", glob.escape(launcher.submitit_folder))
        files = glob.glob(f"{pattern}/*_submitted.pkl", include_hidden=True)  # noqa: PTH207
        return {Path(file).name.removesuffix("_submitted.pkl") for file in files}

    def _await_the_others(self, jobs: Sequence[Job], earlier: set[str]) -> None:
        """A launcher gives up at its first lost job, while others are at work or in the queue."""
        if queued := self._submitted() - earlier:
            from submitit import SlurmJob

            folder = self._config.hydra.launcher.submitit_folder
            for job_id in sorted(queued):
                SlurmJob(folder=folder, job_id=job_id).wait()
        for job in jobs:
            with self._shelf.lock(job):
                pass


def _job_return(overrides: Sequence[str], status: JobStatus, value: Any) -> JobReturn:
    ended = JobReturn(overrides=list(overrides), status=status)
    ended.return_value = value
    return ended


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
