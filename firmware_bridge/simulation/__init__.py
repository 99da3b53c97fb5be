"""A simulated wearer: a mother, a fetus and a belt, seeded, with the ground truth."""

from firmware_bridge.simulation.scenario import DEMO, Scenario
from firmware_bridge.simulation.wearer import Signals, Wearer

__all__ = ["DEMO", "Scenario", "Signals", "Wearer"]
