"""Recordings on disk as sources: one intake for analysis, replay, training and calibration."""

from firmware_bridge.recordings.annotations import find_beats, read_beats
from firmware_bridge.recordings.finding import find_recordings, output_names
from firmware_bridge.recordings.opening import open_recording
from firmware_bridge.recordings.recording import Recording

__all__ = ["Recording", "find_beats", "find_recordings", "open_recording", "output_names", "read_beats"]
