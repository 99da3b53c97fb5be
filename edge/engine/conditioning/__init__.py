"""Step 1: blocks of raw samples to filtered leads at the engine's rate."""
