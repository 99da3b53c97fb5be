"""Prune, quantize, export and verify."""
