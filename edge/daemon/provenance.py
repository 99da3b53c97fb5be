"""Moved to `edge.study.provenance`."""

from edge.study.provenance import Options

__all__ = ["Options"]
