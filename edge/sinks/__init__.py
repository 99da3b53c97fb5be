"""Where results go: the run folder, the terminal, a broker. `sink.py` is the seam."""
