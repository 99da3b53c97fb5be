"""What `fecg analyze` and `fecg score` share: finding recordings, and analysing them under a progress bar.

Import it inside a command, as it loads the engine.
"""

import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from boards.errors import FecgError
from edge.cli.process import describe
from edge.runs import open_run
from edge.study.batch import BatchResult, analyse_all, cached_model, recording_names
from edge.study.provenance import Options
from edge.study.results_folder import sole_writer
from edge.study.sheets import is_sheet
from edge.study.table import study_path, write_study
from firmware_bridge.recordings import find_recordings


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


class RecordingBatch:
    """The recordings that the arguments name, each once, and what has become of them."""

    def __init__(self, arguments: list[Path]) -> None:
        self.results: dict[Path, BatchResult] = {}
        found: dict[Path, Path] = {}
        self._from_folder = False
        for argument in arguments:
            try:
                paths = [path for path in find_recordings([argument]) if not is_sheet(path)]
                if not paths:
                    raise FecgError(f"{argument}: these are results, not recordings.")
                self._from_folder |= argument.is_dir() and paths != [argument]
            except (FecgError, OSError) as error:
                paths = [argument]
                self.refuse(argument, describe(error))
            for path in paths:
                found.setdefault(path.resolve(), path)
        self.names = recording_names(list(found.values()))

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
            analyses = partial(analyse_all, self.waiting, out, options, jobs, names=self.names)
            try:
                self._follow(partial(analyses, resume=resume, alone=alone), on_done)
            finally:
                if self.results and self._wants_table(out):
                    results = [self.results[path] for path in self.names if path in self.results]
                    table, picture = write_study(out, results, self.names)
                    print(f"Compared in {table} and {picture}")

    def _wants_table(self, out: Path) -> bool:
        return len(self.names) > 1 or self._from_folder or study_path(out).exists()

    def _follow(
        self, start: Callable[..., Generator[BatchResult, None, None]], on_done: Callable[[Path, Path], None]
    ) -> None:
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

        with bar, closing(start(progress)) as results:
            for result in results:
                done += 1
                progress(0)
                warn(result.warnings)
                if result.folder:
                    self.results[result.recording] = result
                    print(result.description)
                    print(f"  {open_run(result.folder).headline()} -> {result.folder}", flush=True)
                    on_done(result.recording, result.folder)
                else:
                    self.refuse(result.recording, str(result.error))

    def finish(self, verb: str) -> int:
        """Says how many succeeded, and returns the exit status."""
        failed = sum(bool(self.results[path].error) for path in self.names if path in self.results)
        if len(self.names) > 1:
            print(f"{verb} {len(self.names) - failed} of {len(self.names)} recordings.")
        return int(failed > 0)
