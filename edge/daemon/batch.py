"""Moved to `edge.study.batch`."""

from edge.study.batch import analyse_all, cached_model

__all__ = ["analyse_all", "cached_model"]
