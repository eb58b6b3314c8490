"""The Slurm launcher, against stand-ins for sbatch, srun, sacct and scontrol."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest

from waiting import PATIENCE

SWEEP = "run -m code=hamming channel=bsc stop.errors=null tracking.enabled=false"
SLURM = "hydra/launcher=submitit_slurm"
# One node, which takes an array's tasks in turn. `lost` names a task that it loses, and the next
# one then stays in the queue until the file `go` exists.
STAND_IN = """
import os, re, subprocess, sys, time
from pathlib import Path

home, name = Path(__file__).parent, Path(sys.argv[0]).name
if name == "sbatch":
    array = re.search(r"--array=0-(\\d+)", Path(sys.argv[1]).read_text())
    tasks = [f"7_{task}" for task in range(int(array[1]) + 1)] if array else ["7"]
    for task in tasks:
        (home / f"{task}.state").write_text("PENDING")
    (home / "script").write_text("trap : USR2\\n" + Path(sys.argv[1]).read_text())
    with (home / "log").open("w") as log:
        subprocess.Popen([home / "node", *tasks], stdout=log, stderr=log)
    print("Submitted batch job 7")
elif name == "node":
    for task in sys.argv[1:]:
        state, again = home / f"{task}.state", home / f"{task}.requeue"
        if (home / f"{task}.lost").exists():
            state.write_text("NODE_FAIL")
            for _ in range(9000):
                time.sleep(0 if (home / "go").exists() else 0.1)
            continue
        names = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "1", "SLURM_PROCID": "0"}
        if "_" in task:
            names |= {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": task[2:]}
        state.write_text("RUNNING")
        again.touch()
        while again.exists():
            again.unlink()
            subprocess.run(["bash", home / "script"], env=os.environ | names, process_group=0)
        state.write_text("COMPLETED")
elif name == "srun":
    (home / "group").write_text(str(os.getpgid(0)))
    start = sys.argv.index("-u") - 1
    os.execv(sys.argv[start], sys.argv[start:])
elif name == "scontrol":
    (home / f"{sys.argv[2]}.requeue").touch()
    (home / "requeued").touch()
elif name == "sacct":
    print("JobID|State|NodeList")
    for state in home.glob("*.state"):
        print(f"{state.stem}|{state.read_text() or 'RUNNING'}|node")
"""


@pytest.fixture
def slurm(shell, tmp_path, monkeypatch):
    submitit = pytest.importorskip("submitit")
    home = tmp_path / "slurm"
    home.mkdir()
    for name in ("sbatch", "srun", "sacct", "scontrol", "node"):
        (home / name).write_text(f"#!{sys.executable}{STAND_IN}")
        (home / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")
    submitit.SlurmJob.watcher.clear()
    return home


def test_queued_jobs_run_after_slurm_has_lost_another(shell, slurm, no_plots, monkeypatch):
    from submitit import SlurmJob

    def given_up(job):
        """submitit waits 15 s for a lost job's file, and only then does the queue move on."""
        try:
            job._results_timeout_s = 0
            return results(job)
        finally:
            (slurm / "go").touch()

    results = SlurmJob.results
    monkeypatch.setattr(SlurmJob, "results", given_up)
    (slurm / "7_0.lost").touch()
    ending = shell(f"{SWEEP} {SLURM} channel.p=0.1,0.2 stop.frames=500 out=a")
    assert ending.code == 1 and "channel.p=0.1: its process ended without a result" in ending.err
    assert [(row["channel.p"], row["frames"]) for row in shell.rows("a")] == [("0.2", "500")]


GATED = """
import os, time
from pathlib import Path
from barrierlab_plugins.decoders.constituent.syndrome import Syndrome

class Gated(Syndrome):
    "Holds its fourth batch until the job has been requeued."

    def build(self, code):
        decode, home = super().build(code), Path(os.environ["SLURM_STAND_IN"])

        def gated(received):
            while len(received) == 1024 and not (home / "requeued").exists():
                (home / "waiting").touch()
                time.sleep(0.02)
            return decode(received)

        return gated
"""


@pytest.mark.slow
def test_a_preempted_job_is_requeued_and_continues(shell, slurm, no_plots, monkeypatch):
    info = Path("site/gated-1.dist-info").absolute()
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: gated\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[barrierlab.decoders]\ngated = gated:Gated\n")
    Path("site/gated.py").write_text(GATED)
    monkeypatch.setenv("PYTHONPATH", str(info.parent))
    monkeypatch.setenv("SLURM_STAND_IN", str(slurm))
    process = shell.start(f"{SWEEP} {SLURM} decoder=gated stop.frames=9000 workers=2 out=a")
    while process.poll() is None and not (slurm / "waiting").exists():
        time.sleep(0.02)
    # The workers get the signal too, as they do where Slurm signals the whole step.
    os.killpg(int((slurm / "group").read_text()), signal.SIGUSR2)
    _, err = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, err + (slurm / "log").read_text()
    shell.ok(f"{SWEEP} decoder=syndrome stop.frames=9000 workers=1 out=calm")
    (row,), (calm,) = shell.rows("a"), shell.rows("calm")
    assert (slurm / "requeued").exists()
    assert (row["frames"], row["block_errors"]) == ("9000", calm["block_errors"])
