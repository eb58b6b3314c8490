"""`pack`, `transmit` and `unpack`: their speed and memory, and that no damage passes in silence.

    python benchmarks/storage.py speed [MEGABYTES ...]
    python benchmarks/storage.py losses [FILES]

`speed` runs each command as a process of its own, on an empty file, a megabyte of zeros and random
files. Rates are for CPU time, less the start of the program, which is the empty file's time. The
peer is `gzip -6` on the same bytes. The cells need about twelve times the file's size on disk.

`losses` sends files through a channel that loses a tenth of the words, with the default CRC and
with CRCs so short that wrong words pass them. It fails if a wrong file is reported as right, or if
under the default CRC a wrong byte lies outside the reported ranges.
"""

import filecmp
import io
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import barrierlab as bl

_PROGRAM = [sys.executable, "-m", "barrierlab.cli"]
_CODE = ["code=guaranteed", "code.n=511", "code.down=2", "code.up=3"]
_CHANNEL = ["channel.p=1e-6", "channel.q=2e-5"]


def _measure(command: list[str]) -> tuple[float, float]:
    """The CPU seconds and the peak resident MiB of a command, which must succeed."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit


def _round_trip(file: Path) -> dict[str, tuple[float, float]]:
    cells, read, back = (file.with_suffix(suffix) for suffix in (".cells", ".read", ".back"))
    steps = {
        "pack": [f"input={file}", f"output={cells}"],
        "transmit": [f"input={cells}", f"output={read}", *_CHANNEL],
        "unpack": [f"input={read}", f"output={back}", *_CHANNEL],
    }
    shared = [*_CODE, "overwrite=true"]
    costs = {name: _measure([*_PROGRAM, name, *shared, *keys]) for name, keys in steps.items()}
    if not filecmp.cmp(file, back, shallow=False):
        sys.exit(f"{file.name} came back changed")
    return costs


def speed(sizes: list[int]) -> None:
    """Print a line for each size and command."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        (zeros := Path(folder, "zeros.bin")).write_bytes(bytes(10**6))
        _round_trip(zeros)  # It also compiles the kernels.
        (empty := Path(folder, "empty.bin")).touch()
        start = _round_trip(empty)
        print("The zeros and the empty file came back identical.")
        for megabytes in sizes:
            with (file := Path(folder, "random.bin")).open("wb") as stream:
                stream.writelines(rng.bytes(10**6) for _ in range(megabytes))
            costs, peer = _round_trip(file), _measure(["gzip", "-6", "-c", str(file)])[0]
            print(f"{megabytes} MB came back identical. gzip: {megabytes / peer:.1f} MB/s")
            for name, (seconds, memory) in costs.items():
                work = seconds - start[name][0]
                print(
                    f"  {name:<9}{megabytes / work:5.1f} MB/s, {work / peer:.1f} times gzip's time;"
                    f" {memory:.0f} MiB; {start[name][0]:.1f} s to start"
                )


def losses(files: int) -> None:
    """Print a line for each CRC. The decoder often returns a wrong word as a success."""
    hamming = bl.make_code("hamming", m=6)
    code = bl.make_code("composite", indicator=hamming, residual=hamming)
    channel = bl.make_channel("barrier", p=1e-3, q=0.016)
    decoder = bl.make_decoder("two_step", indicator_decoder=bl.make_decoder("syndrome"))
    stop = bl.Stop(errors=None, frames=50_000)
    plain = bl.simulate(code, channel, decoder, stop=stop, messages="payload", workers=1)
    print(f"BLER {plain.bler:.3f}, with {plain.undetected_errors / plain.frames:.3f} undetected")
    for crc in (None, 8, 1):
        rng, seen = np.random.default_rng(0), Counter[str]()
        for seed in range(files):
            data = rng.bytes(int(2 ** rng.uniform(0, 11)))
            cells, read, back = io.BytesIO(), io.BytesIO(), io.BytesIO()
            bl.pack(code, io.BytesIO(data), cells, crc=crc)
            bl.transmit(code, channel, io.BytesIO(cells.getvalue()), read, seed=seed)
            report = bl.unpack(code, channel, io.BytesIO(read.getvalue()), back, decoder=decoder)
            wrong = np.frombuffer(back.getvalue(), np.uint8) != np.frombuffer(data, np.uint8)
            seen["right"] += not wrong.any()
            seen["wrong but reported right"] += report.ok and bool(wrong.any())
            seen["right but reported wrong"] += not report.ok and not wrong.any()
            for first, beyond in report.lost:
                wrong[first:beyond] = False
            seen["wrong outside the ranges, with a warning"] += bool(
                wrong.any() and not report.is_damage_placed
            )
            seen["wrong outside the ranges, with no warning"] += bool(
                wrong.any() and report.is_damage_placed
            )
        print(f"crc={crc or 32}, {files:,} files:", "; ".join(f"{v} {k}" for k, v in seen.items()))
        if seen["wrong but reported right"] or seen["wrong outside the ranges, with no warning"]:
            sys.exit("damage passed in silence")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["speed", *sizes]:
            speed([int(size) for size in sizes] or [10, 100])
        case ["losses", *count]:
            losses(int(count[0]) if count else 1000)
        case _:
            sys.exit(__doc__)
