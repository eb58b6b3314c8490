"""The adapter between a command's jobs and Hydra's sweeper, launcher and callbacks.

A sweeper such as Optuna's gets `ForwardingLauncher`, which hands each batch to `Sweep.launch`. So
the command's own process checks and tracks every job, and the user's launcher runs it.
"""

import contextlib
import copy
import glob
import logging
import re
import sys
import uuid
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf, open_dict

from barrierlab.cli.config.composition import Composition, Overrides
from barrierlab.cli.config.hydra_keys import job_tree, logging_restored
from barrierlab.cli.config.launched import Callbacks, JobBatch
from barrierlab.cli.config.presets import first_line
from barrierlab.core.passwords import concealed
from barrierlab.errors import BarrierlabError, InputError
from barrierlab.experiments.campaign import Campaign
from barrierlab.experiments.folders import literal
from barrierlab.experiments.jobs import Job
from barrierlab.simulation.executors import all_cores
from barrierlab.writing import writer_of

BEST_TRIAL = "optimization_results.yaml"
_FORWARDING_LAUNCHER = "hydra_plugins.barrierlab_launcher.ForwardingLauncher"
_JOB_FOLDER = "jobs/${hydra.job.num}"  # `hydra.sweep.subdir` as conf/hydra_defaults.yaml has it
_SUBMITIT_FOLDER = "${hydra.sweep.dir}/.submitit/%j"


