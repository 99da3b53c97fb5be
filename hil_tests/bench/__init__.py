"""Time, memory and accuracy of the real daemon, on the machine that runs it."""
