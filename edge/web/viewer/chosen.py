"""What `fecg view` offers: runs, zips, and recordings, which are analysed on threads."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from boards.errors import FecgError
from edge.runs import corrections, layout, list_runs, open_run
from edge.web.messages import Json, saved_run_json
from edge.web.viewer.catalogue import CatalogueEntry, shown_name
from edge.web.viewer.visits import VisitFiles
from firmware_bridge.recordings import find_recordings, output_names
from firmware_bridge.recordings.zipped import SUFFIX as ZIP

Analyse = Callable[[Path, Path, Callable[[float], None]], tuple[str, ...]]
"""Takes a recording, a folder to make its run folder in, and what to tell the share done. Gives warnings."""


class Chosen:
    """`fecg view`'s: the runs and recordings at `path`. A recording is analysed when it is first opened."""

    outside = True

    def __init__(self, path: Path, analyse: Analyse, scratch: Path, is_sheet: Callable[[Path], bool]) -> None:
        """`is_sheet` tells a batch's own tables, such as study.csv, from recordings."""
        self._root, self._is_sheet = path, is_sheet
        self._analyse, self._scratch = analyse, scratch
        self._analyses: dict[str, _Analysis] = {}
        self._names: dict[Path, str] = {}
        self.single = _is_run(path) or not path.is_dir()

    def visits(self) -> dict[str, VisitFiles]:
        """By name, as they are now. A name never passes to another file, as an open page may still use it."""
        paths = _viewable(self._root, self._is_sheet)
        if new := paths.keys() - self._names.keys():
            taken = set(self._names.values())
            for path, name in zip(paths, map(shown_name, output_names(list(paths))), strict=True):
                if path in new:
                    self._names[path] = name + "+" * next(n for n in count() if name + "+" * n not in taken)
                    taken.add(self._names[path])
        done = {name: one.folder for name, one in self._analyses.items()}
        return {
            self._names[path]: VisitFiles(path, path if is_run else done.get(self._names[path]))
            for path, is_run in paths.items()
        }

    def entries(self) -> list[Json]:
        entries = [self._entry(name, visit.path) for name, visit in self.visits().items()]
        return sorted(entries, key=lambda entry: entry["started"] or "", reverse=True)

    def find(self, name: str) -> CatalogueEntry | None:
        if name not in self._names.values():
            self.visits()
        if (path := next((path for path, known in self._names.items() if known == name), None)) is None:
            return None
        if _is_run(path):
            return CatalogueEntry(open_run(path))
        if name not in self._analyses or self._analyses[name].error:  # the file may have been mended
            self._analyses[name] = _Analysis(self._analyse, path, self._scratch / name)
        return self._analyses[name].so_far()

    def close(self) -> None:
        for analysis in list(self._analyses.values()):
            analysis.stop()

    def _entry(self, name: str, path: Path) -> Json:
        # A zip is not unpacked just to be listed, and a damaged run says what is wrong when it is opened.
        if path.is_dir():
            with suppress(FecgError):
                return saved_run_json(open_run(path)) | {"name": name}
        return {"name": name, "started": None, "source": str(path), "duration_s": None, "complete": True}


def _is_run(path: Path) -> bool:
    return path.suffix.lower() == ZIP or (path / layout.SUMMARY).is_file()


def _viewable(root: Path, is_sheet: Callable[[Path], bool]) -> dict[Path, bool]:
    """The runs at any depth, and the recordings that `fecg analyze` would take. True for a run."""
    if _is_run(root):
        return {root: True}
    if not root.is_dir():
        return dict.fromkeys(find_recordings([root]), False)
    runs = []
    for parent, folders, files in os.walk(root):
        is_run = layout.SUMMARY in files and parent != str(root)
        folders[:] = [] if is_run else sorted(name for name in folders if not name.startswith("."))
        zips = (name for name in sorted(files) if name.lower().endswith(ZIP) and not name.startswith("."))
        runs += [Path(parent)] if is_run else [Path(parent, name) for name in zips]
    found = dict.fromkeys(runs, True)
    with suppress(FecgError):  # it has no recordings
        found |= {one: False for one in find_recordings([root]) if one not in found and not is_sheet(one)}
    return found


class _Analysis:
    """Runs on a thread. A run folder is valid at every moment, so it can be viewed as it grows."""

    def __init__(self, analyse: Analyse, recording: Path, out: Path) -> None:
        self._out, self._progress, self._stopping = out, 0.0, False
        self._corrections = corrections.path_for(recording)
        self.error: str | None = None
        self.folder: Path | None = None
        """Of the run, once it is whole."""
        self._warnings: tuple[str, ...] = ()
        self._begun = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(analyse, recording), daemon=True)
        self._thread.start()

    def so_far(self) -> CatalogueEntry:
        self._begun.wait()
        progress = self._progress if self._thread.is_alive() else None
        runs = list_runs(self._out)
        if self.error or not runs:
            self._thread.join()
            raise FecgError(self.error or f"{self._out}: its results have been removed. Start again.")
        return CatalogueEntry(open_run(runs[0].folder, self._corrections), progress, self._warnings)

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()

    def _run(self, analyse: Analyse, recording: Path) -> None:
        try:
            self._warnings = analyse(recording, self._out, self._note)
            self.folder = next((run.folder for run in list_runs(self._out)), None)
        except (FecgError, OSError) as error:
            self.error = str(error)
        finally:
            self._begun.set()

    def _note(self, progress: float) -> None:
        if self._stopping:
            raise FecgError("stopped")
        self._progress = progress
        self._begun.set()
