"""The two peers of the speed benchmark, the `ldpc` package and AFF3CT, each in several settings."""

import functools
import resource
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np

import barrierlab as bl
from turns import Side, Trial

# Rule, schedule, scale and most iterations. On the Allerton code, parallel min-sum stays short of
# our BLER at scales from 0.7 to 1, and with 1,000 iterations; BP+OSD falls short with 5.
_LDPC_SETTINGS = {
    "BP, parallel sum-product": ("product_sum", "parallel", 1.0, 30),
    "BP, serial sum-product": ("product_sum", "serial", 1.0, 30),
    "BP, parallel min-sum": ("minimum_sum", "parallel", 0.9, 30),
    "BP, serial min-sum": ("minimum_sum", "serial", 0.825, 30),
    "BP+OSD, parallel min-sum and order 0": ("minimum_sum", "parallel", 0.8, 10),
}

_LAYERED = "-D BP_HORIZONTAL_LAYERED"
# Its 16-bit min-sum scales in eighths, and its layered SIMD decoders refuse 8 bits.
_SHORTS = "-p 16 --qnt-implem FAST --qnt-bits 10 --qnt-dec 4 --dec-norm 0.875"
_AFF3CT_SETTINGS = {
    "sum_product": {"32-bit": f"{_LAYERED} --dec-implem SPA"},
    "min_sum": {
        "32-bit": f"{_LAYERED} --dec-implem NMS --dec-norm 0.825",
        "32-bit, legacy": f"{_LAYERED}_LEGACY --dec-implem NMS --dec-norm 0.825",
        "16-bit": f"{_LAYERED} --dec-implem NMS {_SHORTS}",
    },
}


def ldpc_package(
    code: bl.BarrierCode, channel: bl.Channel, ours: bl.Decoder, frames: int
) -> dict[str, Side]:
    """Its decoders on [[H_Θ, H_Θ], [0, H_Λ]] over a = [c=1] and b = [c=2].

    It decodes syndromes. Only `decode` is timed: not the codewords, the noise, the syndromes or
    loading each frame's flip probabilities. Our decoder gets the same frames, to compare errors.
    """
    from ldpc import BpDecoder, BpOsdDecoder
    from scipy.sparse import csr_matrix

    indicator, residual = (checks.toarray() for checks in code.matrices.values())
    stacked = np.block([[indicator, indicator], [np.zeros_like(residual), residual]])
    matrix, decode = csr_matrix(stacked.astype(np.uint8)), ours.prepare(code)

    @functools.lru_cache(maxsize=1)
    def batch(number: int) -> tuple[np.ndarray, ...]:
        rng = np.random.default_rng(number)
        sent = code.draw(frames, rng)
        received = channel.prepare(code).transmit(sent, rng)
        weights = np.exp(received.log_likelihoods) * [2, 1, 1]
        ones = np.hstack([weights[..., symbol] / weights.sum(axis=2) for symbol in (1, 2)])
        bits, truth = (np.hstack([words == 1, words == 2]) for words in (received.symbols, sent))
        flips = np.clip(np.where(bits, 1 - ones, ones), 1e-12, 1 - 1e-12)
        syndromes = np.ascontiguousarray(bits.astype(np.uint8) @ matrix.T % 2)
        decoded = decode(received)
        return flips, syndromes, bits ^ truth, (decoded.words != sent).any(1) | ~decoded.success

    def turn(decoder: Any, count: int, number: int) -> Trial:
        flips, syndromes, errors, ours_wrong = (each[:count] for each in batch(number))
        wrong, seconds = np.zeros(count, bool), 0.0
        for frame in range(count):
            decoder.update_channel_probs(flips[frame])
            syndrome = syndromes[frame]
            began = time.perf_counter()
            found = decoder.decode(syndrome)
            seconds += time.perf_counter() - began
            wrong[frame] = (found != errors[frame]).any()
        lost, won = (wrong & ~ours_wrong).sum(), (ours_wrong & ~wrong).sum()
        return Trial(count, int(wrong.sum()), seconds, int(lost), int(won))

    sides: dict[str, Side] = {}
    for name, (rule, schedule, scale, iterations) in _LDPC_SETTINGS.items():
        decoder = (BpOsdDecoder if "OSD" in name else BpDecoder)(
            matrix,
            error_rate=0.01,
            max_iter=iterations,
            bp_method=rule,
            ms_scaling_factor=scale,
            schedule=schedule,
            input_vector_type="syndrome",
        )
        # Serial sum-product is slow enough to be timed on fewer frames.
        count = frames // 4 if (rule, schedule) == ("product_sum", "serial") else frames
        sides[f"ldpc {name}"] = functools.partial(turn, decoder, count)
    return sides


def aff3ct(
    matrix: Path, rule: str, iterations: int, early_stop: bool, ebn0_db: float, frames: int
) -> dict[str, Side]:
    """Those of AFF3CT's layered SIMD decoders for the rule that this build has, on one thread.

    Its others are slower. It sends the all-zero word, which spares it its encoder, and uses its
    fast noise and modem. The time is CPU time, less the start-up: that of a run of eight frames.
    """
    common = (
        f"aff3ct -C LDPC -m {ebn0_db} -M {ebn0_db} -i {iterations} -t 1 -e 1000000000 "
        "--src-type AZCW --enc-type AZCW --chn-implem FAST --mdm-implem FAST --dec-simd INTER "
        f"--no-colors --ter-freq 0 {'' if early_stop else '--dec-no-synd'}"
    )
    settings = _AFF3CT_SETTINGS[rule]

    def run(setting: str, count: int, seed: int) -> Trial | None:
        options = f"{common} {setting} -n {count} -S {seed}".split()
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run([*options, "--dec-h-path", matrix], capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        rows = [line for line in done.stdout.splitlines() if "||" in line and line[0] != "#"]
        # A build with one precision only warns about `-p`, and goes on with its own.
        if not rows or "Unknown argument" in done.stdout + done.stderr:
            return None
        sent, _, errors = rows[-1].split("||")[1].split("|")[:3]
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Trial(int(sent), int(errors), seconds)

    def turn(setting: str, number: int) -> Trial:
        start_up, whole = run(setting, 8, number), run(setting, frames, number)
        if start_up is None or whole is None:
            raise RuntimeError(f"aff3ct gave no result with {setting}")
        return whole._replace(seconds=whole.seconds - start_up.seconds)

    usable = {name: setting for name, setting in settings.items() if run(setting, 8, 0)}
    for name in settings.keys() - usable.keys():
        print(f"This aff3ct cannot run {rule} as {name}.")
    if not usable:
        raise RuntimeError(
            f"this aff3ct has no SIMD decoder for {rule}; build it with -faligned-new"
        )
    return {f"AFF3CT {name}": functools.partial(turn, each) for name, each in usable.items()}
