"""Commands as real processes: killed, interrupted, and spread by launchers."""

import shlex
import signal
import time
from pathlib import Path

import pytest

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


def test_a_sweep_killed_again_and_again_ends_with_the_undisturbed_counts(shell, no_plots, rng):
    line = f"{SWEEP} stop.frames=150000"
    for _ in range(4):
        process = shell.start(f"{line} out=killed")
        wait_for_progress(process, "killed")
        time.sleep(rng.uniform(0, 0.15))
        process.kill()
        process.communicate(timeout=30)  # It returns only once the workers have gone too.
        assert process.returncode == -signal.SIGKILL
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
        assert "another command is simulating" in shell.refused(second)
    process.send_signal(number)
    _, err = process.communicate(timeout=30)
    assert process.returncode == 128 + number and "Traceback" not in err
    (row,) = shell.rows(out)
    frames = int(row["frames"]) + 10
    shell.ok("", *shlex.split(err.splitlines()[-1])[1:], f"stop.frames={frames}")
    assert [row["frames"] for row in shell.rows(out)] == [str(frames)]
    assert len(list(out.glob("counts/*.log"))) == 1


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_local_counts(shell, no_plots, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    line = f"{SWEEP} stop.frames=5000"
    shell.ok(f"{line} out=local")
    shell.ok(f"{line} hydra/launcher={launcher} 'out=far away'")
    assert len(shell.rows("local")) == 6 and shell.counts("far away") == shell.counts("local")


def test_a_dask_cluster_gives_the_local_counts(shell, no_plots, dask_cluster):
    line = f"{SWEEP} stop.frames=5000"
    shell.ok(f"{line} out=local")
    with dask_cluster(workers=1) as cluster:
        shell.ok(f"{line} executor=dask executor.address={cluster.scheduler_address} out=dask")
    assert shell.counts("dask") == shell.counts("local")
