"""Moved to `edge.core.wear`."""

from edge.core.wear import IDLE_S

__all__ = ["IDLE_S"]
