"""Obeys the page's orders, which app/messages.d.ts lists, and answers with the page's updates."""

import json
import logging
import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from boards.errors import FecgError
from edge.core.monitoring import Ending, Monitoring, RunLimits, Surroundings
from edge.core.wear import IDLE_S, WEAR_WINDOW_S
from edge.engine.engine import MAX_LEADS, Engine
from edge.models.registry import load_model
from edge.phone.worker.belt import BeltStream, connection_rules
from edge.phone.worker.study import built_in_study
from edge.results import Results
from edge.sinks.run_folder import RunFolderSink
from edge.sinks.sink import Origin, Run, Status, Update
from edge.web.live import LiveRun
from edge.web.messages import Json, encode
from firmware_bridge.blocks import Block
from firmware_bridge.live.stream import Stream

log = logging.getLogger(__name__)

GIVE_UP_S = 30 * 60.0  # a belt that was put away must not keep the screen and the radio on for ever
BACK_FOR_S = 2 * WEAR_WINDOW_S  # a belt that comes back into range has this long to let a heart be heard
NOT_ALL_SAVED = "Some of this run could not be saved."


class _FirstLeads(Engine):
    """The phone has no place to choose leads, so of too many it follows the first."""

    def push(self, block: Block) -> Results:
        lead_off = None if block.lead_off is None else block.lead_off[:, :MAX_LEADS]
        return super().push(replace(block, samples=block.samples[:, :MAX_LEADS], lead_off=lead_off))


