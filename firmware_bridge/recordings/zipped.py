"""A run folder in a zip file, which is how the phone app hands one over."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path, PurePosixPath

from boards.errors import FecgError
from firmware_bridge.recordings.contents import MAX_EXPANSION, UnreadableError, printable, reading

SUFFIX = ".zip"
_SUMMARY = "summary.json"
_MAX_ENTRIES = 1000  # a run has about a dozen files
MAX_WHOLE_BYTES = 4_000_000  # of a summary or a header, which are read whole and are a few kilobytes
# Only the padding of a long outage shrinks by more than `MAX_EXPANSION`.
_FREE_BYTES = {".dat": 500_000_000, ".csv": 20_000_000, ".jsonl": 20_000_000, ".fqrs": 20_000_000}
_KEPT = (".json", ".hea", *_FREE_BYTES)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError)


def unpacked(path: Path) -> Path:
    """The run folder inside a zip file, as a private copy that lasts until exit. Any other path as it is."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return path
    return _private_copy(path.absolute(), path.stat().st_size, path.stat().st_mtime_ns)


def is_zipped_run(path: Path) -> bool:
    """Not an archive of something else. A damaged zip counts, so that a batch reports it."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return [name.rpartition("/")[2] for name in archive.namelist()].count(_SUMMARY) == 1
    except (*_DAMAGE, OSError):
        return True


@cache
def _private_copy(path: Path, *_version: int) -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="fecg-run-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    folder = scratch / (path.stem.strip(".") or "run")
    folder.mkdir()
    unpack(path, folder)
    return folder


def unpack(path: Path, folder: Path, suffixes: Sequence[str] = _KEPT) -> None:
    """Copies the run's files with these endings into a folder that exists."""
    try:
        with reading(path), zipfile.ZipFile(path) as archive:
            files = {n: file for n, file in _files_of_the_run(archive).items() if Path(n).suffix in suffixes}
            _check_sizes(files, path.stat().st_size)
            if sum(file.file_size for file in files.values()) > shutil.disk_usage(folder).free:
                raise UnreadableError(f"no room to unpack it in {folder}. Set TMPDIR to a larger disk.")
            for name, file in files.items():
                with archive.open(file) as source, (folder / name).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except _DAMAGE as error:
        raise FecgError(f"{path}: damaged, cut short or locked. Download the run again.") from error


def _files_of_the_run(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """By bare name, so that no entry can say where it is written."""
    if (count := len(archive.infolist())) > _MAX_ENTRIES:
        raise UnreadableError(f"it holds {count:,} files, far more than one run has. Unpack it first.")
    entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
    runs = [name.parent for name in entries if name.name == _SUMMARY]
    if len(runs) != 1:
        raise UnreadableError(f"a zip must hold one run folder, and this has {len(runs)}. Unpack it first.")
    return {name.name: entry for name, entry in entries.items() if name.parent == runs[0]}


def _check_sizes(files: dict[str, zipfile.ZipInfo], zip_bytes: int) -> None:
    """By the sizes that the archive states, past which `zipfile` does not read."""
    for suffix in _KEPT:
        sizes = {name: file.file_size for name, file in files.items() if name.endswith(suffix)}
        free = _FREE_BYTES.get(suffix)
        if sum(sizes.values()) > (max(free, MAX_EXPANSION * zip_bytes) if free else MAX_WHOLE_BYTES):
            name = max(sizes, key=sizes.__getitem__)
            raise UnreadableError(
                f"its {printable(name)} expands to {sizes[name] / 1e6:,.0f} MB, too large for a run "
                "of this size. If you trust it, unpack it first."
            )
