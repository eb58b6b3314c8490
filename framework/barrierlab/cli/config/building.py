"""The parts of a system that a command may take overrides for."""

from barrierlab.experiments.building import PARTS

__all__ = ["PARTS"]