class PhoneMonitor:
    """It reads no clock: each order says when it was given.

    So a worker that falls behind sends updates that are plainly old, and the page refuses them as it would
    from a slow network.
    """

    def __init__(self, root: str, reply: Callable[[str], None]) -> None:
        """Runs are saved under `root`. `reply` takes each update as JSON."""
        self._root, self._reply = Path(root), reply
        self._model = load_model()
        self._now_s = self._wall_s = self._sent_s = self._link_down_s = 0.0
        self._live = LiveRun(clock=lambda: self._sent_s, study=built_in_study())
        self._start: Json = {}
        self._belt: BeltStream | None = None
        self._run: tuple[Monitoring, RunFolderSink] | None = None
        self._storage_error: str | None = None
        self._words: Json = {}
        """What replaces parts of the status while no run is going on."""
        self._notices: list[str] = []

    def introduction(self) -> str:
        """What the page needs before the first run."""
        return json.dumps({"rules": connection_rules(), "first": self._live.snapshot()})

    def obey(self, order_json: str, data: bytes = b"") -> bool:
        """Returns whether the belt is still wanted."""
        order = json.loads(order_json)
        self._now_s += max(0.0, order["at_s"] - self._wall_s)  # the wall clock, which may be set back
        self._wall_s, self._sent_s = order["at_s"], order["sent_s"]
        self._storage_error = order.get("storage_error")
        try:
            if order["kind"] == "start":
                self._begin(order)
            elif self._belt and order["kind"] == "bytes":
                self._take(self._belt, self._belt.receive(bytes(data), self._now_s))
            elif self._belt:
                self._take(self._belt, self._belt.decode())
                self._act(order)
        except FecgError as error:
            self._end(str(error), orderly=False)
        except Exception as error:
            log.exception("The monitor failed.")
            cause = "it ran out of memory" if isinstance(error, MemoryError) else repr(error)
            self._end(f"The monitor failed: {cause}. What was recorded until now is kept.", orderly=False)
        if order["kind"] in ("start", "snapshot"):
            self._send(self._live.snapshot())
        elif order["kind"] == "tick" and not self._run:
            self._send(self._live.present())
        return self._belt is not None

    def _begin(self, order: Json) -> None:
        self._end("")
        self._start, self._belt, self._notices = order, BeltStream(order["source"]), []
        self._live.begin(None)
        self._words = {"advice": f"Connecting to {order['source']}…"}

    def _act(self, order: Json) -> None:
        if not (belt := self._belt):
            return
        match order["kind"]:
            case "stop":
                return self._end(order["why"])
            case "connected":
                belt.connected(order["protocol"], self._now_s)
            case "lost":
                belt.lost()
            case "battery":
                belt.link.battery_percent = order["percent"]
            case "movement" if self._run:
                self._run[0].mark_movement(order["note"])
        self._take(belt, belt.heartbeat(self._now_s))

    def set_participant(self, code: str, week: int | None = None) -> str | None:
        """Gives the reason if they are refused. A slip of the finger must not end the run."""
        try:
            if not self._run:
                raise FecgError("No run is going on.")
            self._run[0].set_participant(code, week)
        except FecgError as error:
            return str(error)
        return None

    def _take(self, belt: BeltStream, blocks: list[Block]) -> None:
        if not (belt.stream and blocks):
            return
        monitoring, _ = self._run = self._run or self._open(belt.name, belt.stream)
        for block in blocks:
            ending = monitoring.take(block)
            if not monitoring.status.link_up:
                self._link_down_s = self._now_s
            if ending == Ending.SILENCE:
                why = f"The belt was silent for {GIVE_UP_S / 60:g} minutes, so monitoring has stopped."
                return self._end(why, unworn=True)
            if ending == Ending.IDLE and self._now_s - self._link_down_s >= BACK_FOR_S:
                why = f"No heart was heard for {IDLE_S / 60:g} minutes, so the belt seems to be off."
                return self._end(f"{why} Monitoring has stopped.", unworn=True)
        if belt.finished:
            self._end("The recording has ended.")

    def _open(self, source: str, stream: Stream) -> tuple[Monitoring, RunFolderSink]:
        info, twins = stream.info, bool(self._start.get("twins"))
        engine = _FirstLeads(replace(info, labels=info.labels[:MAX_LEADS]), self._model)
        if info.leads > MAX_LEADS:
            self._notices = [f"Following the first {MAX_LEADS} of {info.leads} leads. All are saved."]
        started = datetime.fromtimestamp(self._wall_s).astimezone()
        # This worker sees no other runs. The milliseconds keep two apart in the hour that autumn repeats.
        disk = RunFolderSink(self._root, started, lambda: self._now_s, f"-{started.microsecond // 1000}")

        def publish(update: Update, _expires_at: float) -> None:
            self._live.add(update, self._sent_s)
            self._send(self._live.news())
            disk.write(update)

        def with_storage(status: Status) -> Status:
            error = self._storage_error or disk.error
            return replace(status, saving=not error, save_error=error)

        around = Surroundings(lambda: self._now_s, lambda: self._wall_s, publish, with_storage)
        limits = RunLimits(silence_s=GIVE_UP_S, idle_s=IDLE_S)
        monitoring = Monitoring(info, engine, around, limits, twins_expected=twins)
        origin: Origin = "demo" if self._start["demo"] else "replay" if stream.replayed else "live"
        about = source, engine.model_name, info, started, disk.folder, monitoring.mark_movement, origin
        run = Run(*about, model_sha256=engine.model_sha256, twins_expected=twins)
        disk.open(run)
        self._live.begin(run)
        self._send(self._live.snapshot())
        self._words, self._link_down_s = {}, -math.inf
        return monitoring, disk

    def _end(self, why: str, orderly: bool = True, unworn: bool = False) -> None:
        """The rate is withdrawn first. Whatever then fails, the run's files stay as they were saved."""
        run, belt, self._run, self._belt = self._run, self._belt, None, None
        self._words = {"state": "ended", "advice": why, "notices": []}
        if run:
            monitoring, disk = run
            try:
                with ExitStack() as stack:
                    stack.callback(disk.close)
                    monitoring.withdraw()
                    if orderly:
                        monitoring.flush()
                    disk.end_s = monitoring.worn_until_s if unworn else None
            except Exception:
                log.exception("The run could not be closed.")
                disk.lost_some = True
            self._live.end()
            self._words["notices"] = [NOT_ALL_SAVED] * disk.lost_some
        if belt:
            self._send(self._live.present())

    def _send(self, update: Json) -> None:
        status = update["status"]
        update["status"] = status | {"notices": status["notices"] + self._notices} | self._words
        self._reply(encode(update))
