"""The addresses that the server answers."""

import asyncio
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from boards.errors import FecgError
from edge.runs import SavedRun, layout, list_runs
from edge.web import messages
from edge.web.access import HEADERS, Access
from edge.web.live import Live
from edge.web.reports import make_report
from edge.web.stream import Broadcast

PAGE = Path(__file__).with_name("page")
PAGE_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
RUN_FILES = {layout.SUMMARY: "application/json"} | dict.fromkeys(layout.COLUMNS, "text/csv; charset=utf-8")
MAX_BODY_BYTES = 4096


def _json(message: messages.Json, status: int = 200) -> web.Response:
    return web.json_response(text=messages.encode(message), status=status)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


class Routes:
    def __init__(self, live: Live, broadcast: Broadcast, runs_root: Path, access: Access) -> None:
        self._live, self._broadcast, self._runs_root, self._access = live, broadcast, runs_root, access
        self._page = {path.name: path for path in PAGE.iterdir() if path.suffix in PAGE_TYPES}
        self._one_report = asyncio.Lock()

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/api/status", self._status),
                web.get("/api/stream", self._stream, allow_head=False),
                web.post("/api/movement", self._movement),
                web.get("/api/runs", self._runs),
                web.get("/api/runs/{run}/report.pdf", self._report, allow_head=False),
                web.get("/api/runs/{run}/{file}", self._run_file),
                web.get("/{file:[^/]*}", self._page_file),
            ]
        )
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await self._access.admit(request, handler)
        except web.HTTPError as error:
            if request.path.startswith("/api/"):
                error.text = messages.encode({"error": error.text})
                error.content_type = "application/json"
            raise
        except (FecgError, OSError) as error:
            return _json({"error": str(error)}, status=500)

    async def _page_file(self, request: web.Request) -> web.Response:
        path = self._page.get(request.match_info["file"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        return web.Response(body=path.read_bytes(), content_type=PAGE_TYPES[path.suffix], charset="utf-8")

    async def _status(self, _: web.Request) -> web.Response:
        present = self._live.present()
        return _json({key: present[key] for key in ("run", "status", "average_beat")})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        return await self._broadcast.serve(request, self._live.snapshot)

    async def _movement(self, request: web.Request) -> web.Response:
        try:
            note = (await request.json()).get("note", "") if request.body_exists else ""
        except (ValueError, LookupError, AttributeError, RecursionError):
            note = None
        if not isinstance(note, str):
            raise web.HTTPBadRequest(text='Send nothing, or JSON such as {"note": "a kick"}.')
        if self._live.run is None or self._live.status["state"] == "ended":
            raise web.HTTPConflict(text="No run is going on.")
        return _json({"event": messages.event_json(self._live.run.mark_movement(note))}, status=201)

    async def _runs(self, _: web.Request) -> web.Response:
        runs = await asyncio.to_thread(list_runs, self._runs_root)
        return _json({"runs": [messages.saved_run_json(run) for run in runs]})

    async def _find_run(self, request: web.Request) -> SavedRun:
        """The name is compared with the runs that are there. No path is ever built from a request."""
        for run in await asyncio.to_thread(list_runs, self._runs_root):
            if run.name == request.match_info["run"]:
                return run
        raise web.HTTPNotFound(text="No such run.")

    async def _report(self, request: web.Request) -> web.Response:
        run = await self._find_run(request)
        async with self._one_report:
            return web.Response(body=await make_report(run.folder), content_type="application/pdf")

    async def _run_file(self, request: web.Request) -> web.FileResponse:
        run, name = await self._find_run(request), request.match_info["file"]
        if name not in RUN_FILES or (path := run.folder / name).is_symlink() or not path.is_file():
            raise web.HTTPNotFound(text=f"A run offers report.pdf, {', '.join(RUN_FILES)}.")
        return web.FileResponse(path, headers={"Content-Type": RUN_FILES[name]})
