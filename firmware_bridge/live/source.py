"""A board's session on a thread of its own, so that a busy reader never makes the port overflow."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from boards.profile import Profile
from firmware_bridge.blocks import Block, NeededIndex
from firmware_bridge.links.link import POLL_S, Clock, Link
from firmware_bridge.live.drivers import Driver
from firmware_bridge.live.session import Closed, Session

MAX_WAITING_BLOCKS = 600  # half a minute of a real board; a replay simply waits for its reader
QUIET_S = 0.4  # after which the reader gets an empty block, even if the session is stuck in a system call
HELD_QUIET_S = 1.3  # the same for a reader that has asked for batches
CLOSE_TIMEOUT_S = 15.0


@dataclass(frozen=True)
class LinkCounts:
    lost_samples: int
    discarded_bytes: int
    reconnections: int
    measured_rate_hz: float | None


class LiveSource:
    """Iterating ends after `close`, or with a replay; it raises `FecgError` if the board must be refused."""

    address: str
    """What `open_board` takes to open this very board again, and no other of the same name."""
    sleeps: bool
    """Whether the board has no switch, and saves its battery only once it is closed and left alone."""
    replayed: bool
    """Whether the board says that it plays a recording."""

    def __init__(
        self,
        name: str,
        new_link: Callable[[Clock], Link],
        new_driver: Callable[[Profile], Driver],
        clock: Clock,
    ) -> None:
        self.name = name
        self._blocks: queue.Queue[Block] = queue.Queue(MAX_WAITING_BLOCKS)
        self._error: Exception | None = None
        self._settled = threading.Event()
        self._session = Session(new_link, new_driver, clock, self._put)
        self._thread = threading.Thread(target=self._run, name="board", daemon=True)
        self._thread.start()
        try:
            self._settled.wait()
        except BaseException:
            self.close()
            raise
        if self._session.stream is None:
            assert self._error
            raise self._error
        self._stream = self._session.stream
        self.info = self._stream.info
        self.address, self.replayed = self._session.address, self._stream.replayed
        self.sleeps = self._stream.sleeps

    @property
    def counts(self) -> LinkCounts:
        session, stream = self._session, self._stream
        return LinkCounts(
            stream.timeline.lost_samples,
            session.discarded_bytes,
            session.reconnections,
            stream.meter.measured_hz,
        )

    def batch(self, needed_index: NeededIndex | None) -> None:
        """Lets a steady board's samples come together, up to a second at a time, which costs far less CPU.

        `needed_index` is asked on the board's thread a few times a second. None ends the batching.
        """
        self._session.needed_index = needed_index

    def __iter__(self) -> Iterator[Block]:
        block = None
        while not self._session.closing:
            running = self._thread.is_alive()
            quiet_s = HELD_QUIET_S if self._session.holding else QUIET_S
            try:
                block = self._blocks.get(timeout=quiet_s if running else 0)
            except queue.Empty:
                if not running:
                    break
                if block is None:
                    continue
                block = replace(block, first_index=block.end_index, samples=block.samples[:0], lead_off=None)
            yield block
        if self._error and not self._session.closing:
            raise self._error

    def close(self) -> None:
        """Stops the board and disconnects. It may be called from any thread, and more than once."""
        self._session.closing = True
        self._thread.join(CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        try:
            with suppress(Closed):
                self._session.run()
        except Exception as error:  # raised again in the reader's thread
            self._error = error
        finally:
            self._settled.set()

    def _put(self, block: Block) -> None:
        self._settled.set()
        while not self._session.closing:
            with suppress(queue.Full):
                return self._blocks.put(block, timeout=POLL_S)
