"""What the page can ask about the runs that this phone has stored."""

import io
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from boards.errors import FecgError
from edge.phone.worker.study import built_in_study
from edge.results import Results
from edge.runs import Event, EventKind, SavedRun
from edge.runs.files import write_zip
from edge.sinks.sink import Run, Status, Update
from edge.web.live import LiveRun
from edge.web.messages import encode
from edge.web.viewer.answers import ViewerApi
from edge.web.viewer.catalogue import RunsFolder
from firmware_bridge.blocks import StreamInfo

FONTS = Path(__file__).with_name("fonts")  # the build puts the report's there
PART_BYTES = 2**20  # a night's zip is handed over in parts, and is never in memory whole
INTERRUPTED = "The last run was interrupted. It is saved under Runs and reports."


class _Parts(io.RawIOBase):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._write(bytes(data))
        return len(data)


class StoredRuns:
    def __init__(self, root: str) -> None:
        self._api = ViewerApi(RunsFolder(Path(root)))

    def answer(self, method: str, address: str, body: str, write: Callable[[bytes], None]) -> int:
        """As `ViewerApi.answer`, and a run's files besides. It writes the content, and gives the status."""
        try:
            match method, *map(unquote, address.split("/")):
                case "GET", "api", "runs", name, "report.pdf":
                    from edge.report import report_bytes  # whose packages are loaded only for this

                    write(report_bytes(self._api.find(name).run, fonts=FONTS))
                case "GET", "api", "runs", name, "run.zip":
                    with io.BufferedWriter(_Parts(write), PART_BYTES) as file:
                        write_zip(self._api.find(name).run.folder, file)
                case "GET", "api", "runs", name, "interrupted":
                    write(_as_last_shown(self._api.find(name).run).encode())
                case _:
                    answer = self._api.answer(method, address, body)
                    write(answer.text.encode())
                    return int(answer.status)
        except FecgError as error:
            write(encode({"error": str(error)}).encode())
            return HTTPStatus.INTERNAL_SERVER_ERROR.value
        return HTTPStatus.OK.value


def _as_last_shown(run: SavedRun) -> str:
    """A snapshot for the live page, with the strip of a run that a reload cut off."""
    assert run.started
    info = StreamInfo(run.summary()["rate_hz"], run.labels, run.unit == "uV")
    live = LiveRun(study=built_in_study())
    live.begin(
        Run(run.source, run.model, info, run.started, run.folder, lambda _: Event(0, EventKind.MOVEMENT))
    )
    past = Results(
        rates=tuple(run.rates()), uterine=tuple(run.uterine()), contractions=tuple(run.contractions())
    )
    live.add(Update(Status(time_s=run.duration_s, ended=True).withdrawn(), past, tuple(run.events())), 0.0)
    snapshot = live.snapshot()
    snapshot["run"]["origin"] = run.origin or "live"
    snapshot["status"]["advice"] = INTERRUPTED
    return encode(snapshot)
