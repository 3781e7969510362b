"""A model heart that gives electrograms and surface leads with their truth. See docs/simulator.md."""

from .scenario import Scenario
from .synthesis import Simulation, simulate

__all__ = ["Scenario", "Simulation", "simulate"]
