"""A run folder in a zip file, which is how the phone app hands one over."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path, PurePosixPath

from boards.errors import FecgError
from firmware_bridge.recordings.contents import MAX_EXPANSION
from firmware_bridge.recordings.failures import printable

SUFFIX = ".zip"
_SUMMARY = "summary.json"
_KEPT = (".json", ".csv", ".hea", ".dat", ".fqrs")
MAX_WHOLE_BYTES = 4_000_000  # of a summary or a header, which are read whole and are a few kilobytes
# Only the padding of a long outage shrinks by more than `MAX_EXPANSION`.
_FREE_BYTES = {".dat": 500_000_000, ".csv": 20_000_000, ".fqrs": 20_000_000}


def unpacked(path: Path) -> Path:
    """The run folder inside a zip file, as a private copy that lasts until exit. Any other path as it is."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return path
    stat = path.stat()
    return _unpack(path.absolute(), stat.st_size, stat.st_mtime_ns)


def is_zipped_run(path: Path) -> bool:
    """Not an archive of something else. A damaged zip counts, so that a batch reports it."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return [PurePosixPath(name).name for name in archive.namelist()].count(_SUMMARY) == 1
    except (zipfile.BadZipFile, OSError, RuntimeError, UnicodeDecodeError):
        return True


@cache
def _unpack(path: Path, *_version: int) -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="fecg-run-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    folder = scratch / (path.stem.strip(".") or "run")
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            files = _files_of_the_run(path, archive)
            _check_sizes(path, files)
            if sum(file.file_size for file in files.values()) > shutil.disk_usage(scratch).free:
                raise FecgError(
                    f"{path}: no room to unpack it in {scratch.parent}. Set TMPDIR to a larger disk."
                )
            for name, file in files.items():
                with archive.open(file) as source, (folder / name).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError) as error:
        raise FecgError(f"{path}: damaged, cut short or locked. Download the run again.") from error
    return folder


def _files_of_the_run(path: Path, archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """By bare name, so that no entry can say where it is written."""
    entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
    runs = [name.parent for name in entries if name.name == _SUMMARY]
    if len(runs) != 1:
        raise FecgError(
            f"{path}: a zip file must hold one run folder, and this has {len(runs)}. Unpack it first."
        )
    return {
        name.name: entry for name, entry in entries.items() if name.parent == runs[0] and name.suffix in _KEPT
    }


def _check_sizes(path: Path, files: dict[str, zipfile.ZipInfo]) -> None:
    """By the sizes that the archive states, past which `zipfile` does not read."""
    for suffix in _KEPT:
        sizes = {name: file.file_size for name, file in files.items() if name.endswith(suffix)}
        limit = MAX_WHOLE_BYTES
        if suffix in _FREE_BYTES:
            limit = max(_FREE_BYTES[suffix], MAX_EXPANSION * path.stat().st_size)
        if sum(sizes.values()) > limit:
            name = max(sizes, key=sizes.__getitem__)
            raise FecgError(
                f"{path}: its {printable(name)} expands to {sizes[name] / 1e6:,.0f} MB, too large for a run "
                "of this size. If you trust it, unpack it first."
            )
