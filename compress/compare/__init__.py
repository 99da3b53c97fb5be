"""`python -m compress.compare`: every installed model on one protocol, as the docs show it."""
