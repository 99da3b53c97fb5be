"""The server's application: the guards, and the page's files. The API is in the two other files of routes."""

import socket
from collections.abc import Iterable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from boards.errors import FecgError
from edge.web import messages
from edge.web.access import HEADERS, Access

PAGE = Path(__file__).with_name("page")
PAGE_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
    ".po": "text/plain",
}
MAX_BODY_BYTES = 4096
SHUTDOWN_S = 0.5  # for the last update to leave; a stalled client must not delay the stop


def reply(message: messages.Json, status: int = 200) -> web.Response:
    return web.json_response(text=messages.encode(message), status=status)


async def body_text(request: web.Request) -> str:
    return (await request.read()).decode(errors="replace")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def application(access: Access, api: Iterable[web.RouteDef], monitoring: bool) -> web.Application:
    """Unless `monitoring`, the page has only its list of runs and its viewer."""
    files = {path.relative_to(PAGE).as_posix(): path for path in PAGE.rglob("*") if path.suffix in PAGE_TYPES}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await access.admit(request, handler)
        except web.HTTPError as error:
            if request.path.startswith("/api/"):
                error.text = messages.encode({"error": error.text})
                error.content_type = "application/json"
            raise
        except web.RequestPayloadError:
            return reply({"error": "The body is not encoded as the request's headers say."}, status=400)
        except (FecgError, OSError) as error:
            return reply({"error": str(error)}, status=500)

    async def page_file(request: web.Request) -> web.Response:
        path = files.get(request.match_info["file"] or "index.html")
        if path is None:
            raise web.HTTPNotFound
        body = path.read_bytes()
        if path.suffix == ".html" and not monitoring:
            body = body.replace(b"<body>", b'<body class="runs-only">')
        return web.Response(body=body, content_type=PAGE_TYPES[path.suffix], charset="utf-8")

    app = web.Application(middlewares=[guard], client_max_size=MAX_BODY_BYTES)
    app.on_response_prepare.append(_add_headers)
    app.add_routes([*api, web.get("/{file:(?!api/).*}", page_file)])
    return app


async def start(app: web.Application, listener: socket.socket) -> web.AppRunner:
    # No access log: it would hold the token.
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=SHUTDOWN_S)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    return runner
