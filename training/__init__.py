"""Data, networks, losses, the trainer and evaluation."""
