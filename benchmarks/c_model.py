"""The exported C model against the product's decoder: words, flags and iterations, bit for bit.

Run `python benchmarks/c_model.py [word] [sector] [--frames N]`. The model gets its inputs from the
exported table, as hardware would. It exits with 1 if a frame differs, or if none fails.
"""

import argparse
import ctypes
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import barrierlab as bl
from barrierlab.cli.commands.export import ExportCommand
from barrierlab.cli.config.composition import compose
from barrierlab.simulation.task import Task

# The sector has about twice the noise of its design, so that about 1% of its frames fail.
SYSTEMS = {
    "word": "decoder=joint_min_sum decoder.bits=6 channel.p=1e-5 channel.q=0.023714",
    "sector": "system=sector_512_hardware channel=faulty channel.stuck=1e-4 channel.cell.p=1e-5 "
    "channel.cell.q=0.05",
}
BATCH = 1000


def compiled(folder: Path) -> Callable[[np.ndarray], bl.Decoded]:
    """The model in a folder, as a function of a discrete channel's outputs."""
    library = folder / "decoder.so"
    build = ["cc", "-std=c99", "-O2", "-shared", "-fPIC", "-o", library, folder / "decoder.c"]
    subprocess.run(list(map(str, build)), check=True)
    function = ctypes.CDLL(str(library)).decode
    function.argtypes = [np.ctypeslib.ndpointer(np.int32, flags="C")] * 3 + [ctypes.c_void_p]
    parameters = json.loads((folder / "parameters.json").read_text())["parameters"]
    table, classes = np.array(parameters["INPUT_TABLE"], np.int32), parameters["GROUP_CLASSES"]

    def decode(outputs: np.ndarray) -> bl.Decoded:
        words, counts = np.zeros(outputs.shape, np.int32), np.zeros((len(outputs), 1), np.int32)
        frames = zip(table[classes, outputs], words, counts, strict=True)
        success = np.array([function(*frame, None) for frame in frames])
        return bl.Decoded(words=words, success=success, iterations=counts[:, 0])

    return decode


def compare(keys: str, frames: int, folder: Path) -> dict[str, int]:
    """How many frames differ, and how many were failures, wrong words or had each counter."""
    setup = compose(keys.split(), ExportCommand).single(["code", "channel", "decoder"])
    code, channel, decoder, messages = setup.code, setup.channel, setup.decoder, setup.keys.messages
    bl.export(code, channel, decoder, out=folder, messages=messages)
    task = Task(code=code, channel=channel, decoder=decoder, messages=messages)
    model, decode, link = compiled(folder), decoder.prepare(code), channel.prepare(code)
    rng, counts = np.random.default_rng(1), dict[str, int]()
    for start in range(0, frames, BATCH):
        sent = task.draw_words(code, min(BATCH, frames - start), rng)
        outputs = link.corrupt(sent, rng)
        ours, theirs = decode(link.receive(outputs)), model(outputs)
        found = {
            "differ": (ours.words != theirs.words).any(axis=1)
            | (ours.success != theirs.success)
            | (ours.iterations != theirs.iterations),
            "fail": ~ours.success,
            "miscorrected": ours.success & (ours.words != sent).any(axis=1),
            **{f"with {name}": values for name, values in ours.counters.items()},
        }
        for name, values in found.items():
            counts[name] = counts.get(name, 0) + int(np.count_nonzero(values))
    return counts


def main() -> int:
    """Each system in turn."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("systems", nargs="*", default=list(SYSTEMS), help=" or ".join(SYSTEMS))
    parser.add_argument("--frames", type=int, default=100_000)
    arguments, status = parser.parse_args(), 0
    for name in arguments.systems:
        began = time.process_time()
        with tempfile.TemporaryDirectory() as folder:
            counts = compare(SYSTEMS[name], arguments.frames, Path(folder))
        listed = ", ".join(f"{count:,} {what}" for what, count in counts.items())
        seconds = time.process_time() - began
        print(f"{name}: of {arguments.frames:,} frames, {listed}; {seconds:.0f} CPU s", flush=True)
        if counts["differ"] or not counts["fail"]:
            status = 1
    return status


if __name__ == "__main__":
    raise SystemExit(main())
