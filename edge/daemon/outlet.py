"""Gives each sink a thread of its own and a bounded queue, so that none can stall acquisition."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from edge.sinks.sink import Sink, Status, Update, accepts_batches

log = logging.getLogger(__name__)

REPEAT_AFTER_S = 0.6  # just over the longest that a healthy source leaves between blocks
BATCHED_REPEAT_AFTER_S = 1.3  # the same for a board whose samples come a second at a time
EXPIRED_BY_S = 0.02  # how long after a rate expires the sink is told
COMPLAIN_EVERY_S = 600.0  # a broken sink fails at every update


class Outlet:
    """Delivers updates in order, and withdraws any rate that expired while it waited.

    When no update comes it repeats the last status, so a rate expires even if the source or engine hangs.
    """

    def __init__(self, sink: Sink, clock: Callable[[], float], capacity: int) -> None:
        self._sink, self._clock = sink, clock
        self._name = getattr(sink, "name", type(sink).__name__)
        self._queue: deque[tuple[Update, float]] = deque(maxlen=capacity)
        self._news = threading.Lock()
        """Released to wake the thread. A `Condition` would cost more than most sinks' work."""
        self._closing = False
        self._complained_at = -math.inf
        self.dropped = 0
        self._busy_since: float | None = None
        self._thread = threading.Thread(target=self._serve, name=self._name, daemon=True)
        self._thread.start()

    @property
    def busy_s(self) -> float:
        """How long the write now under way has taken, by the real clock, which is the one a disk obeys."""
        since = self._busy_since
        return 0.0 if since is None else time.monotonic() - since

    @property
    def accepts_batches(self) -> bool:
        return accepts_batches(self._sink)

    def offer(self, update: Update, expires_at: float) -> None:
        """From one thread only, which is also the one that closes."""
        self.dropped += len(self._queue) == self._queue.maxlen
        self._queue.append((update, expires_at))
        self._wake()

    def close(self, patience_s: float, waiting: Callable[[], None] = lambda: None) -> None:
        """Lets the sink finish its queue and close; gives up on one that hangs. Calls `waiting` meanwhile."""
        self._closing = True
        self._wake()
        deadline = time.monotonic() + patience_s
        self._thread.join(min(patience_s, REPEAT_AFTER_S))
        while self._thread.is_alive() and time.monotonic() < deadline:
            waiting()
            self._thread.join(REPEAT_AFTER_S)
        if self._thread.is_alive():
            log.warning("%s did not finish within %.0f s.", self._name, patience_s)
        if self.dropped:
            log.warning("%s was too slow, and missed %d updates.", self._name, self.dropped)

    def _wake(self) -> None:
        if self._news.locked():
            self._news.release()

    def _wait_s(self, expires_at: float, repeated: bool) -> float:
        wait_s = BATCHED_REPEAT_AFTER_S if self.accepts_batches and not repeated else REPEAT_AFTER_S
        left_s = expires_at - self._clock()
        return min(wait_s, left_s + EXPIRED_BY_S) if left_s >= 0 else REPEAT_AFTER_S

    def _serve(self) -> None:
        update, expires_at, repeated = Update(Status()), math.inf, True
        while True:
            closing = self._closing  # read first: what was offered before closing is then in the queue
            if self._queue:
                (update, expires_at), repeated = self._queue.popleft(), False
            elif closing:
                break
            elif self._news.acquire(timeout=self._wait_s(expires_at, repeated)) or self._queue:
                continue
            else:
                update, repeated = Update(update.status), True
            self._busy_since = time.monotonic()
            if self._clock() > expires_at:
                update = replace(update, status=update.status.withdrawn())
            self._guarded(self._sink.write, update)
            self._busy_since = None
        self._guarded(self._sink.close)

    def _guarded(self, call: Callable[..., None], *arguments: Update) -> None:
        try:
            call(*arguments)
        except Exception as error:
            if time.monotonic() - self._complained_at >= COMPLAIN_EVERY_S:
                self._complained_at = time.monotonic()
                log.error(
                    "%s failed, and monitoring goes on: %s: %s", self._name, type(error).__name__, error
                )
