"""The board's end of a link."""

from typing import Protocol


class Port(Protocol):
    @property
    def address(self) -> str:
        """What the host opens."""

    @property
    def host_present(self) -> bool: ...

    @property
    def backlog(self) -> bool:
        """Whether the link is full, so that a replay should wait."""

    def plug(self) -> None: ...

    def unplug(self) -> None: ...

    def receive(self) -> list[bytes]: ...

    def send(self, packets: list[bytes]) -> None:
        """Never waits. Called on every tick, with or without packets."""

    def settle(self) -> None:
        """Returns once the host could read all that was sent."""

    def drained(self) -> bool:
        """Whether unplugging now would lose nothing."""

    def close(self) -> None: ...
