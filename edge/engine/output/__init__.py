"""Step 7: final beats, rows of rates and the waveform."""