class Sweep:
    """Takes the jobs of one command through Hydra. It is the task function that a sweeper gets.

    Attributes:
        objectives: What each job that came to its end returned.
        refused: A line for each job that a sweeper chose, and that could not be started.
    """

    def __init__(self, composition: Composition, jobs: Mapping[Overrides, Job]) -> None:
        self._composition, self._jobs = composition, jobs
        self._is_tuning = composition.space is not None
        self.objectives: dict[Job, Any] = {}
        self.refused: list[str] = []
        self._returned: Sequence[JobReturn] = ()
        first = next(iter(jobs.values()))
        self._tree = job_tree(first.config, composition.tree)
        self._written: Any = OmegaConf.to_container(self._tree.hydra)  # with its interpolations
        _check_sweeper(self._tree.hydra.sweeper, first.objective_columns)
        self._callbacks = Callbacks(self._tree, composition.folders)

    def run(self, campaign: Campaign) -> None:
        self._campaign, tree, out = campaign, self._tree, campaign.out
        node, self._folder = tree.hydra, None
        tree.out = literal(str(out))
        node.run.dir = node.sweep.dir = literal(str(out.resolve()))
        if not self._composition.is_sweep:
            node.sweep.subdir = self._written["sweep"]["subdir"] = "."
        if not node.launcher._target_.endswith(".BasicLauncher"):
            self._folder = out.resolve() / "launcher" / uuid.uuid4().hex[:8]
            if self._written["launcher"].get("submitit_folder") == _SUBMITIT_FOLDER:
                node.launcher.submitit_folder = literal(str(self._folder / "%j"))
        with writer_of(out).delegating(self._hydras_files()), logging_restored():
            _show_logs(tree)
            try:
                self._sweep({"config": tree, "config_name": "config"})
            finally:
                # Hydra makes a folder for each job, empty unless a log or callback uses it.
                for folder in (*out.glob("jobs/[0-9]*"), out / "jobs"):
                    with contextlib.suppress(OSError):
                        folder.rmdir()

    def _sweep(self, event: dict[str, Any]) -> None:
        kind = "multirun" if self._composition.is_sweep else "run"
        self._callbacks.notify(f"on_{kind}_start", **event)
        if self._is_tuning:
            self._sweeper().sweep(arguments=self._composition.space)
            self._campaign.files += self._campaign.out.glob(BEST_TRIAL)
        else:
            jobs = list(self._jobs.items())
            self._campaign.begin(list(self._jobs.values()))
            size = self._tree.hydra.sweeper.get("max_batch_size") or len(jobs)
            for first in range(0, len(jobs), size):
                self._launch(jobs[first : first + size], first)
        if kind == "run":
            event["job_return"] = next(iter(self._returned), None)
        self._callbacks.notify(f"on_{kind}_end", **event)

    def _hydras_files(self) -> list[str]:
        """Patterns for what Hydra and its sweeper may write in the folder by themselves."""
        node = self._tree.hydra
        job_folder = Path(re.sub(r"[^/]*\$\{.*\}[^/]*", "*", self._written["sweep"]["subdir"]))
        files = [Path(BEST_TRIAL)] if self._is_tuning else []
        for name in ("config", "hydra", "overrides") if node.output_subdir is not None else ():
            files.append(job_folder / node.output_subdir / f"{name}.yaml")
        if "file" in (self._written["job_logging"].get("handlers") or {}):
            files.append(job_folder / f"{node.job.name}.log")
        return [str(file) for file in files if not file.is_absolute()]

    def _sweeper(self) -> Any:
        tree = copy.deepcopy(self._tree)
        with open_dict(tree.hydra):
            tree.hydra.launcher = {"_target_": _FORWARDING_LAUNCHER}
            if tree.hydra.sweeper.get("params"):
                tree.hydra.sweeper.params = {}  # They are in `space`, under the overrides.
        context = HydraContext(self, self._callbacks)  # type: ignore[arg-type]
        try:
            return Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=self, config=tree
            )
        except Exception as error:
            raise InputError(f"hydra.sweeper: {' '.join(str(error).split())}") from error

    def load_sweep_config(self, tree: DictConfig, overrides: list[str]) -> DictConfig:
        """Some sweepers ask their config loader this to check a batch, which `launch` does."""
        return tree

    def __call__(self, config: DictConfig) -> None:
        raise InputError("hydra.sweeper runs its jobs without a launcher, which is not supported")

    def launch(self, batch: Sequence[Sequence[str]], first: int) -> list[JobReturn]:
        """Check and run the trials that a sweeper has chosen. The first has that number."""
        returns, begun = {}, {}
        for place, chosen in enumerate(batch):
            try:
                overrides, flat = self._composition.trial(chosen)
                job = self._composition.job(flat)
                self._composition.refuse_unused([flat])
                self._campaign.begin([job])
                begun[place] = (overrides, job)
            except BarrierlabError as error:
                self.refused.append(f"{' '.join(chosen)}: {error}")
                returns[place] = _job_return(chosen, error)
        returns |= zip(begun, self._launch(list(begun.values()), first), strict=True)
        return [returns[place] for place in range(len(batch))]

    def _launch(self, jobs: Sequence[tuple[Overrides, Job]], first: int) -> list[JobReturn]:
        """Run jobs with the user's launcher, and tell the campaign how each has ended."""
        if len(jobs) != 1 and (self._folder is None or not jobs):  # In turn, each is told at once.
            return [self._launch([each], number)[0] for number, each in enumerate(jobs, first)]
        out = self._campaign.out.resolve() if self._folder else self._campaign.out
        cores = _cores_for_each(self._tree.hydra.launcher, len(jobs))
        own_folders = self._written["sweep"]["subdir"] != _JOB_FOLDER
        batch = JobBatch(out, writer_of(out), self._folder, cores, own_folders)
        for overrides, job in jobs:
            batch.save(overrides, "job", job)
        context = HydraContext(batch, self._callbacks)  # type: ignore[arg-type]
        try:
            launcher = Plugins.instance().instantiate_launcher(context, batch, self._tree)
        except Exception as error:
            raise InputError(f"hydra.launcher: {first_line(error)}") from error
        lost, earlier = "its process ended without a result", self._slurm_jobs()
        with batch.lock("command"):
            try:
                self._returned = launcher.launch([list(each) for each, _ in jobs], first)
            except Exception as error:
                if self._folder is None:
                    raise
                # A launcher gives up at its first lost job, while others run or are in the queue.
                lost += f" ({type(error).__name__}: {' '.join(str(error).split())[:200]})"
                for job_id, queued in self._slurm_jobs().items():
                    if job_id not in earlier:
                        queued.wait()
            returns = [self._ended(batch, overrides, job, lost) for overrides, job in jobs]
        for overrides, _ in jobs:
            batch.forget(overrides)
        return returns

    def _ended(self, batch: JobBatch, overrides: Overrides, job: Job, lost: str) -> JobReturn:
        try:
            with batch.lock(job.key):
                outcome = batch.load(overrides, "outcome")
        except FileNotFoundError:
            outcome = BarrierlabError(lost)
        if isinstance(outcome, BarrierlabError):
            self._campaign.end(job, str(outcome))
            return _job_return(overrides, outcome)
        self._campaign.end(job, None)
        self.objectives[job] = outcome
        if outcome is None and self._is_tuning:
            problem = f"{job.name} has no value of {', '.join(job.objective_columns)} to tune"
            outcome = BarrierlabError(f"{problem}; raise the stop limits, or change objective")
        return _job_return(overrides, outcome)

    def _slurm_jobs(self) -> dict[str, Any]:
        """The Slurm jobs that have left their files in submitit's folder, by their ids."""
        launcher = self._tree.hydra.launcher
        if not launcher._target_.endswith(".SlurmLauncher"):
            return {}
        from submitit import SlurmJob

        pattern = re.sub(r"%[jAat]", "*", glob.escape(launcher.submitit_folder))
        files = glob.glob(f"{pattern}/*_submitted.pkl", include_hidden=True)  # noqa: PTH207
        ids = sorted(Path(file).name.removesuffix("_submitted.pkl") for file in files)
        return {each: SlurmJob(folder=launcher.submitit_folder, job_id=each) for each in ids}


