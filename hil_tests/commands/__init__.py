"""The commands of `python -m hil_tests`, one to a file."""
