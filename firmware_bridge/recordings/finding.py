"""From what the user typed to the files that are recordings."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from boards.errors import FecgError
from firmware_bridge.recordings.contents import UnreadableError, reading
from firmware_bridge.recordings.lab_formats import MNE_FORMATS
from firmware_bridge.recordings.raw_record import HEADER_NAME
from firmware_bridge.recordings.zipped import is_zipped_run, unpacked

_OWN_SUFFIXES = (".hea", ".edf", ".bdf", ".csv", ".tsv", ".txt", ".dat", ".npy", ".mat", ".set", ".xlsx")
SUFFIXES = (*_OWN_SUFFIXES, ".xdf", *MNE_FORMATS)
BEAT_SUFFIXES = (".fqrs", ".qrs", ".atr", ".beats")
_HEADER_SUFFIXES = {".dat": ".hea", ".mat": ".hea", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_NOT_RECORDINGS = {"readme", "license", "licence", "records", "annotators", "sha256sums", "notes", "credit"}


def locate(path: Path) -> Path:
    """The file to open for a file, a bare WFDB record name or a run folder, zipped or not."""
    path = unpacked(path)
    if path.is_file():
        return _header_of(path) or path
    if path.is_dir() and (path / HEADER_NAME).is_file():
        return path / HEADER_NAME
    if path.name and (header := path.with_name(f"{path.name}.hea")).is_file():
        return header
    if path.is_dir():
        raise UnreadableError(f"it is a folder with no raw signal ({HEADER_NAME}); name a recording")
    raise UnreadableError("it is not an ordinary file" if path.exists() else "no such file")


def find_recordings(paths: Iterable[str | Path]) -> list[Path]:
    """The recordings named, each once. A folder means those in it, or failing that those below it.

    A path that does not exist is kept, so that in a batch it fails by itself when it is opened.
    """
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        with reading(path):
            inside = _inside(path) if path.is_dir() else [_header_of(path) or path]
        if not inside:
            raise FecgError(f"{path}: no recordings in this folder ({', '.join(SUFFIXES)} or run folders)")
        for recording in inside:
            found.setdefault(recording.resolve(), recording)
    return list(found.values())


def output_names(paths: Sequence[Path]) -> list[str]:
    """A different folder name for each recording: its stem, with its format or folder if stems clash."""
    names = [path.resolve().name if path.is_dir() else _without_gz(path).stem for path in paths]
    stems = Counter(name.casefold() for name in names)
    files = Counter(path.name.casefold() for path in paths)
    taken = {name.casefold() for name in names if stems[name.casefold()] == 1}
    for index, (path, stem) in enumerate(zip(paths, names, strict=True)):
        if stems[stem.casefold()] == 1:
            continue
        by_format = path.suffix and files[path.name.casefold()] == 1
        name = base = f"{stem}-{path.suffix[1:] if by_format else path.resolve().parent.name}"
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}-{number}"
        taken.add(name.casefold())
        names[index] = name
    return names


def _header_of(path: Path) -> Path | None:
    suffix = _HEADER_SUFFIXES.get(path.suffix.lower())
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()) if suffix else ())), None)


def _inside(folder: Path) -> list[Path]:
    if (folder / HEADER_NAME).is_file():
        return [folder]
    if (folder / "summary.json").is_file() and (folder / "rates.csv").is_file():
        return []  # the results of an analysis
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    here = [entry for entry in entries if _is_recording(entry) or (entry / HEADER_NAME).is_file()]
    below = (entry for entry in entries if entry.is_dir() and not entry.is_symlink())
    return here or [recording for entry in below for recording in _inside(entry)]


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _is_recording(path: Path) -> bool:
    plain = _without_gz(path)
    return is_zipped_run(path) or (
        path.is_file()
        and not path.name.startswith("~$")  # Excel's lock on an open workbook
        and plain.suffix.lower() in SUFFIXES
        and plain.stem.lower() not in _NOT_RECORDINGS
        and Path(plain.stem).suffix.lower() not in BEAT_SUFFIXES
        and _header_of(path) is None
    )
