"""The live page as a sink, served from a thread of its own."""

import asyncio
import contextlib
import socket
import threading
import time
from pathlib import Path

from edge.sinks.sink import Run, Update
from edge.web.access import Access
from edge.web.invitation import invitation, link
from edge.web.listening import DEFAULT_PORT, listen, start
from edge.web.live import Live
from edge.web.live_routes import LiveRoutes
from edge.web.routes import application
from edge.web.run_routes import RunRoutes
from edge.web.stream import Broadcast
from edge.web.viewer.catalogue import RunsFolder

SILENCE_S = 1.5  # the daemon promises an update a second; after this its last rate is withdrawn


class WebSink:
    """Serves from the moment it is made, so that its link can be opened while a belt is still being found.

    Off loopback it demands a token, and makes one if none is given. Port 0 takes any free port.
    """

    def __init__(
        self, runs_root: Path, *, host: str = "127.0.0.1", port: int = DEFAULT_PORT, token: str | None = None
    ) -> None:
        access = Access.for_host(host, token)
        listener = listen(host, port, "Choose another address or port, or use --no-web")
        self.url = link(host, listener.getsockname()[1], access.token)
        self.invitation = invitation(host, self.url)
        self._live, self._broadcast = Live(), Broadcast()
        api = [*LiveRoutes(self._live, self._broadcast).table, *RunRoutes(RunsFolder(runs_root)).table]
        self._application = application(access, api, monitoring=True)
        self._heard, self._stop = asyncio.Event(), asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, args=(listener,), name="web", daemon=True)
        self._thread.start()

    def open(self, run: Run) -> None:
        """Called for each wearing. Open pages start again from nothing."""
        self._loop.call_soon_threadsafe(self._begin, run)

    def write(self, update: Update) -> None:
        """Waits for the server's thread, so that a backlog stays in the daemon's bounded queue."""
        asyncio.run_coroutine_threadsafe(self._publish(update, time.monotonic()), self._loop).result()

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # already closed
            self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def _begin(self, run: Run) -> None:
        self._live.begin(run)
        self._broadcast.send(self._live.snapshot())

    async def _publish(self, update: Update, sent_s: float) -> None:
        self._broadcast.send(self._live.add(update, sent_s))
        self._heard.set()

    def _run(self, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        runner = await start(self._application, listener)
        watchdog = asyncio.create_task(self._watch())
        await self._stop.wait()
        watchdog.cancel()
        self._live.withdraw("ended", "Monitoring has stopped.")
        self._broadcast.send(self._live.present())
        self._broadcast.end()
        await runner.cleanup()

    async def _watch(self) -> None:
        """This thread can outlive acquisition, and must not go on serving the last rate it was given."""
        while True:
            self._heard.clear()
            try:
                await asyncio.wait_for(self._heard.wait(), SILENCE_S)
            except TimeoutError:
                if self._live.status["state"] not in ("idle", "ended"):
                    self._live.withdraw("no_link", "The monitor is not responding.")
                self._broadcast.send(self._live.present())
