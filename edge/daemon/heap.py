"""Keeps the C heap from growing run by run. It does nothing where the C library is not glibc."""

import ctypes
import gc
import platform
from functools import cache

M_ARENA_MAX = -8  # from malloc.h


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def share_one_heap() -> None:
    """Each thread would else keep what it once used, and every run is closed by a new thread.

    Under the interpreter's lock, more heaps are no faster. Call this before any thread starts.
    """
    if libc := _glibc():
        libc.mallopt(M_ARENA_MAX, 1)


def give_back() -> None:
    """Frees what the last run left, and returns it to the system."""
    gc.collect()  # a finished daemon and its engine are in a cycle, which can otherwise last for days
    if libc := _glibc():
        libc.malloc_trim(0)
