"""barrierlab's sweeper and launcher. Hydra takes plugins from this namespace package alone.

Every Hydra application imports this module, so it imports nothing of barrierlab. The work is done
by the task function, a `barrierlab.cli.config.launching.Dispatcher`.
"""

from collections.abc import Sequence
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper


class CheckingSweeper(Sweeper):
    """Launches every combination of the overrides, once all of them have been checked."""

    def __init__(self, max_batch_size: int | None = None, params: Any = None) -> None:
        if max_batch_size is not None and max_batch_size < 1:
            raise ValueError(f"max_batch_size={max_batch_size} is not positive")
        self._batch_size = max_batch_size

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self._jobs = task_function.checked
        self._launcher = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments: list[str]) -> Any:
        size = self._batch_size or len(self._jobs)
        starts = range(0, len(self._jobs), size)
        return [self._launcher.launch(self._jobs[at : at + size], at) for at in starts]


class ReportingLauncher(Launcher):
    """Stands between any sweeper and the user's launcher, so that the command sees each job."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self._dispatcher = task_function

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        return self._dispatcher.launch(job_overrides, initial_job_idx)