def _check_sweeper(sweeper: DictConfig, columns: Sequence[str]) -> None:
    direction = sweeper.get("direction")
    if direction and len(columns) != (len(direction) if OmegaConf.is_list(direction) else 1):
        problem = f"hydra.sweeper.direction does not match objective={','.join(columns)}"
        raise InputError(f"{problem}; give one direction for each, as in [minimize,maximize]")
    if sweeper.get("max_batch_size") is not None and sweeper.max_batch_size < 1:
        raise InputError(f"hydra.sweeper.max_batch_size={sweeper.max_batch_size} is not positive")
    is_stored_study = "Optuna" in sweeper._target_ and sweeper.get("storage")
    if is_stored_study and metadata.version("optuna").startswith("2."):
        raise InputError(
            "hydra.sweeper.storage cannot work: Hydra's sweeper needs optuna 2, whose databases "
            "fail with the SQLAlchemy 2 that is installed. To continue a tuning, run it again with "
            "the same out and hydra.sweeper.sampler.seed, and a higher hydra.sweeper.n_trials"
        )


def _show_logs(tree: DictConfig) -> None:
    """Show on standard error what the sweeper reports, and what `hydra.verbose` asks for."""
    make_record = logging.getLogRecordFactory()

    def without_passwords(*arguments: Any, **keywords: Any) -> logging.LogRecord:
        record = make_record(*arguments, **keywords)
        if isinstance(record.msg, str) and not record.args:
            record.msg = concealed(record.msg)
        return record

    logging.setLogRecordFactory(without_passwords)
    if tree.hydra.hydra_logging.get("root") is None:
        handler = logging.StreamHandler(sys.stderr)
        handler.addFilter(lambda each: each.name != "barrierlab" or each.levelno < logging.WARNING)
        logging.getLogger().addHandler(handler)
    if tree.hydra.sweeper._target_.startswith("hydra_plugins."):
        package = ".".join(tree.hydra.sweeper._target_.split(".")[:2])
        logging.getLogger(package).setLevel(logging.INFO)


def _job_return(overrides: Sequence[str], outcome: Any) -> JobReturn:
    status = JobStatus.FAILED if isinstance(outcome, Exception) else JobStatus.COMPLETED
    ended = JobReturn(overrides=list(overrides), status=status)
    ended.return_value = outcome
    return ended


def _cores_for_each(launcher: DictConfig, jobs: int) -> int | None:
    """Each job's share of this machine. None on a cluster, where a job has its own allocation."""
    if launcher._target_.endswith(".JoblibLauncher"):
        asked = launcher.n_jobs
        jobs = min(jobs, asked if asked > 0 else max(1, all_cores() + 1 + asked))
    elif not launcher._target_.endswith(".LocalLauncher"):
        return None
    return max(1, all_cores() // jobs)
