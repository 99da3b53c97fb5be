"""The page without a monitor, for `fecg view`."""

import asyncio
import socket
from collections.abc import Callable

from boards.errors import FecgError
from edge.web.access import Access
from edge.web.invitation import link
from edge.web.listening import DEFAULT_PORT, listen
from edge.web.routes import application, start
from edge.web.run_routes import RunRoutes
from edge.web.viewer.chosen import Chosen
from edge.web.viewer.visits import VisitTable


def serve_runs(
    chosen: Chosen, host: str, port: int | None, read_only: bool, on_ready: Callable[[str], None]
) -> None:
    """Serves until interrupted. `on_ready` is given the link. Without a `port`, any free one will do."""
    access = Access.for_host(host, None)
    routes = RunRoutes(chosen, read_only, VisitTable(chosen.visits, chosen.single))

    async def serve(listener: socket.socket) -> None:
        runner = await start(application(access, routes.table, monitoring=False), listener)
        try:
            on_ready(link(host, listener.getsockname()[1], access.token))
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()

    try:
        listener = listen(host, DEFAULT_PORT if port is None else port)
    except FecgError:
        if port is not None:
            raise
        listener = listen(host, 0)
    with listener:
        asyncio.run(serve(listener))
