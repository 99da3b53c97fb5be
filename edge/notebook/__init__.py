"""One call from samples in memory to arrays and a plot."""
