"""The API of saved runs. A run's files and report are served here; `ViewerApi` answers everything else."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiohttp import web

from edge.runs import layout
from edge.web.reports import make_report
from edge.web.routes import body_text
from edge.web.viewer.answers import RequestRefused, ViewerApi
from edge.web.viewer.catalogue import Catalogue

RUN_FILES = {layout.SUMMARY: "application/json"} | dict.fromkeys(layout.COLUMNS, "text/csv; charset=utf-8")
_RUN = "/api/runs/{run:[^/]+}"  # aiohttp's own pattern takes no braces in a name


class RunRoutes:
    def __init__(self, catalogue: Catalogue, read_only: bool = False) -> None:
        self._api = ViewerApi(catalogue, read_only)
        self._thread = ThreadPoolExecutor(1, "viewer")  # one, so that two pages' writes take turns
        self._one_report = asyncio.Lock()
        self.table = [
            web.get(f"{_RUN}/report.pdf", self._report, allow_head=False),
            web.get(f"{_RUN}/{{file:{'|'.join(map(re.escape, RUN_FILES))}}}", self._file),
            web.get("/api/runs", self._answer),
            web.get(f"{_RUN}/{{part}}", self._answer),
            web.post(f"{_RUN}/{{part}}", self._answer),
        ]

    async def _answer(self, request: web.Request) -> web.Response:
        asked = request.method.replace("HEAD", "GET"), request.raw_path, await body_text(request)
        answer = await asyncio.wrap_future(self._thread.submit(self._api.answer, *asked))
        return web.Response(status=answer.status, text=answer.text, content_type=answer.content_type)

    async def _folder(self, request: web.Request) -> Path:
        try:
            found = await asyncio.wrap_future(self._thread.submit(self._api.find, request.match_info["run"]))
        except RequestRefused as error:
            raise web.HTTPNotFound(text=str(error)) from None
        return found.run.folder

    async def _report(self, request: web.Request) -> web.Response:
        folder = await self._folder(request)
        async with self._one_report:
            return web.Response(body=await make_report(folder), content_type="application/pdf")

    async def _file(self, request: web.Request) -> web.FileResponse:
        path = await self._folder(request) / request.match_info["file"]
        if path.is_symlink() or not path.is_file():
            raise web.HTTPNotFound(text=f"This run has no {path.name}.")
        return web.FileResponse(path, headers={"Content-Type": RUN_FILES[path.name]})
