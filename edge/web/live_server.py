"""The daemon's web server: its routes, and the event loop that serves them."""

import asyncio
import socket
from collections.abc import Callable
from pathlib import Path

from edge.web.access import Access
from edge.web.live import LiveRun
from edge.web.live_routes import LiveRoutes
from edge.web.messages import Json
from edge.web.routes import application, start
from edge.web.run_routes import RunRoutes
from edge.web.stream import Broadcast
from edge.web.viewer.catalogue import RunsFolder


class LiveServer:
    def __init__(self, live: LiveRun, access: Access, runs_root: Path) -> None:
        self._live, self._broadcast = live, Broadcast(live.lock)
        api = [*LiveRoutes(live, self._broadcast).table, *RunRoutes(RunsFolder(runs_root)).table]
        self._application = application(access, api, monitoring=True)
        self._heard = asyncio.Event()
        self._loop = asyncio.new_event_loop()

    @property
    def watched(self) -> bool:
        return self._broadcast.watched.is_set()

    def publish(self, change: Callable[[], None], message: Callable[[], Json]) -> None:
        """From another thread. Waits for the server's, so that a backlog stays in the daemon's queue."""
        asyncio.run_coroutine_threadsafe(self._publish(change, message), self._loop).result()

    def run(self, listener: socket.socket, closed: socket.socket) -> None:
        """Until the other end of `closed` is closed."""
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener, closed))

    async def _publish(self, change: Callable[[], None], message: Callable[[], Json]) -> None:
        change()
        self._broadcast.send(message())
        self._heard.set()

    async def _serve(self, listener: socket.socket, closed: socket.socket) -> None:
        runner = await start(self._application, listener)
        watchdog = asyncio.create_task(self._watch())
        closed.setblocking(False)
        await self._loop.sock_recv(closed, 1)
        watchdog.cancel()
        self._live.end()
        self._broadcast.send(self._live.present())
        self._broadcast.end()
        await runner.cleanup()

    async def _watch(self) -> None:
        """This thread can outlive acquisition, and then tells open pages that their rate is withdrawn."""
        while await self._broadcast.watched.wait():
            self._heard.clear()
            try:
                await asyncio.wait_for(self._heard.wait(), self._live.patience_s)
            except TimeoutError:
                self._broadcast.send(self._live.present())
