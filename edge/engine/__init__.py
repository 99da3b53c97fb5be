"""The signal path, from blocks of samples to beats and rates. Each folder here is one of its steps."""
