"""The API of saved runs: their list, their files and reports, and what the viewer reads."""

import asyncio
import math

from aiohttp import web

from edge.runs import layout
from edge.web.reports import make_report
from edge.web.routes import reply
from edge.web.viewer.catalogue import Catalogue, CatalogueEntry
from edge.web.viewer.view import View
from firmware_bridge.recordings.contents import MAX_DURATION_S

RUN_FILES = {layout.SUMMARY: "application/json"} | dict.fromkeys(layout.COLUMNS, "text/csv; charset=utf-8")
OPEN_VIEWS = 3  # enough to compare runs in several tabs; an older one is opened again when it is asked for
DEFAULT_COLUMNS, MAX_COLUMNS = 1000, 4000


def _stretch(request: web.Request) -> tuple[float, float, int]:
    try:
        from_s, to_s = float(request.query["from_s"]), float(request.query["to_s"])
        columns = int(request.query.get("columns", DEFAULT_COLUMNS))
    except (KeyError, ValueError):
        from_s, to_s, columns = math.nan, math.nan, 0
    if not (0 <= from_s < to_s <= MAX_DURATION_S and 1 <= columns <= MAX_COLUMNS):
        raise web.HTTPBadRequest(
            text=f"Give from_s and a later to_s in seconds, and at most {MAX_COLUMNS} columns."
        )
    return from_s, to_s, columns


class RunRoutes:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._views: dict[str, View] = {}
        self._one_report = asyncio.Lock()
        self.table = [
            web.get("/api/runs", self._runs),
            web.get("/api/runs/{run}/overview", self._overview),
            web.get("/api/runs/{run}/strip", self._strip),
            web.get("/api/runs/{run}/signals", self._signals),
            web.get("/api/runs/{run}/report.pdf", self._report, allow_head=False),
            web.get("/api/runs/{run}/{file}", self._file),
        ]

    async def _runs(self, _: web.Request) -> web.Response:
        return reply({"runs": await asyncio.to_thread(self._catalogue.entries)})

    async def _find(self, request: web.Request) -> CatalogueEntry:
        found = await asyncio.to_thread(self._catalogue.find, request.match_info["run"])
        if found is None:
            raise web.HTTPNotFound(text="No such run.")
        return found

    async def _open(self, name: str, found: CatalogueEntry) -> View:
        outside = self._catalogue.outside
        if not outside and any(path.is_symlink() for path in found.run.folder.iterdir()):
            raise web.HTTPNotFound(text="This run's folder holds a symbolic link. Open it with `fecg view`.")
        view = await asyncio.to_thread(View, found.run, outside)
        others = [pair for pair in self._views.items() if pair[0] != name]
        self._views = dict([*others, (name, view)][-OPEN_VIEWS:])
        return view

    async def _opened(self, request: web.Request) -> View:
        name = request.match_info["run"]
        return self._views.get(name) or await self._open(name, await self._find(request))

    async def _overview(self, request: web.Request) -> web.Response:
        """Opens the run afresh, as it may have grown."""
        name, found = request.match_info["run"], await self._find(request)
        overview = await asyncio.to_thread((await self._open(name, found)).overview)
        notices = list(dict.fromkeys([*overview["notices"], *found.warnings]))
        return reply(overview | {"name": name, "progress": found.progress, "notices": notices})

    async def _strip(self, request: web.Request) -> web.Response:
        stretch = _stretch(request)
        return reply(await asyncio.to_thread((await self._opened(request)).strip, *stretch))

    async def _signals(self, request: web.Request) -> web.Response:
        stretch = _stretch(request)
        return reply(await asyncio.to_thread((await self._opened(request)).signals, *stretch))

    async def _report(self, request: web.Request) -> web.Response:
        found = await self._find(request)
        async with self._one_report:
            return web.Response(body=await make_report(found.run.folder), content_type="application/pdf")

    async def _file(self, request: web.Request) -> web.FileResponse:
        folder, name = (await self._find(request)).run.folder, request.match_info["file"]
        if name not in RUN_FILES or (path := folder / name).is_symlink() or not path.is_file():
            raise web.HTTPNotFound(text=f"A run offers report.pdf, {', '.join(RUN_FILES)}.")
        return web.FileResponse(path, headers={"Content-Type": RUN_FILES[name]})
