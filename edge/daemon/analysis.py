"""Moved to `edge.plausibility`."""

from edge.plausibility import check_signal, doubt_rate

__all__ = ["check_signal", "doubt_rate"]
