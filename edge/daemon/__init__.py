"""Runs a source through the engine into sinks, for as long as it takes. `loop.Daemon` is the way in."""
