"""Hydra takes plugins from this namespace package alone.

Every Hydra application imports this module, so it imports nothing of barrierlab.
"""

from collections.abc import Sequence
from typing import Any

from hydra.plugins.launcher import Launcher


class ForwardingLauncher(Launcher):
    """Hands a sweeper's batches to its task function, a `barrierlab.cli.config.launching.Sweep`."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self._sweep = task_function

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        return self._sweep.launch(job_overrides, initial_job_idx)
