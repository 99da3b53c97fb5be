"""What the benchmark and the soak share: signals, and the real daemon run under watch."""
