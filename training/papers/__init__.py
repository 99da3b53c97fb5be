"""The papers' own experiments, run on this project's networks."""
