"""A run folder in a zip file, which is how the phone app hands one over."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path, PurePosixPath

from boards.errors import FecgError

SUFFIX = ".zip"
_SUMMARY = "summary.json"
_KEPT = (".json", ".csv", ".hea", ".dat", ".fqrs")


def unpacked(path: Path) -> Path:
    """The run folder inside a zip file, as a private copy that lasts until exit. Any other path as it is."""
    if path.suffix.lower() != SUFFIX or not path.is_file():
        return path
    stat = path.stat()
    return _unpack(path.absolute(), stat.st_size, stat.st_mtime_ns)


@cache
def _unpack(path: Path, *_version: int) -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="fecg-run-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    folder = scratch / (path.stem.strip(".") or "run")
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            files = _files_of_the_run(path, archive)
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
