"""Commands as real processes: killed, interrupted, and spread by launchers."""

import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from barrierlab.cli.main import command_named
from waiting import PATIENCE

SWEEP = (
    "run -m code=hamming channel=bsc decoder=syndrome,map scan.key=channel.p "
    "scan.values=[0.01,0.02,0.04] stop.errors=null tracking.enabled=false"
)


def saved_bytes(out):
    return sum(log.stat().st_size for log in Path(out).glob("counts/*.log"))


def wait_for_progress(process, out):
    before = saved_bytes(out)
    while process.poll() is None and saved_bytes(out) <= before:
        time.sleep(0.005)


@pytest.mark.slow
def test_a_sweep_killed_again_and_again_ends_with_the_undisturbed_counts(shell, no_plots):
    line = f"{SWEEP} stop.frames=150000"
    endings = []
    for saves in (1, 2, 1, 3):
        process = shell.start(f"{line} out=killed")
        for _ in range(saves):
            wait_for_progress(process, "killed")
        process.kill()
        process.communicate(timeout=PATIENCE)  # It returns only once the workers have gone too.
        endings.append(process.returncode)
    assert -signal.SIGKILL in endings and {*endings} <= {-signal.SIGKILL, 0}
    shell.ok(f"{line} out=killed")
    shell.ok(f"{line} out=calm")
    assert len(list(Path("killed").glob("counts/*.log"))) == 6
    assert len(shell.rows("killed")) == 6 and shell.counts("killed") == shell.counts("calm")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_prints_a_command_that_continues(shell, no_plots, number):
    process = shell.start(
        "run code=hamming channel=bsc channel.p=0 stop.frames=1e12 tracking.enabled=false"
    )
    while process.poll() is None and not list(Path().glob("outputs/*/counts/*.log")):
        time.sleep(0.02)
    (out,) = Path("outputs").iterdir()
    if number == signal.SIGINT:
        second = f"run code=hamming channel=bsc channel.p=0 tracking.enabled=false out={out}"
        assert "another command is writing" in shell.refused(second)
    process.send_signal(number)
    _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 128 + number and "Traceback" not in err
    (row,) = shell.rows(out)
    frames = int(row["frames"]) + 10
    shell.ok("", *shlex.split(err.splitlines()[-1])[1:], f"stop.frames={frames}")
    assert [row["frames"] for row in shell.rows(out)] == [str(frames)]
    assert len(list(out.glob("counts/*.log"))) == 1


# As in a long kernel, the main thread neither holds the interpreter nor runs a signal's handler.
# Another thread must be there to take the signal, which BLAS does not always provide.
_STUCK = """
import ctypes, signal, subprocess, sys, threading
from barrierlab.cli.commands.properties import InfoCommand

def stuck(arguments):
    subprocess.Popen(["sleep", "1000"], start_new_session=True)
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    print("stuck", flush=True)
    while True:
        ctypes.CDLL(None).sleep(100)

InfoCommand.main = stuck
"""
_DURING_IMPORTS = """
import signal, sys
sys.addaudithook(
    lambda event, about: event == "import" and about[0] == "numpy" and signal.raise_signal({:d})
)
"""


def program_with(prelude):
    """`barrierlab info`, from a script such as installers write, with some code before it."""
    Path("bin").mkdir()
    Path("bin/barrierlab").write_text(
        f"{prelude}\nfrom barrierlab.cli.main import main\nsys.exit(main())"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "bin/barrierlab", "info"], text=True, **pipes)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_during_the_imports_gives_its_exit_code(shell, number):
    process = program_with(_DURING_IMPORTS.format(number))
    assert process.communicate(timeout=PATIENCE) == ("", "interrupted\n")
    assert process.returncode == 128 + number


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a process's children")
def test_a_command_that_is_stuck_in_machine_code_is_ended_with_its_children(shell):
    process = program_with(_STUCK)
    assert process.stdout.readline() == "stuck\n"
    process.terminate()
    # It returns only once the child, which shares the pipes, has gone too.
    assert process.communicate(timeout=PATIENCE) == ("", "interrupted\n")
    assert process.returncode == 143


@pytest.mark.parametrize("command", ["info", "design", "ui", "decode", "run"])
def test_every_command_gives_143_after_sigterm(shell, monkeypatch, command):
    before = signal.getsignal(signal.SIGTERM)
    monkeypatch.setattr(
        command_named(command), "main", lambda arguments: signal.raise_signal(signal.SIGTERM)
    )
    assert shell(command) == (143, "", "interrupted\n")
    assert signal.getsignal(signal.SIGTERM) is before


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_local_counts(shell, no_plots, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    line = f"{SWEEP} stop.frames=5000"
    shell.ok(f"{line} out=local")
    shell.ok(f"{line} hydra/launcher={launcher} 'out=far away'")
    assert len(shell.rows("local")) == 6 and shell.counts("far away") == shell.counts("local")


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_counts(shell, no_plots, dask_cluster):
    line = f"{SWEEP} stop.frames=5000"
    shell.ok(f"{line} out=local")
    with dask_cluster(workers=1) as cluster:
        shell.ok(f"{line} executor=dask executor.address={cluster.scheduler_address} out=dask")
    assert shell.counts("dask") == shell.counts("local")
