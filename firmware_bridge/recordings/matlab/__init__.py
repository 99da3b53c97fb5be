"""MATLAB files: loaded within limits, then read by a known layout or by the names of their variables."""
