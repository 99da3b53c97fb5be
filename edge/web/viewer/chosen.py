"""What `fecg view` offers: runs, zips, and recordings, which are analysed on threads."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from boards.errors import FecgError
from edge.runs import layout, list_runs, open_run
from edge.web.messages import Json, saved_run_json
from edge.web.viewer.catalogue import CatalogueEntry, shown_name
from firmware_bridge.recordings import find_recordings, output_names
from firmware_bridge.recordings.zipped import SUFFIX as ZIP

Analyse = Callable[[Path, Path, Callable[[float], None]], tuple[str, ...]]
"""Takes a recording, a folder to make its run folder in, and what to tell the share done. Gives warnings."""


class Chosen:
    """`fecg view`'s: the runs and recordings at `path`. A recording is analysed when it is first opened."""

    outside = True

    def __init__(self, path: Path, analyse: Analyse, scratch: Path, is_sheet: Callable[[Path], bool]) -> None:
        """`is_sheet` tells a batch's own tables, such as study.csv, from recordings."""
        paths = _viewable(path, is_sheet)
        self._paths = dict(zip(map(shown_name, output_names(paths)), paths, strict=True))
        self._analyse, self._scratch = analyse, scratch
        self._analyses: dict[str, _Analysis] = {}
        self._lock = threading.Lock()

    @property
    def names(self) -> list[str]:
        return list(self._paths)

    @property
    def has_recordings(self) -> bool:
        return not all(map(_is_run, self._paths.values()))

    def entries(self) -> list[Json]:
        return [self._entry(name, path) for name, path in self._paths.items()]

    def find(self, name: str) -> CatalogueEntry | None:
        if (path := self._paths.get(name)) is None:
            return None
        if _is_run(path):
            return CatalogueEntry(open_run(path))
        with self._lock:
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


def _viewable(path: Path, is_sheet: Callable[[Path], bool]) -> Sequence[Path]:
    if _is_run(path) or not path.is_dir():
        return [path] if _is_run(path) else find_recordings([path])
    runs = [run.folder for run in list_runs(path)]
    runs += [entry for entry in sorted(path.iterdir()) if _is_run(entry) and entry not in runs]
    try:
        recordings = [one for one in find_recordings([path]) if one not in runs and not is_sheet(one)]
    except FecgError:
        if not runs:
            raise
        return runs
    return runs + recordings


class _Analysis:
    """Runs on a thread. A run folder is valid at every moment, so it can be viewed as it grows."""

    def __init__(self, analyse: Analyse, recording: Path, out: Path) -> None:
        self._out, self._progress, self._stopping = out, 0.0, False
        self.error: str | None = None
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
        return CatalogueEntry(runs[0], progress, self._warnings)

    def stop(self) -> None:
        self._stopping = True
        self._thread.join()

    def _run(self, analyse: Analyse, recording: Path) -> None:
        try:
            self._warnings = analyse(recording, self._out, self._note)
        except (FecgError, OSError) as error:
            self.error = str(error)
        finally:
            self._begun.set()

    def _note(self, progress: float) -> None:
        if self._stopping:
            raise FecgError("stopped")
        self._progress = progress
        self._begun.set()
