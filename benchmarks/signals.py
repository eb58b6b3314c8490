"""Stops real commands with Ctrl-C and SIGTERM at random moments, and continues their folders.

Each must end within 5 seconds with 130 or 143, print no traceback, and leave no process. A folder
of `run` or `threshold` must then continue to the counts of an unbroken command. Linux only.
Run `python benchmarks/signals.py [TRIALS] [SEED]`, by default with 40 trials and seed 0.
"""

import contextlib
import csv
import ctypes
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path
from typing import NamedTuple

LIMIT_SECONDS = 5
_PYTHON_STARTS_IN = 0.1  # seconds, before which no code of the program has run
_LDPC = "indicator=ldpc indicator.n={0} indicator.k={1} residual=ldpc residual.n={0} residual.k={2}"
COMMANDS = {
    "sweep": "run -m code=hamming channel=bsc decoder=syndrome,map scan.key=channel.p "
    "scan.values=[0.01,0.02,0.04] stop.errors=null stop.frames=1e6",
    "inline": f"run {_LDPC.format(96, 72, 80)} stop.errors=null stop.frames=1e5 workers=1",
    "slow": f"run alphabet=5 {_LDPC.format(4000, 3200, 2000)} stop.errors=null stop.frames=128",
    "threshold": "threshold code=hamming channel=bsc search.key=channel.p search.bler=1e-4",
    "design": "design n=96 bits=110 channel.p=1e-4 channel.q=0.01 seconds=60",
}


class Trial(NamedTuple):
    """A command, and how it is stopped."""

    name: str
    number: signal.Signals
    cold: bool
    tracked: bool
    to_group: bool
    twice: bool


def start(name: str, out: Path, *, cold: bool = False, tracked: bool = False) -> subprocess.Popen:
    """Start a command in a session of its own."""
    tracking = f"tracking.uri=sqlite:///{out}.db" if tracked else "tracking.enabled=false"
    line = [sys.executable, "-m", "barrierlab.cli", *COMMANDS[name].split(), f"out={out}", tracking]
    cache = {"BARRIERLAB_CACHE_DIR": f"{out}.kernels"} if cold else {}
    with out.with_suffix(".txt").open("wb") as printed:
        return subprocess.Popen(
            line,
            cwd=out.parent,
            env=os.environ | cache,
            stdout=printed,
            stderr=printed,
            start_new_session=True,
        )


def adopt_orphans() -> None:
    """Become the parent of whatever a command leaves, even in another session, as a tracker is."""
    set_child_subreaper = 36
    ctypes.CDLL(None).prctl(set_child_subreaper, 1, 0, 0, 0)


def live_children() -> list[int]:
    """The ids of this process's children that have not ended."""
    found = []
    for file in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, parent = file.read_bytes().rpartition(b")")[2].split()[:2]
            if int(parent) == os.getpid() and state != b"Z":
                found.append(int(file.parent.name))
    return found


def finished_counts(name: str, out: Path) -> list[str]:
    """Run a command to its end, and return its rows without their times."""
    if start(name, out).wait():
        raise RuntimeError(out.with_suffix(".txt").read_text())
    with (out / "results.csv").open(newline="", encoding="utf-8") as file:
        return sorted(repr(row | {"seconds": None}) for row in csv.DictReader(file))


def stop(trial: Trial, out: Path, moment: float) -> tuple[float, list[str]] | None:
    """The delay and the faults of one stop. None if the command ended before that moment."""
    process = start(trial.name, out, cold=trial.cold, tracked=trial.tracked)
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(moment)
        return None
    sent, send = time.monotonic(), os.killpg if trial.to_group else os.kill
    send(process.pid, trial.number)
    if trial.twice:
        time.sleep(0.03)
        send(process.pid, trial.number)
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(3 * LIMIT_SECONDS)
    delay, left = time.monotonic() - sent, live_children()
    for each in left:
        with contextlib.suppress(OSError):
            os.kill(each, signal.SIGKILL)
    code, printed = process.wait(), out.with_suffix(".txt").read_text()
    if code in (0, -trial.number) and "\nWrote " in printed:
        return None  # Python was already shutting down.
    faults = {
        f"exit code {code}": code != 128 + trial.number,
        "too slow": delay > LIMIT_SECONDS,
        f"{len(left)} processes left": bool(left),
        f"printed {printed}": "Traceback" in printed or "error:" in printed,
    }
    return delay, [fault for fault, found in faults.items() if found]


def main() -> int:
    """Run the trials, and print a line for each and a summary."""
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    rng = random.Random(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
    adopt_orphans()
    delays, failed, continued = [], 0, 0
    with tempfile.TemporaryDirectory() as folder:
        unbroken, lengths = {}, {"design": 6.0}
        for name in [name for name in COMMANDS if name != "design"]:
            began = time.monotonic()
            unbroken[name] = finished_counts(name, Path(folder, name))
            lengths[name] = min(6.0, time.monotonic() - began)
        for index in range(count):
            name = list(COMMANDS)[index % len(COMMANDS)]
            number = (signal.SIGINT, signal.SIGTERM)[index % 2]
            trial = Trial(name, number, *(rng.random() < share for share in (0.5, 0.3, 0.5, 0.25)))
            latest, ending = 6.0 if trial.cold else lengths[name], None
            while ending is None:
                out = Path(folder, uuid.uuid4().hex)
                latest = moment = rng.uniform(_PYTHON_STARTS_IN, latest)
                ending = stop(trial, out, moment)
            delay, faults = ending
            if name in unbroken:
                same = finished_counts(name, out) == unbroken[name]
                continued += same
                faults += [] if same else ["other counts when continued"]
            delays.append(delay)
            failed += bool(faults)
            how = " ".join(flag for flag in Trial._fields[2:] if getattr(trial, flag))
            verdict = "; ".join(faults) or "ok"
            line = f"{name:9} {number.name:7} at {moment:.1f} s {how:28} {delay:.2f} s {verdict}"
            print(line, flush=True)
    median = sorted(delays)[count // 2]
    print(f"{count - failed} of {count} right; {continued} folders continued to the same counts")
    print(f"delay: median {median:.2f} s, longest {max(delays):.2f} s")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
