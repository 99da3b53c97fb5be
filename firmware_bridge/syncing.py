"""Makes what was written survive a power cut. A browser has no disk: there the app's own storage does it."""

import os
import sys
from pathlib import Path

HAS_DISK = sys.platform != "emscripten"


def sync_file(descriptor: int) -> None:
    if HAS_DISK:
        os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Makes the names in a folder durable; syncing a file covers only its content."""
    if HAS_DISK and os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
