"""What a server offers to view. A name is compared with those on offer, and never made into a path."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from edge.runs import SavedRun, list_runs
from edge.web.messages import Json, saved_run_json


def shown_name(name: str) -> str:
    """A file's name as text that an address can carry: a byte that is not UTF-8 is spelt out, as `\\xe9`."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


@dataclass(frozen=True)
class CatalogueEntry:
    run: SavedRun
    progress: float | None = None
    """From 0 to 1 while its recording is still being analysed."""
    warnings: tuple[str, ...] = ()


class Catalogue(Protocol):
    @property
    def outside(self) -> bool:
        """Whether a run's recording may be read from outside the run's folder."""

    def entries(self) -> list[Json]: ...

    def find(self, name: str) -> CatalogueEntry | None: ...


@dataclass(frozen=True)
class RunsFolder:
    """The daemon's and the phone's: the run folders directly under `root`, as they come and go."""

    root: Path
    outside: bool = False

    def entries(self) -> list[Json]:
        return [saved_run_json(run) | {"name": shown_name(run.name)} for run in list_runs(self.root)]

    def find(self, name: str) -> CatalogueEntry | None:
        runs = (run for run in list_runs(self.root) if shown_name(run.name) == name)
        return next(map(CatalogueEntry, runs), None)
