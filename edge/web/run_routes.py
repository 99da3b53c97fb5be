"""The API of saved runs. Files, zips and reports are served here, and `ViewerApi` answers the rest."""

import asyncio
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO

from aiohttp import web

from edge.export import export_checked
from edge.runs import SavedRun, layout
from edge.runs.files import write_zip
from edge.runs.recording import recording_of
from edge.web.reports import make_report
from edge.web.routes import body_text
from edge.web.viewer.answers import RequestRefused, ViewerApi
from edge.web.viewer.catalogue import Catalogue
from edge.web.viewer.visits import VisitTable

RUN_FILES = {layout.SUMMARY: "application/json"} | dict.fromkeys(layout.COLUMNS, "text/csv; charset=utf-8")
_RUN = "/api/runs/{run:[^/]+}"  # aiohttp's own pattern takes no braces in a name


class RunRoutes:
    def __init__(
        self, catalogue: Catalogue, read_only: bool = False, visits: VisitTable | None = None
    ) -> None:
        self._api = ViewerApi(catalogue, read_only, visits)
        self._thread = ThreadPoolExecutor(1, "viewer")  # one, so that two pages' writes take turns
        if visits:
            self._thread.submit(visits.table)  # while the browser starts
        self._outside, self._one_at_a_time = catalogue.outside, asyncio.Lock()
        self.table = [
            web.get(f"{_RUN}/report.pdf", self._report, allow_head=False),
            web.get(f"{_RUN}/{{what:run|checked}}.zip", self._zip, allow_head=False),
            web.get(f"{_RUN}/{{file:{'|'.join(map(re.escape, RUN_FILES))}}}", self._file),
            web.get("/api/{list:runs|visits}", self._answer),
            web.get("/api/visits/{run:[^/]+}", self._answer),
            web.post("/api/visits/{run:[^/]+}", self._answer),
            web.get(f"{_RUN}/{{part}}", self._answer),
            web.post(f"{_RUN}/{{part}}", self._answer),
        ]

    async def _answer(self, request: web.Request) -> web.Response:
        asked = request.method.replace("HEAD", "GET"), request.raw_path, await body_text(request)
        answer = await asyncio.wrap_future(self._thread.submit(self._api.answer, *asked))
        return web.Response(status=answer.status, text=answer.text, content_type=answer.content_type)

    async def _run(self, request: web.Request) -> SavedRun:
        asked = request.match_info["run"], "file" in request.match_info
        try:
            found = await asyncio.wrap_future(self._thread.submit(self._api.find, *asked))
        except RequestRefused as error:
            raise web.HTTPNotFound(text=str(error)) from None
        return found.run

    async def _report(self, request: web.Request) -> web.Response:
        run = await self._run(request)
        async with self._one_at_a_time:
            return web.Response(body=await make_report(run), content_type="application/pdf")

    async def _zip(self, request: web.Request) -> web.Response:
        """The whole run, or its checked stretches. The zip is a nameless file, which aiohttp closes."""
        run = await self._run(request)
        async with self._one_at_a_time:
            file = await asyncio.to_thread(self._zipped, run, request.match_info["what"] == "checked")
        return web.Response(body=file, content_type="application/zip")

    def _zipped(self, run: SavedRun, checked: bool) -> BinaryIO:
        with tempfile.TemporaryDirectory(prefix="fecg-view-") as scratch:
            folder = run.folder
            if checked:
                recording_of(run, self._outside)  # the daemon reads nothing outside its run folders
                if not (files := list(export_checked(run, Path(scratch)))):
                    raise web.HTTPNotFound(text="No stretch with beats has been marked as checked.")
                folder = files[0].parent
            file = tempfile.TemporaryFile()  # noqa: SIM115
            write_zip(folder, file)
        file.seek(0)
        return file

    async def _file(self, request: web.Request) -> web.FileResponse:
        path = (await self._run(request)).folder / request.match_info["file"]
        if path.is_symlink() or not path.is_file():
            raise web.HTTPNotFound(text=f"This run has no {path.name}.")
        return web.FileResponse(path, headers={"Content-Type": RUN_FILES[path.name]})
