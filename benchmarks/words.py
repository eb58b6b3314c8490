"""Peak memory and time of `encode` and `decode`, by the number of words.

    python benchmarks/words.py [COUNT ...]

Each command runs as a process of its own on the (7, 4) Hamming code, from a file and from a pipe.
Times are CPU seconds, with the start of the program, and with the kernels already compiled.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

_PROGRAM = [sys.executable, "-m", "barrierlab.cli"]
_CODE = ["code=hamming", "code.m=3"]
_COMMANDS = {"encode": (["encode", *_CODE], 4), "decode": (["decode", *_CODE, "channel=bsc"], 7)}


def _measure(arguments: list[str], file: Path, piped: bool) -> tuple[int, float, float]:
    """The lines printed, the peak resident memory in MiB, and the CPU seconds."""
    feeder = subprocess.Popen(["cat", file], stdout=subprocess.PIPE) if piped else None
    command = [*_PROGRAM, *arguments, *([] if piped else [f"input={file}"])]
    pipe = feeder.stdout if feeder else None
    process = subprocess.Popen(command, stdin=pipe, stdout=subprocess.PIPE)
    lines = sum(1 for _ in process.stdout or ())
    usage = os.wait4(process.pid, 0)[2]
    if feeder:
        feeder.wait()
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return lines, usage.ru_maxrss / unit, usage.ru_utime + usage.ru_stime


def main(counts: list[int]) -> None:
    """Print a line for each command, count and source."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "words.txt")
        for name, (arguments, length) in _COMMANDS.items():
            file.write_text("0" * length)
            _measure(arguments, file, piped=False)
            for count in counts:
                with file.open("w") as words:
                    words.writelines(f"{i % 2**length:0{length}b}\n" for i in range(count))
                for source in ("file", "pipe"):
                    lines, memory, seconds = _measure(arguments, file, piped=source == "pipe")
                    print(f"{name}, {source}: {lines:,} lines, {memory:.0f} MiB, {seconds:.1f} s")


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [100_000, 1_000_000])
