"""A sweep learns that the kernel cache is cold only as it builds its codes."""

import pytest

import barrierlab as bl
from barrierlab.simulation import ahead, executors
from barrierlab.simulation.task import Task

UNTRACKED = "tracking.enabled=false"


@pytest.mark.skipif(executors.START_METHOD != "fork", reason="only forks compile ahead")
@pytest.mark.parametrize("how", ["command", "call", "call with a folder"])
def test_a_sweep_that_had_to_compile_for_its_code_compiles_its_decoders_ahead(
    shell, no_plots, monkeypatch, how
):
    check, submit, early = Task.check, executors.LocalExecutor.submit, []

    def compiling_check(task):
        ahead.kernels_compiled.append("a kernel")
        check(task)

    def noting_submit(executor, function, *arguments):
        if function is ahead._decode_one:
            return early.append(arguments[0].parameters["decoder"])
        return submit(executor, function, *arguments)

    monkeypatch.setattr(ahead, "kernels_compiled", [])
    monkeypatch.setattr(Task, "check", compiling_check)
    monkeypatch.setattr(executors.LocalExecutor, "submit", noting_submit)
    if how == "command":
        shell.ok("run -m code=hamming decoder=syndrome,map channel=bsc workers=2", UNTRACKED)
    else:
        out = "out" if "folder" in how else None
        bl.sweep("hamming", "bsc", ["syndrome", "map"], workers=2, out=out, progress=False)
    assert early == ["map", "syndrome"]
