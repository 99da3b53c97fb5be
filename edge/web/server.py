"""The live page as a sink, served from a thread of its own."""

import selectors
import socket
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from edge.sinks.sink import Run, Update
from edge.web.access import Access
from edge.web.invitation import invitation, link
from edge.web.listening import DEFAULT_PORT, listen
from edge.web.live import LiveRun
from edge.web.messages import Json
from edge.web.study_file import StudyFile

if TYPE_CHECKING:
    from edge.web.live_server import LiveServer


class WebSink:
    """Listens from the moment it is made, so that its link can be opened while a belt is still being found.

    The server is loaded at the first connection, and no message is made while no page is open.
    Off loopback it demands a token, and makes one if none is given. Port 0 takes any free port.
    """

    def __init__(
        self,
        runs_root: Path,
        *,
        host: str = "127.0.0.1",
        port: int = DEFAULT_PORT,
        token: str | None = None,
        study: StudyFile | None = None,
    ) -> None:
        access = Access.for_host(host, token)
        listener = listen(host, port, "Choose another address or port, or use --no-web")
        self.url = link(host, listener.getsockname()[1], access.token)
        self.invitation = invitation(host, self.url)
        self._live = LiveRun(threading.RLock(), study=study)
        self._server: LiveServer | None = None
        self._open, closed = socket.socketpair()  # closing the first wakes whoever waits on the second
        arguments = listener, closed, access, runs_root
        self._thread = threading.Thread(target=self._run, args=arguments, name="web", daemon=True)
        self._thread.start()

    @property
    def accepts_batches(self) -> bool:
        """An open page gets its four updates a second."""
        return not (self._server and self._server.watched)

    def open(self, run: Run) -> None:
        """Called for each wearing. Open pages start again from nothing."""
        self._change(partial(self._live.begin, run), self._live.snapshot)

    def write(self, update: Update) -> None:
        self._change(partial(self._live.add, update, time.monotonic()), self._live.news)

    def close(self) -> None:
        self._open.close()
        self._thread.join()

    def _change(self, change: Callable[[], None], message: Callable[[], Json]) -> None:
        with self._live.lock:  # a page that opens meanwhile gets the change in its snapshot
            if not (self._server and self._server.watched):
                return change()
        self._server.publish(change, message)

    def _run(self, listener: socket.socket, closed: socket.socket, access: Access, runs_root: Path) -> None:
        with listener, closed:
            with selectors.DefaultSelector() as selector:
                for end in (listener, closed):
                    selector.register(end, selectors.EVENT_READ)
                if any(key.fileobj is closed for key, _ in selector.select()):
                    return
            from edge.web.live_server import LiveServer

            self._server = LiveServer(self._live, access, runs_root)
            self._server.run(listener, closed)
