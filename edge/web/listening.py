"""The socket that the page is served on, for the daemon and for `fecg view`."""

import errno
import socket

from boards.errors import FecgError

DEFAULT_PORT = 8765


def listen(host: str, port: int, remedy: str = "Choose another address or port") -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        taken = isinstance(error, OSError) and error.errno == errno.EADDRINUSE
        cause = "the port is in use, perhaps by another fecg" if taken else str(error).partition(" (")[0]
        raise FecgError(f"Cannot serve the page on {host}:{port}: {cause}. {remedy}.") from None
