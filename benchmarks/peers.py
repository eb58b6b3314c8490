"""The two peers of the speed benchmark: the `ldpc` package and AFF3CT."""

import itertools
import math
import resource
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import barrierlab as bl

REPEATS = 5
"""Our side and AFF3CT are timed this often, and the fastest run counts."""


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

    def is_worse_than(self, other: "Speed") -> bool:
        """Whether this BLER is higher by three standard errors or more."""
        pooled = (self.block_errors + other.block_errors) / (self.frames + other.frames)
        variance = pooled * (1 - pooled) * (1 / self.frames + 1 / other.frames)
        return self.bler - other.bler >= 3 * math.sqrt(variance) > 0


def ldpc_package(code: bl.BarrierCode, channel: bl.Channel, frames: int) -> list[Speed]:
    """Each rule and schedule on [[H_Θ, H_Θ], [0, H_Λ]] over a = [c=1] and b = [c=2].

    It decodes syndromes. Only `decode` is timed: not the codewords, the noise, the syndromes or
    loading each frame's flip probabilities.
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
    for rule, schedule in itertools.product(("product_sum", "minimum_sum"), ("parallel", "serial")):
        decoder = BpDecoder(
            csr_matrix(stacked.astype(np.uint8)),
            error_rate=0.01,
            max_iter=30,
            bp_method=rule,
            ms_scaling_factor=0.825,
            schedule=schedule,
            input_vector_type="syndrome",
        )
        errors, seconds = 0, 0.0
        # Serial sum-product is slow enough to be timed on fewer frames.
        count = frames // 4 if (rule, schedule) == ("product_sum", "serial") else frames
        for frame in range(count):
            decoder.update_channel_probs(flips[frame])
            began = time.perf_counter()
            found = decoder.decode(syndromes[frame])
            seconds += time.perf_counter() - began
            errors += bool(((found != 0) ^ bits[frame] ^ truth[frame]).any())
        speeds.append(Speed(f"{rule}, {schedule}", count, errors, seconds))
    return speeds


def aff3ct(
    matrix: Path, rule: str, iterations: int, early_stop: bool, ebn0_db: float, frames: int
) -> list[Speed]:
    """Each of AFF3CT's layered SIMD decoders for the rule, on one thread. Its others are slower.

    It sends the all-zero word, which spares it its encoder, and uses its fast noise and modem. The
    time is CPU time, less that of a run of eight frames, which is its start-up.
    """
    common = (
        f"aff3ct -C LDPC -m {ebn0_db} -M {ebn0_db} -i {iterations} -t 1 -e 1000000000 "
        "--src-type AZCW --enc-type AZCW --chn-implem FAST --mdm-implem FAST "
        f"--no-colors --ter-freq 0 {'' if early_stop else '--dec-no-synd'}"
    )
    exact = rule == "sum_product"
    implementation = "SPA" if exact else "NMS --dec-norm 0.825"
    kinds = ["BP_HORIZONTAL_LAYERED", *([] if exact else ["BP_HORIZONTAL_LAYERED_LEGACY"])]
    settings = [f"{kind} --dec-simd INTER --dec-implem {implementation}" for kind in kinds]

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
        if start_up := run(setting, 8):
            runs = (run(setting, frames) for _ in range(REPEATS))
            whole = min(filter(None, runs), key=lambda each: each.seconds)
            speeds.append(whole._replace(seconds=whole.seconds - start_up.seconds))
    if not speeds:
        raise RuntimeError(
            f"this aff3ct has no SIMD decoder for {rule}; build it with -faligned-new"
        )
    return speeds
