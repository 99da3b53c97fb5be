"""Work spread over processes, so that one which dies costs only its own task."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def in_processes(
    work: Callable[[Task], Result], tasks: Iterator[Task], jobs: int, if_died: Callable[[Task], Result]
) -> Generator[Result, None, None]:
    """A pool of one for each job: in a shared pool, a worker that is killed fails every file in it."""
    idle = deque(_new_worker() for _ in range(jobs))
    busy: dict[Future[Result], tuple[Task, ProcessPoolExecutor]] = {}
    try:
        while True:
            while idle and (task := next(tasks, None)):
                worker = idle.popleft()
                try:
                    future = worker.submit(work, task)
                except BrokenProcessPool:  # it died between two files
                    worker = _new_worker()
                    future = worker.submit(work, task)
                busy[future] = task, worker
            if not busy:
                return
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                done, worker = busy.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    idle.append(_new_worker())
                    yield if_died(done)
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
