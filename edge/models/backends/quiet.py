"""Runtimes and converters chatter straight to the file descriptors, and have no setting against that."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def silenced() -> Iterator[None]:
    """Drop whatever is written to standard output and standard error meanwhile."""
    streams = [stream for stream in (sys.__stdout__, sys.__stderr__) if stream and not stream.closed]
    kept = [os.dup(stream.fileno()) for stream in streams]
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for stream in streams:
            stream.flush()
            os.dup2(nowhere.fileno(), stream.fileno())
    try:
        yield
    finally:
        for stream, original in zip(streams, kept, strict=True):
            stream.flush()
            os.dup2(original, stream.fileno())
            os.close(original)
