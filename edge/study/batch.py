"""Analyses many recordings, on one core or several, so that no file's fault costs another its results."""

import multiprocessing
import os
import shutil
import signal
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from boards.errors import FecgError
from edge.engine.engine import Engine
from edge.models.extractor import sha256_of
from edge.models.registry import load_model
from edge.plausibility import check_signal, doubt_rate
from edge.runs import layout, list_runs, open_run
from edge.runs.files import claim_folder
from edge.study.analysis import analyse
from edge.study.provenance import Options, is_current, provenance, request
from edge.study.results_folder import writing_in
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
    names = output_names([_run_folder_of(path) or path for path in recordings])
    return dict(zip(recordings, names, strict=True))


def analyse_all(
    recordings: Sequence[Path],
    out: Path,
    options: Options,
    jobs: int,
    progress: Callable[[float], None],
    *,
    names: Mapping[Path, str] | None = None,
    resume: bool = False,
    alone: bool = False,
) -> Generator[BatchResult, None, None]:
    """Yields results as they come. With one job, `progress` is told the share done of the current file.

    `alone` says that no other batch is writing in `out`, so that resuming may remove what is half-written.
    """
    names = names or recording_names(recordings)
    finished = _resume({path: names[path] for path in recordings}, out, options, alone) if resume else {}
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
        _in_processes(tasks(), options, jobs)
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


def _resume(names: Mapping[Path, str], out: Path, options: Options, alone: bool) -> dict[Path, Path]:
    """The folders of the recordings that are done."""
    earlier = defaultdict(list)
    for run in list_runs(out):
        earlier[request(run.recording or {})].append(run)
    finished: dict[Path, Path] = {}
    model_sha256 = sha256_of(cached_model(options.model, options.backend))
    for path, name in names.items():
        try:
            wanted = provenance(path, name, options)
        except OSError:
            continue  # its own turn will say why it cannot be read
        for run in earlier[request(wanted)]:
            if is_current(run, wanted, model_sha256):
                finished.setdefault(path, run.folder)
            elif alone and not run.complete:
                shutil.rmtree(run.folder, ignore_errors=True)
    return finished


def _run_folder_of(path: Path) -> Path | None:
    return path.parent if path.name == layout.RAW_HEADER and path.with_name(layout.SUMMARY).exists() else None


def _analyse_one(
    task: _Task, options: Options, progress: Callable[[float], None] = lambda share: None
) -> BatchResult:
    path, name, folder = task
    try:
        made_from = provenance(path, name, options)
        with closing(open_recording(path, options.leads, options.rate_hz, options.unit)) as recording:
            check_signal(recording)
            engine = Engine(recording.info, cached_model(options.model, options.backend))
            analyse(
                recording, engine, folder, lambda done_s: progress(done_s / recording.duration_s), made_from
            )
        summary = open_run(folder).summary()
        maternal_bpm, fetal_bpm = (summary[heart]["median_bpm"] for heart in ("maternal", "fetal"))
        doubts = [f"{path}: {doubt}" for doubt in doubt_rate(maternal_bpm, recording.info.rate_hz, fetal_bpm)]
        return BatchResult(path, folder, recording.describe(), (*recording.warnings, *doubts))
    except Exception as error:
        shutil.rmtree(folder, ignore_errors=True)
        return BatchResult(path, error=explain(path, error))


def explain(path: Path, error: Exception) -> str:
    """One line that names the file."""
    if isinstance(error, FecgError):
        return str(error) if path.stem in str(error).partition(": ")[0] else f"{path}: {error}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or path}: {error.strerror}"
    return f"{path}: could not be analysed ({type(error).__name__}: {' '.join(str(error).split())})"


def _in_processes(tasks: Iterator[_Task], options: Options, jobs: int) -> Generator[BatchResult, None, None]:
    """A pool of one for each job: in a shared pool, a worker that is killed fails every file in it."""
    idle = deque(_new_worker() for _ in range(jobs))
    busy: dict[Future[BatchResult], tuple[Path, ProcessPoolExecutor]] = {}
    try:
        while True:
            while idle and (task := next(tasks, None)):
                worker = idle.popleft()
                try:
                    future = worker.submit(_analyse_one, task, options)
                except BrokenProcessPool:  # it died between two files
                    worker = _new_worker()
                    future = worker.submit(_analyse_one, task, options)
                busy[future] = task.path, worker
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                path, worker = busy.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    idle.append(_new_worker())
                    yield BatchResult(path, error=f"{path}: its process died, perhaps for lack of memory.")
                else:
                    idle.append(worker)
                    yield future.result()
    finally:
        for _, worker in busy.values():
            for process in list(worker._processes.values()):  # public only from Python 3.14
                process.terminate()
        for worker in [*idle, *(worker for _, worker in busy.values())]:
            worker.shutdown()


def _new_worker() -> ProcessPoolExecutor:
    """Spawned, since a fork would copy the runtime's locks."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def _follow_parent() -> None:
    """Ctrl-C is for the parent to act on, and a worker ends with its parent even after `kill -9`."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
