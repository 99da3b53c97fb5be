"""Scoring any model through the engine, on recordings and on simulation."""
