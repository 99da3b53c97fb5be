"""A run's logic, with no thread, socket or disk of its own. The daemon wraps it, and the phone calls it."""
