"""Days of signal through the real daemon, over a faulty link."""
