"""Pulses that keep their phase come from a timer and not from a heart: find them and cancel them."""
