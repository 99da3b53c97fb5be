"""What `fecg analyze` and `fecg score` share: finding recordings, and analysing them under a progress bar.

Import it inside a command, as it loads the engine.
"""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from boards.errors import FecgError
from edge.cli.process import describe
from edge.runs import open_run
from edge.study.batch import BatchResult, analyse_all, cached_model, explain, recording_names, resumable
from edge.study.history import EarlierAnalyses
from edge.study.participants import match, read_participants
from edge.study.provenance import Options
from edge.study.results_folder import sole_writer
from edge.study.table import has_study, write_study
from edge.study.visits import NOT_REAL, once_each, recordings_below, recordings_in


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _some(names: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, names[:most])) + f" and {len(names) - most} more" * (len(names) > most)


class RecordingBatch:
    """The recordings that the arguments name, each once, and what has become of them."""

    def __init__(
        self, arguments: list[Path], recursive: bool = False, participants: Path | None = None
    ) -> None:
        rows = read_participants(participants) if participants else {}
        self.results: dict[Path, BatchResult] = {}
        self._from_folder = False
        found: dict[Path, Path] = {}
        below: dict[Path, Path] = {}
        for argument in arguments:
            try:
                paths = recordings_in(argument)
                if argument.is_dir() and paths != [argument]:
                    self._from_folder, everything = True, recordings_below(argument)
                    below |= {path.resolve(): path for path in everything}
                    paths = everything if recursive or not paths else paths
                if not paths:
                    raise FecgError(f"{argument}: these are results, not recordings.")
            except (FecgError, OSError) as error:
                paths = [argument]
                self.refuse(argument, describe(error))
            for path in paths:
                found.setdefault(path.resolve(), path)
        if left_out := [path for place, path in below.items() if place not in found]:
            warn([f"left out, in subfolders: {_some(left_out)}. Add --recursive to take them in."])
        self._copies = once_each(found.values())
        for path, copies in self._copies.items():
            for copy in copies:
                print(f"{copy}: the same run as {path}, so it counts once")
        self.names = recording_names(list(self._copies))
        self._listed, unknown = match(rows, self.names, self._copies)
        if unknown:
            warn([f"{participants}: no recording was found for {_some(unknown)}."])

    @property
    def waiting(self) -> list[Path]:
        return [path for path in self.names if path not in self.results]

    def refuse(self, path: Path, reason: str) -> None:
        self.results[path] = BatchResult(path, error=reason)
        print(f"error: {reason}", file=sys.stderr)

    def analyse(
        self,
        out: Path,
        options: Options,
        jobs: int,
        resume: bool,
        on_done: Callable[[Path, Path], None] = lambda recording, folder: None,
    ) -> None:
        """Analyses those that are waiting. The study table gets the finished ones even after Ctrl-C."""
        if self.waiting:
            cached_model(options.model, options.backend)  # a bad model is one error, not one for each file
        elif not self._wants_table(out):
            return
        notice = f"Another analysis is writing in {out}. Waiting for it to end."
        with sole_writer(out, partial(print, notice, file=sys.stderr)) as alone:
            try:
                self._analyse(out, options, jobs, resume, alone, on_done)
            finally:
                if self.results and self._wants_table(out):
                    results = [self.results[path] for path in self.names if path in self.results]
                    table, picture = write_study(out, results, self.names, lambda warning: warn([warning]))
                    print(f"Compared in {table} and {picture}")

    def _wants_table(self, out: Path) -> bool:
        return len(self.names) > 1 or self._from_folder or bool(self._listed) or has_study(out)

    def _analyse(
        self,
        out: Path,
        options: Options,
        jobs: int,
        resume: bool,
        alone: bool,
        on_done: Callable[[Path, Path], None],
    ) -> None:
        earlier = EarlierAnalyses(out)
        finished = resumable(earlier, self.waiting if resume else [], self.names, options, alone)
        console, done = Console(stderr=True), 0
        # Lines for a terminal must pass through the bar to appear above it; a pipe must get them itself.
        bar = Progress(
            console=console,
            transient=True,
            disable=not console.is_terminal,
            redirect_stdout=sys.stdout.isatty(),
        )
        task = bar.add_task("Analysing", total=len(self.waiting))

        def progress(share: float) -> None:
            bar.update(task, completed=done + share)

        results = analyse_all(self.waiting, out, options, jobs, progress, names=self.names, finished=finished)
        with bar, closing(results):
            for result in results:
                done += 1
                progress(0)
                warn(result.warnings)
                if result.folder and self._accept(result, result.folder, earlier):
                    on_done(result.recording, result.folder)
                elif result.error:
                    self.refuse(result.recording, result.error)

    def _accept(self, result: BatchResult, folder: Path, earlier: EarlierAnalyses) -> bool:
        path = result.recording
        try:
            warn(earlier.hand_on(folder, [path, *self._copies[path]], self._listed.get(path)))
            run = open_run(folder)
            mark = f"{run.origin.upper()}: " if run.origin in NOT_REAL else ""
            lines = [f"{mark}{run.headline()} -> {folder}", *run.findings()]
        except (FecgError, OSError) as error:
            self.refuse(path, explain(path, error))
            return False
        self.results[path] = result
        print(result.description, *lines, sep="\n  ", flush=True)
        return True

    def finish(self, verb: str) -> int:
        """Says how many succeeded, and returns the exit status."""
        failed = sum(bool(self.results[path].error) for path in self.names if path in self.results)
        if len(self.names) > 1:
            print(f"{verb} {len(self.names) - failed} of {len(self.names)} recordings.")
        return int(failed > 0)
