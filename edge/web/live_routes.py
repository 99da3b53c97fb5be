"""The API of the run being monitored."""

from aiohttp import web

from boards.errors import FecgError
from edge.runs.participant import Participant
from edge.sinks.sink import Run
from edge.web import messages
from edge.web.live import LiveRun
from edge.web.routes import reply
from edge.web.stream import Broadcast


async def _body(request: web.Request) -> messages.Json | None:
    """None unless it is a JSON object or empty."""
    try:
        body = await request.json() if request.body_exists else {}
    except (ValueError, LookupError, RecursionError):
        return None
    return body if isinstance(body, dict) else None


class LiveRoutes:
    def __init__(self, live: LiveRun, broadcast: Broadcast) -> None:
        self._live, self._broadcast = live, broadcast
        self.table = [
            web.get("/api/status", self._status),
            web.get("/api/stream", self._stream, allow_head=False),
            web.post("/api/movement", self._movement),
            web.post("/api/participant", self._participant),
            web.post("/api/end", self._end),
            web.post("/api/start", self._start),
        ]

    def _going_on(self) -> Run:
        if self._live.run is None or self._live.status["state"] == "ended":
            raise web.HTTPConflict(text="No run is going on.")
        return self._live.run

    async def _status(self, _: web.Request) -> web.Response:
        present = self._live.present()
        return reply({key: present[key] for key in ("run", "status", "average_beat")})

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        return await self._broadcast.serve(request, self._live.snapshot)

    async def _movement(self, request: web.Request) -> web.Response:
        body = await _body(request)
        if body is None or not isinstance(note := body.get("note", ""), str):
            raise web.HTTPBadRequest(text='Send nothing, or JSON such as {"note": "a kick"}.')
        return reply({"event": messages.event_json(self._going_on().mark_movement(note))}, status=201)

    async def _participant(self, request: web.Request) -> web.Response:
        """What the body leaves out stays as it is."""
        body = await _body(request)
        if not body or body.keys() - {"participant", "week"}:
            raise web.HTTPBadRequest(text='Send JSON such as {"participant": "P07", "week": 38}.')
        set_participant, wanted = self._going_on().set_participant, self._live.status | body
        if set_participant is None:
            raise web.HTTPConflict(text="This run takes no participant.")
        try:
            participant = Participant.checked(wanted["participant"], wanted["week"])
            set_participant(participant.code, participant.week)
        except FecgError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        return reply({"participant": participant.code, "week": participant.week})

    async def _end(self, _: web.Request) -> web.Response:
        if (end := self._going_on().end) is None:
            raise web.HTTPConflict(text="This run cannot be ended from here.")
        end()
        return reply({}, status=202)

    async def _start(self, _: web.Request) -> web.Response:
        run = self._live.run
        if not (run and run.start_next and self._live.status["can_start"]):
            raise web.HTTPConflict(text="The monitor is not waiting to start a run.")
        run.start_next()
        return reply({}, status=202)
