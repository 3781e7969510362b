"""A model heart that gives electrograms and surface leads with their truth. See docs/reference/simulator.md."""

from .cohort import write_cohort
from .files import write_simulation
from .scenario import Scenario
from .synthesis import Simulation, simulate

__all__ = ["Scenario", "Simulation", "simulate", "write_cohort", "write_simulation"]
