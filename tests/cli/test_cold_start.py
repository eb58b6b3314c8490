"""A command learns that the kernel cache is cold only as it builds its codes."""

import pytest

from barrierlab.simd import compiling
from barrierlab.simulation import ahead, executors
from barrierlab.simulation.task import Task


@pytest.mark.skipif(executors.START_METHOD != "fork", reason="only forks compile ahead")
def test_a_sweep_that_had_to_compile_for_its_code_compiles_its_decoders_ahead(
    shell, no_plots, monkeypatch
):
    check, submit, early = Task.check, executors.LocalExecutor.submit, []

    def compiling_check(task):
        compiling.kernels_compiled.append("a kernel")
        check(task)

    def noting_submit(executor, function, *arguments):
        if function is ahead._decode_one:
            return early.append(type(arguments[0].decoder).__name__)
        return submit(executor, function, *arguments)

    monkeypatch.setattr(compiling, "kernels_compiled", [])
    monkeypatch.setattr(Task, "check", compiling_check)
    monkeypatch.setattr(executors.LocalExecutor, "submit", noting_submit)
    shell.ok("run -m decoder=two_step,joint stop.frames=100 workers=2 tracking.enabled=false")
    assert early == ["TwoStep", "Joint"]
