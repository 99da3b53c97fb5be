"""Server-sent events to many listeners, none of which can hold up another or make memory grow."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from aiohttp import web

from edge.web.messages import Json, encode

MAX_LISTENERS = 32
MAX_BACKLOG_BYTES = 256_000  # about 15 s of updates; one who falls further behind starts again


def _event(message: Json) -> bytes:
    return f"data: {encode(message)}\n\n".encode()


class _Listener:
    def __init__(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        self.backlog: deque[bytes] = deque()
        self.wake = asyncio.Event()


class Broadcast:
    """Used only on the server's event loop."""

    def __init__(self, lock: AbstractContextManager[bool]) -> None:
        """`lock` keeps other threads from changing what a snapshot is made of."""
        self.watched = asyncio.Event()
        """Set while there is a listener."""
        self._lock = lock
        self._listeners: list[_Listener] = []
        self._ended = False

    def send(self, message: Json) -> None:
        if not self._listeners:
            return
        event = _event(message)
        for listener in self._listeners:
            if sum(map(len, listener.backlog)) > MAX_BACKLOG_BYTES:
                listener.transport.abort()
            else:
                listener.backlog.append(event)
            listener.wake.set()

    def end(self) -> None:
        self._ended = True
        for listener in self._listeners:
            listener.wake.set()

    async def serve(self, request: web.Request, snapshot: Callable[[], Json]) -> web.StreamResponse:
        if request.transport is None or len(self._listeners) >= MAX_LISTENERS:
            raise web.HTTPServiceUnavailable(text="Too many pages are open on this monitor. Close one.")
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        listener = _Listener(request.transport)
        with self._lock:  # and nothing is awaited here, so no update is missed or sent twice
            first = _event(snapshot())
            self._listeners.append(listener)
            self.watched.set()
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                await response.write(first)
                del first
                while listener.backlog or not self._ended:
                    if listener.backlog:
                        await response.write(listener.backlog.popleft())
                    else:
                        listener.wake.clear()
                        await listener.wake.wait()
        finally:
            self._listeners.remove(listener)
            if not self._listeners:
                self.watched.clear()
        return response
