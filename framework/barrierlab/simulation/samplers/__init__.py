"""The ways to choose frames. Each proposes words, outputs and weights, and keeps its own state."""

from barrierlab.simulation.samplers.base import Sampler
from barrierlab.simulation.samplers.plain import PlainSampler
from barrierlab.simulation.samplers.rare.sampler import RareSampler
from barrierlab.simulation.samplers.stratified import StratifiedSampler
from barrierlab.simulation.task import Task

SAMPLERS: dict[str, type[Sampler]] = {
    "plain": PlainSampler,
    "stratified": StratifiedSampler,
    "rare": RareSampler,
}


def make_sampler(task: Task) -> Sampler:
    """The sampler that a task names, or an `InputError` if it cannot serve that task."""
    return SAMPLERS[task.sampler](task)


def check_claims(task: Task) -> None:
    """Refuse to count frames if a declaration that the results would rest on does not hold."""
    make_sampler(task).check()
    task.check_decoder_claim()
