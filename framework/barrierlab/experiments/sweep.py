"""Error rates from Python: one point, or curves."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, Literal

from barrierlab.core.assumption import Assume
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.experiments.campaign import run_here
from barrierlab.experiments.jobs import measure_alone
from barrierlab.experiments.planning import jobs_of_call
from barrierlab.experiments.results import Results
from barrierlab.experiments.settings import Settings
from barrierlab.reporting.tracking import Tracked, tracking_of
from barrierlab.simulation.result import Result
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import SamplerName, Task
from barrierlab.writing import output_folder


def sweep(
    code: Code | Iterable[Code],
    channel: Channel | Iterable[Channel],
    decoder: Decoder | Iterable[Decoder | None] | None = None,
    *,
    scan: Mapping[str, Any] | None = None,
    stop: Stop | None = None,
    sampler: SamplerName = "plain",
    assume: Assume = None,
    messages: Literal["drawn", "payload"] = "drawn",
    crc: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    label: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    tracking: Tracked = None,
    progress: bool | Callable[[Result], object] = True,
) -> Results[Result]:
    """Measure a curve for every code, channel and decoder, as the command `run -m` does.

    Every point is checked before the first is simulated. All decoders meet the same codewords and
    the same noise. The arguments not listed here are those of `simulate`.

    Args:
        code: A code, or a list of them.
        channel: A channel, or a list of them.
        decoder: A decoder, or a list of them. None stands for each code's usual one.
        scan: Config keys with their values, such as `{"channel.q": [0.01, 0.02]}`: any option of
            the code, channel or decoder, `assume.*`, `sampler`, `messages`, `crc` or `seed`. The
            last key is the curves' axis, and each value of the others gives a curve. An option goes
            to the plugins that have it.
        label: The curves' name in the legend and in MLflow.
        out: A folder for all that `run` writes. Points that are there already are continued,
            whether a command or a call began them. By default nothing is written.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
        tracking: True to track in MLflow's default store; a store's URI or path; or a dict with
            the keys `uri` and `experiment`. By default nothing is tracked.
        progress: True shows a bar in a terminal or in Jupyter. A function is called instead, with
            the current point's result so far.

    Returns:
        A result for each point, with `to_frame()` and `plot()`.

    Examples:
        >>> import barrierlab as bl
        >>> results = bl.sweep(
        ...     bl.make_code("hamming", m=3),
        ...     bl.make_channel("bsc"),
        ...     [bl.make_decoder("syndrome"), bl.make_decoder("map")],
        ...     scan={"channel.p": [0.05, 0.1]},
        ...     stop=bl.Stop(errors=None, frames=1000),
        ...     workers=1,
        ...     progress=False,
        ... )
        >>> results.to_frame()[["decoder", "channel.p", "frames"]]
            decoder  channel.p  frames
        0  syndrome       0.05    1000
        1  syndrome       0.10    1000
        2       map       0.05    1000
        3       map       0.10    1000
    """
    settings = Settings(
        stop=Stop() if stop is None else stop,
        sampler=sampler,
        messages=messages,
        crc=crc,
        seed=seed,
        workers=workers,
        label=label,
        out=out,  # type: ignore[arg-type]
        overwrite=overwrite,
        tracking=tracking_of(tracking),
    )
    parts = {"code": code, "channel": channel, "decoder": decoder}
    return run_here(jobs_of_call(parts, assume, scan, settings), executor, progress)


def simulate(
    code: Code,
    channel: Channel,
    decoder: Decoder | None = None,
    *,
    stop: Stop | None = None,
    assume: Assume = None,
    sampler: SamplerName = "plain",
    messages: Literal["drawn", "payload"] = "drawn",
    crc: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[Result], object] | None = None,
) -> Result:
    """Measure the error rates of one point by Monte Carlo simulation.

    The counts do not depend on `workers`, `executor` or an interruption.

    Args:
        code: A barrier code, or a constituent code alone.
        channel: The true channel.
        decoder: By default, the code's usual one.
        stop: By default, 100 block errors or ten million frames.
        assume: The channel as the decoder believes it: a channel, options such as {"q": 0.01},
            or a name such as "barrier", for the nearest channel of that kind.
        sampler: "rare" reaches rare errors by splitting, and "stratified" by sampling
            each number of errors of a discrete channel on its own.
        messages: "payload" sends what `code.encode` makes; "drawn" what `code.draw` does.
        crc: Send the payload with the CRC of this width that `pack` adds. `undetected_errors` then
            counts the wrong words that pass it, and the counter `crc_misses` is their rate.
        seed: Fixes the codewords and the noise.
        workers: Processes; by default one for each core. With 1, all runs in this process.
        executor: Any `concurrent.futures.Executor`, in place of those processes.
        out: A folder for the counts, failed frames and input files, for `plot` and `replay`.
            A point that is already there is continued.
        overwrite: Replace files there that are not barrierlab's own. An input never is.
        progress: Called with the result so far, a few times a second.

    Returns:
        The counts, and the rates with their 95% interval.

    Examples:
        >>> import barrierlab as bl
        >>> code, channel = bl.make_code("hamming", m=3), bl.make_channel("bsc", p=0.1)
        >>> result = bl.simulate(code, channel, workers=1)
        >>> result.bler_low < 1 - 0.9**7 - 7 * 0.1 * 0.9**6 < result.bler_high
        True
    """
    task = Task(
        code=code,
        channel=channel,
        decoder=decoder,
        assume=assume,
        sampler=sampler,
        messages=messages,
        crc=crc,
        seed=seed,
    )
    make_sampler(task)
    task.check()
    how = {"workers": workers, "executor": executor, "progress": progress}
    if out is None:
        return measure_alone(task, stop, None, None, **how)
    with output_folder(out, inputs=task, overwrite=overwrite, saves_progress=True) as folder:
        return measure_alone(task, stop, folder, folder, **how)
