"""Moved to `edge.core.packets`."""

from edge.core.packets import steps_through_gap

__all__ = ["steps_through_gap"]
