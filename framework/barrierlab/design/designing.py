"""The public call that designs a code, and what it adds to the search's winner."""

import os
import tempfile
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.analysis.capacity import capacity, finite_length_limit
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.design.curve import curve_about
from barrierlab.design.families.short import Candidates
from barrierlab.design.files import write_design
from barrierlab.design.goal import Goal
from barrierlab.design.journal import Journal, journal_of
from barrierlab.design.limits import (
    cells_at_limit,
    cells_without_zeros,
    first_candidates,
    transitions_for,
)
from barrierlab.design.outcome import Contender, Design
from barrierlab.design.search import CONFIRMED_BY, Confirmed, Search
from barrierlab.design.tracked import DesignRuns
from barrierlab.reporting.tracking import Tracked, Tracker, tracking_of
from barrierlab.simulation.executors import checked_workers
from barrierlab.simulation.runner import chosen_executor
from barrierlab.writing import output_folder

_SECONDS_FOR_CURVE = 5


def design_code(
    channel: Channel,
    *,
    n: int | None = None,
    bits: int | None = None,
    bler: float | None = None,
    alphabet: int = 3,
    shaped: bool | None = None,
    lifting: int | None = None,
    seconds: float = 120,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[list[Contender]], object] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    tracking: Tracked = None,
) -> Design:
    """Given two of `n`, `bits` and `bler`, search for the code that makes the best of the third.

    Args:
        channel: Any discrete memoryless channel, or `levels` with real outputs.
        n: The length, up to 65,536.
        bits: The least fixed payload of a word.
        bler: The target. It is met only if the 95% upper limit on fresh noise is under it: test
            the result's `met`.
        alphabet: The number of levels Q.
        shaped: Count the payload of a shaped encoder. By default only with `bler` or `lifting`.
        lifting: Make the indicator code quasi-cyclic, with circulants of this size.
        seconds: For searching and confirming, without compilation, and with the time of earlier
            searches in `out`. A faster machine tries more, and so may find another code. A
            confirmation that is in doubt may take a fifth more.
        seed: Fixes the graphs that are tried, and the noise.
        workers: Processes; by default one for each core.
        progress: Called after each stage, with all the codes tried so far.
        out: A folder for the winner's files. A search for the same goal that is there goes on, and
            a later winner gets a folder of its own inside it.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
        tracking: As for `sweep`. Each candidate is a child run.

    Returns:
        The winner with its measured error rates, and the codes that it beat.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("barrier", p=1e-5, q=0.1)
        >>> design = bl.design_code(channel, n=48, bits=38, seconds=0.5, workers=1)
        >>> design.code.indicator_code is None  # Under one bit a symbol, never send 0.
        True
    """
    sizes = {"n": n, "bits": bits, "bler": bler, "alphabet": alphabet, "lifting": lifting}
    goal = Goal(**sizes, shaped=shaped, seconds=seconds, seed=seed)  # type: ignore[arg-type]
    (transitions, candidates, journal), keys = checked(goal, channel, out), tracking_of(tracking)
    checked_workers(workers)
    with (
        tempfile.TemporaryDirectory(prefix="barrierlab-") as scratch,
        output_folder(
            scratch if out is None else out,
            inputs=channel,
            overwrite=overwrite,
            names=("search.json", "design.txt", "design.json"),
            saves_progress=True,
        ) as folder,
        Tracker(keys, folder) as tracker,
        chosen_executor(workers, None) as executor,
    ):
        runs = DesignRuns(tracker, goal, channel)

        def report(contenders: list[Contender]) -> None:
            runs.stage_ended(contenders)
            if progress:
                progress(contenders)

        search = None
        try:
            setting = goal, candidates, channel, transitions, executor, journal, folder
            search = Search(*setting, report)
            best = search.run()
            runs.stage_ended(search.contenders)
            own = journal.folder_of(best.measurement.choice, folder)
            facts = _facts(goal, candidates, transitions, best, executor)
            design = Design(**facts, contenders=search.contenders, out=None if out is None else own)
            search.save()
            runs.finished(design, write_design(design, channel, own))
        except BaseException as error:
            if search:
                search.save()
            runs.failed(error)
            raise
    return design


def checked(
    goal: Goal, channel: Channel, out: str | os.PathLike[str] | None
) -> tuple[np.ndarray, Candidates, Journal]:
    """What a search starts from, or an `InputError` if it could not succeed or be saved."""
    transitions = transitions_for(goal, channel)
    candidates = first_candidates(goal, transitions)
    return (
        transitions,
        candidates,
        journal_of(goal, channel, Path(out).expanduser() if out else None),
    )


def _facts(
    goal: Goal, candidates: Candidates, transitions: np.ndarray, best: Confirmed, executor: Executor
) -> dict[str, Any]:
    """The fields of a `Design` that describe the winner."""
    task, result, code = best.task, best.result, best.task.code
    assert isinstance(code, BarrierCode)
    measured = result.bler if result.bler > 0 else result.bler_high
    bler = goal.bler or min(max(measured, 1e-300), 0.999)
    limit = finite_length_limit(transitions, n=code.n, bler=bler)
    bits = goal.bits or code.payload_bits
    seconds = (1 - CONFIRMED_BY) * goal.seconds * (goal.seconds >= _SECONDS_FOR_CURVE)
    return {
        "code": code,
        "decoder": task.chosen_decoder,
        "result": result,
        "target": goal.bler,
        "limit_bits": limit.bits,
        "converse_bits": limit.converse,
        "capacity_bits": code.n * capacity(transitions).bits,
        "limit_cells": cells_at_limit(transitions, bits, bler),
        "zero_free_cells": cells_without_zeros(transitions, bits, bler),
        "floor": candidates.floor(code, task.channel, quick=goal.seconds < _SECONDS_FOR_CURVE),
        "noise_option": task.channel.noise_option,
        "curve": curve_about(task, measured, seconds, executor),
    }
