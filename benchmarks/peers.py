"""The two peers of the speed benchmark: the `ldpc` package and AFF3CT."""

import resource
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import barrierlab as bl


class Speed(NamedTuple):
    """One side of a comparison."""

    setting: str
    frames: int
    block_errors: int
    seconds: float

    @property
    def rate(self) -> float:
        """Frames a second."""
        return self.frames / self.seconds

    @property
    def bler(self) -> float:
        """The block error rate."""
        return self.block_errors / self.frames


def ldpc_sum_product(code: bl.BarrierCode, channel: bl.Channel, frames: int) -> list[Speed]:
    """Sum-product on [[H_Θ, H_Θ], [0, H_Λ]] over a = [c=1] and b = [c=2], in syndrome form.

    Only `decode` is timed: not the codewords, the noise, the syndromes or loading each frame's
    flip probabilities.
    """
    from ldpc import BpDecoder
    from scipy.sparse import csr_matrix

    indicator, residual = (checks.toarray() for checks in code.matrices.values())
    stacked = np.block([[indicator, indicator], [np.zeros_like(residual), residual]])
    rng = np.random.default_rng(0)
    sent = code.draw(frames, rng)
    received = channel.prepare(code).transmit(sent, rng)
    weights = np.exp(received.log_likelihoods) * [2, 1, 1]
    ones = np.hstack([weights[..., symbol] / weights.sum(axis=2) for symbol in (1, 2)])
    bits, truth = (np.hstack([words == 1, words == 2]) for words in (received.symbols, sent))
    flips = np.clip(np.where(bits, 1 - ones, ones), 1e-12, 1 - 1e-12)
    syndromes = (bits @ stacked.T % 2).astype(np.uint8)
    speeds = []
    for schedule in ("parallel", "serial"):
        decoder = BpDecoder(
            csr_matrix(stacked.astype(np.uint8)),
            error_rate=0.01,
            max_iter=30,
            bp_method="product_sum",
            schedule=schedule,
            input_vector_type="syndrome",
        )
        errors, seconds = 0, 0.0
        for frame in range(frames):
            decoder.update_channel_probs(flips[frame])
            began = time.perf_counter()
            found = decoder.decode(syndromes[frame])
            seconds += time.perf_counter() - began
            errors += bool(((found != 0) ^ bits[frame] ^ truth[frame]).any())
        speeds.append(Speed(schedule, frames, errors, seconds))
    return speeds


def aff3ct(
    matrix: Path, rule: str, iterations: int, early_stop: bool, ebn0_db: float, frames: int
) -> list[Speed]:
    """Each of AFF3CT's layered decoders for the rule that this build has, on one thread.

    It sends the all-zero word, which spares it its encoder, and uses its fast noise and modem. The
    time is CPU time, less that of a run of eight frames, which is its start-up.
    """
    common = (
        f"aff3ct -C LDPC -m {ebn0_db} -M {ebn0_db} -i {iterations} -t 1 -e 1000000000 "
        "--src-type AZCW --enc-type AZCW --chn-implem FAST --mdm-implem FAST "
        f"--no-colors --ter-freq 0 {'' if early_stop else '--dec-no-synd'}"
    )
    rules = ["SPA", "LSPA"] if rule == "sum_product" else ["NMS --dec-norm 0.825"]
    settings = [f"BP_HORIZONTAL_LAYERED --dec-simd INTER --dec-implem {each}" for each in rules]
    if rule == "min_sum":
        settings.append(f"BP_HORIZONTAL_LAYERED_LEGACY --dec-simd INTER --dec-implem {rules[0]}")

    def run(setting: str, count: int) -> Speed | None:
        command = [*f"{common} -n {count} -D {setting}".split(), "--dec-h-path", str(matrix)]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        output = subprocess.run(command, capture_output=True, text=True).stdout
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        rows = [line for line in output.splitlines() if "||" in line and line[0] != "#"]
        if not rows:
            return None
        done, _, errors = rows[-1].split("||")[1].split("|")[:3]
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Speed(setting.replace("BP_HORIZONTAL_", ""), int(done), int(errors), seconds)

    speeds = []
    for setting in settings:
        if (start_up := run(setting, 8)) and (whole := run(setting, frames)):
            speeds.append(whole._replace(seconds=whole.seconds - start_up.seconds))
    if not speeds:
        raise RuntimeError(
            f"this aff3ct has no SIMD decoder for {rule}; build it with -faligned-new"
        )
    return speeds
