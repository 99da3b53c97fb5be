"""The `[mqtt]` table of the settings file."""

import re
import socket
from dataclasses import dataclass, field
from pathlib import Path

from boards.errors import FecgError


@dataclass(frozen=True)
class MqttSettings:
    host: str = ""
    port: int | None = None
    topic: str = field(default_factory=lambda: f"fecg/{socket.gethostname()}")
    tls: bool = True
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        require(bool(self.host), "host must name the broker")
        require(self.port is None or 1 <= self.port <= 65535, f"port must be 1 to 65535, not {self.port}")
        require(
            bool(re.fullmatch(r"[^$#+\0][^#+\0]{0,200}", self.topic)) and not self.topic.endswith("/"),
            "topic must be a name such as fecg/bed-3, without + or #",
        )
        require(self.password is None or bool(self.username), "password needs a username")
        require(self.key_file is None or self.cert_file is not None, "key_file needs a cert_file")
        require(self.tls or not (self.ca_file or self.cert_file), "certificates need tls = true")


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise FecgError(f"{complaint}.")
