"""The ways to choose frames. Each proposes words, outputs and weights, and keeps its own state."""

from typing import TYPE_CHECKING, Literal, TypeAlias

from barrierlab.simulation.samplers.base import Sampler
from barrierlab.simulation.samplers.plain import PlainSampler
from barrierlab.simulation.samplers.rare.sampler import RareSampler
from barrierlab.simulation.samplers.stratified import StratifiedSampler

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task

SamplerName: TypeAlias = Literal["plain", "stratified", "rare"]
SAMPLERS: dict[str, type[Sampler]] = {
    "plain": PlainSampler,
    "stratified": StratifiedSampler,
    "rare": RareSampler,
}


def make_sampler(task: "Task") -> Sampler:
    """The sampler that a task names, or an `InputError` if it cannot serve that task."""
    return SAMPLERS[task.sampler](task)
