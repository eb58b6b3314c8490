"""The command that hands a decoder over to hardware."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.cli.commands import Writing
from barrierlab.experiments.exporting.export import export


@dataclass(frozen=True, kw_only=True)
class ExportCommand(Writing):
    """Write a bit-true decoder's matrices, parameters, C99 model and test vectors for Verilog.

    The vectors have clean frames, hard ones and failures, with the state after each iteration.
    make check in the folder builds the model and runs them. A decoder that is not bit-true is
    refused, with the keys of one that is.

        barrierlab export decoder=joint_min_sum decoder.bits=6 out=hardware
        barrierlab export code=bch code.n=255 code.k=223 channel=bsc out=bch

    Attributes:
        messages: Send codewords as the papers draw them, or from the fixed-length encoder.
        frames: How many frames of each kind, up to 64.
        seed: Fixes the frames.
        out: The folder; by default a new dated one.
    """

    messages: Literal["drawn", "payload"] = "drawn"
    frames: int = 2
    seed: int = 0
    out: Path | None = None

    def main(self, code: Any, channel: Any, decoder: Any, assume: Any) -> None:
        files = export(code, channel, decoder, assume=assume, **vars(self))
        folder = files[-1].parent.parent
        print(f"Wrote {', '.join(str(file.relative_to(folder)) for file in files)} in {folder}")
        print("README.md there describes them, and `make check` runs the model on the vectors.")
