"""Simulated extracts from known rates, with the truth beside them."""

from lifetally.simulation.basis import true_force
from lifetally.simulation.simulator import Simulated, simulate

__all__ = ["Simulated", "simulate", "true_force"]
