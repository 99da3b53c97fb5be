"""The signal path: condition, cancel the mother, combine leads, run the model, track, and decide on a rate."""
