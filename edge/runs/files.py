"""Files that only their owner can read, and that a power cut or a full disk leaves readable."""

import itertools
import os
import zipfile
from pathlib import Path
from typing import BinaryIO

from firmware_bridge.syncing import sync_file, sync_folder

FILE_MODE = 0o600
FOLDER_MODE = 0o700


def claim_folder(root: Path, name: str) -> Path:
    """Makes `root/name`, or `name-2`, `name-3`... if that is taken. Safe against other processes."""
    root.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        folder = root / (name if number == 1 else f"{name}-{number}")
        try:
            folder.mkdir(FOLDER_MODE)
        except FileExistsError:
            continue
        break
    sync_folder(root)
    return folder


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, FILE_MODE)


def replace_text(path: Path, text: str) -> None:
    """Leaves either the old content or the new, whatever happens."""
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(draft, "wb", opener=_private) as file:
            file.write(text.encode())
            file.flush()
            sync_file(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def write_zip(folder: Path, file: BinaryIO) -> None:
    """A run folder as `open_run` reads it from a zip file. `file` need not be able to seek."""
    with zipfile.ZipFile(
        file, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path in sorted(folder.iterdir()):
            if path.is_file() and not path.is_symlink() and not path.name.startswith("."):
                archive.write(path, f"{folder.name}/{path.name}")


class AppendFile:
    """A file that only grows, by whole pieces: a write that fails halfway is taken back."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = open(path, "ab", buffering=0, opener=_private)  # noqa: SIM115
        self.size = self._synced = path.stat().st_size

    def append(self, data: bytes) -> None:
        written = 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            self._file.truncate(self.size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self.size += written

    def cut(self, size: int) -> None:
        self.size, self._synced = min(size, self.size), -1
        self._file.truncate(self.size)

    def sync(self) -> None:
        if self._synced != self.size:
            sync_file(self._file.fileno())
            self._synced = self.size

    def close(self) -> None:
        self._file.close()
