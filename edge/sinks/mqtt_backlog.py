"""History that waits for the broker. It is let out a little at a time, as a rate must share the connection.

paho's own queue will not do: on connecting it writes all of it to the socket, whatever its in-flight limit.
"""

import time
from collections import deque
from collections.abc import Callable

MAX_IN_FLIGHT = 8  # 4 kB, should a fast link suddenly turn slow
PROMPT_S = 0.3  # a slower acknowledgement halves the number in flight
CONGESTED_S = 1.0


class Backlog:
    """`add` and `acknowledge` may be called from any thread, and the other methods from one."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._window = capacity, 1
        self._waiting: deque[str] = deque()
        self._in_flight: dict[int, tuple[float, str]] = {}
        self._acknowledged: deque[int] = deque()
        self._oldest_sent_at: float | None = None

    def __len__(self) -> int:
        return len(self._waiting) + len(self._in_flight)

    @property
    def congested(self) -> bool:
        """Whether anything sent now would wait behind a message that is already late."""
        sent_at = self._oldest_sent_at
        return sent_at is not None and time.monotonic() - sent_at > CONGESTED_S

    def add(self, message: str) -> bool:
        """False if there is no room."""
        if fits := len(self) < self._capacity:
            self._waiting.append(message)
        return fits

    def acknowledge(self, message_id: int) -> None:
        self._acknowledged.append(message_id)

    def pump(self, send: Callable[[str], int] | None) -> None:
        """Sends what the link has room for. `send` gives a message's id, and is None without a broker."""
        while self._acknowledged:
            if sent := self._in_flight.pop(self._acknowledged.popleft(), None):
                prompt = time.monotonic() - sent[0] < PROMPT_S
                self._window = min(self._window + 1, MAX_IN_FLIGHT) if prompt else max(self._window // 2, 1)
        while send and self._waiting and len(self._in_flight) < self._window:
            message = self._waiting[0]
            self._in_flight[send(message)] = time.monotonic(), message
            self._waiting.popleft()
        self._oldest_sent_at = min((sent_at for sent_at, _ in self._in_flight.values()), default=None)

    def take_back(self) -> None:
        """For a new connection, which knows nothing of what the last had in flight."""
        self._waiting.extendleft(message for _, message in reversed(self._in_flight.values()))
        self._in_flight.clear()
        self._acknowledged.clear()
