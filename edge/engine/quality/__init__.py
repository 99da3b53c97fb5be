"""Step 6: whether a rate may be shown, and if not, why."""
