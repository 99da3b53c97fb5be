"""Uterine activity, from the slow signal that the ECG filter takes out."""
