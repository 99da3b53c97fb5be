"""Analyses many recordings, on one core or several, so that no file's fault costs another its results."""

import multiprocessing
import shutil
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from boards.errors import FecgError
from edge import Engine
from edge.daemon.analysis import analyse, check_signal
from edge.models.registry import load_model
from edge.runs import layout
from edge.runs.files import claim_folder
from firmware_bridge.recordings import open_recording, output_names

cached_model = cache(load_model)


@dataclass(frozen=True)
class Options:
    model: str
    backend: str | None = None
    leads: str | None = None
    rate_hz: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class BatchResult:
    """What became of one recording: `folder` holds its results, or `error` says why there are none."""

    recording: Path
    folder: Path | None = None
    description: str = ""
    warnings: tuple[str, ...] = ()
    error: str | None = None


def analyse_all(
    recordings: Sequence[Path], out: Path, options: Options, jobs: int, progress: Callable[[float], None]
) -> Generator[BatchResult, None, None]:
    """Yields outcomes as they come. With one job, `progress` is told the share done of the current file."""
    names = output_names([_run_folder_of(path) or path for path in recordings])
    claimed: list[Path] = []

    def tasks() -> Iterator[tuple[Path, Path]]:
        """A folder is claimed just before its turn, and removed again unless it gets results."""
        for path, name in zip(recordings, names, strict=True):
            claimed.append(_claim(out, name))
            yield path, claimed[-1]

    outcomes = (
        _in_processes(tasks(), options, min(jobs, len(recordings)))
        if min(jobs, len(recordings)) > 1
        else (_analyse_one(path, folder, options, progress) for path, folder in tasks())
    )
    try:
        for outcome in outcomes:
            if outcome.folder:
                claimed.remove(outcome.folder)
            yield outcome
    finally:
        outcomes.close()
        for folder in claimed:
            shutil.rmtree(folder, ignore_errors=True)


def _run_folder_of(path: Path) -> Path | None:
    return path.parent if path.name == layout.RAW_HEADER and path.with_name(layout.SUMMARY).exists() else None


def _claim(out: Path, name: str) -> Path:
    try:
        return claim_folder(out, name)
    except OSError as error:
        raise FecgError(
            f"{out}: cannot write results here ({error.strerror}). Name another folder with --out."
        ) from error


def _analyse_one(
    path: Path, folder: Path, options: Options, progress: Callable[[float], None] = lambda share: None
) -> BatchResult:
    try:
        with closing(open_recording(path, options.leads, options.rate_hz, options.unit)) as recording:
            check_signal(recording)
            engine = Engine(recording.info, cached_model(options.model, options.backend))
            analyse(recording, engine, folder, lambda done_s: progress(done_s / recording.duration_s))
            return BatchResult(path, folder, recording.describe(), tuple(recording.warnings))
    except Exception as error:
        shutil.rmtree(folder, ignore_errors=True)
        return BatchResult(path, error=_explain(path, error))


def _explain(path: Path, error: Exception) -> str:
    if isinstance(error, FecgError):
        return str(error) if path.stem in str(error).partition(": ")[0] else f"{path}: {error}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or path}: {error.strerror}"
    return f"{path}: could not be analysed ({type(error).__name__}: {' '.join(str(error).split())})"


def _in_processes(
    tasks: Iterator[tuple[Path, Path]], options: Options, jobs: int
) -> Generator[BatchResult, None, None]:
    """A pool of one for each job: in a shared pool, a worker that is killed fails every file in it."""
    idle = deque(_new_worker() for _ in range(jobs))
    busy: dict[Future[BatchResult], tuple[Path, ProcessPoolExecutor]] = {}
    try:
        while True:
            while idle and (task := next(tasks, None)):
                worker = idle.popleft()
                try:
                    future = worker.submit(_analyse_one, *task, options)
                except BrokenProcessPool:  # it died between two files
                    worker = _new_worker()
                    future = worker.submit(_analyse_one, *task, options)
                busy[future] = task[0], worker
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
    """Spawned, since a fork would copy the runtime's locks; and Ctrl-C is for the parent to act on."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
