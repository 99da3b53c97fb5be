"""Analyses many recordings, on one core or several, so that no file's fault costs another its results."""

import shutil
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from boards.errors import FecgError
from edge.engine.engine import Engine
from edge.models.extractor import sha256_of
from edge.models.registry import load_model
from edge.plausibility import check_signal, doubt_rate
from edge.runs import open_run
from edge.runs.files import claim_folder
from edge.study.analysis import Visit, analyse
from edge.study.history import EarlierAnalyses
from edge.study.provenance import Options, provenance
from edge.study.results_folder import writing_in
from edge.study.visits import run_of
from edge.study.workers import in_processes
from firmware_bridge.recordings import open_recording, output_names

cached_model = cache(load_model)


@dataclass(frozen=True)
class BatchResult:
    """What became of one recording: `folder` holds its results, or `error` says why there are none."""

    recording: Path
    folder: Path | None = None
    description: str = ""
    warnings: tuple[str, ...] = ()
    error: str | None = None


class _Task(NamedTuple):
    path: Path
    name: str
    folder: Path


def recording_names(recordings: Sequence[Path]) -> dict[Path, str]:
    """A different name for each, which its folder gets unless that is taken."""
    names = output_names([run_of(path) or path for path in recordings])
    return dict(zip(recordings, names, strict=True))


def resumable(
    earlier: EarlierAnalyses,
    recordings: Sequence[Path],
    names: Mapping[Path, str],
    options: Options,
    alone: bool,
) -> dict[Path, Path]:
    """The folders of the recordings that need no new analysis."""
    found = {}
    for path in recordings:
        model_sha256 = sha256_of(cached_model(options.model, options.backend))
        with suppress(OSError):  # its own turn will say why it cannot be read
            if folder := earlier.resume(provenance(path, names[path], options), model_sha256, alone):
                found[path] = folder
    return found


def analyse_all(
    recordings: Sequence[Path],
    out: Path,
    options: Options,
    jobs: int,
    progress: Callable[[float], None],
    *,
    names: Mapping[Path, str] | None = None,
    finished: Mapping[Path, Path] | None = None,
) -> Generator[BatchResult, None, None]:
    """Yields results as they come. With one job, `progress` is told the share done of the current file.

    `finished` is what `resumable` found.
    """
    names, finished = names or recording_names(recordings), finished or {}
    for path, folder in finished.items():
        yield BatchResult(path, folder, f"{path}: analysed already")
    waiting = [path for path in recordings if path not in finished]
    claimed: list[Path] = []

    def tasks() -> Iterator[_Task]:
        """A folder is claimed just before its turn, and removed again unless it gets results."""
        for path in waiting:
            with writing_in(out):
                claimed.append(claim_folder(out, names[path]))
            yield _Task(path, names[path], claimed[-1])

    jobs = min(jobs, len(waiting))
    results = (
        in_processes(partial(_analyse_one, options=options), tasks(), jobs, _died)
        if jobs > 1
        else (_analyse_one(task, options, progress) for task in tasks())
    )
    try:
        for result in results:
            if result.folder:
                claimed.remove(result.folder)
            yield result
    finally:
        results.close()
        for folder in claimed:
            shutil.rmtree(folder, ignore_errors=True)


def _analyse_one(
    task: _Task, options: Options, progress: Callable[[float], None] = lambda share: None
) -> BatchResult:
    path, name, folder = task
    try:
        made_from = provenance(path, name, options)
        with closing(open_recording(path, options.leads, options.rate_hz, options.unit)) as recording:
            check_signal(recording)
            engine = Engine(recording.info, cached_model(options.model, options.backend))
            visit, warnings = _visit(path)
            visit = replace(visit, twins_expected=options.twins or visit.twins_expected)
            duration_s = recording.duration_s
            analyse(recording, engine, folder, lambda done_s: progress(done_s / duration_s), made_from, visit)
        summary = open_run(folder).summary()
        maternal_bpm, fetal_bpm = (summary[heart]["median_bpm"] for heart in ("maternal", "fetal"))
        doubts = [f"{path}: {doubt}" for doubt in doubt_rate(maternal_bpm, recording.info.rate_hz, fetal_bpm)]
        return BatchResult(path, folder, recording.describe(), (*recording.warnings, *warnings, *doubts))
    except Exception as error:
        shutil.rmtree(folder, ignore_errors=True)
        return BatchResult(path, error=explain(path, error))


def _visit(path: Path) -> tuple[Visit, list[str]]:
    """With any warning. The raw signal of a run whose other files are damaged is still worth analysing."""
    try:
        return (Visit.of(open_run(run)) if (run := run_of(path)) else Visit()), []
    except FecgError as error:
        lost = "Only its raw signal is used, so its participant, date and marked movements are missing."
        return Visit(origin="unknown"), [f"{explain(path, error)} {lost}"]


def explain(path: Path, error: Exception) -> str:
    """One line that names the file."""
    if isinstance(error, FecgError):
        return str(error) if path.stem in str(error).partition(": ")[0] else f"{path}: {error}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or path}: {error.strerror}"
    return f"{path}: could not be analysed ({type(error).__name__}: {' '.join(str(error).split())})"


def _died(task: _Task) -> BatchResult:
    return BatchResult(task.path, error=f"{task.path}: its process died, perhaps for lack of memory.")
