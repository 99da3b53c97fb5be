"""A slow network between a client and a broker on loopback."""

import contextlib
import socket
import threading
import time

PIECE = 200


class SlowLink:
    """Carries `bytes_per_s` towards the broker. What it has no time for waits in the sockets' buffers."""

    def __init__(self, broker_port, bytes_per_s):
        self._broker_port, self._bytes_per_s = broker_port, bytes_per_s
        self._listener = socket.socket()
        self._listener.bind(("127.0.0.1", 0))
        self.port, self._sockets = self._listener.getsockname()[1], [self._listener]

    def start(self):
        """Until now connections were refused."""
        self._listener.listen()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        for one in self._sockets:
            with contextlib.suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)
            one.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = (
                    self._listener.accept()[0],
                    socket.create_connection(("127.0.0.1", self._broker_port)),
                )
                self._sockets += near, far
                for ends in ((near, far, 1 / self._bytes_per_s), (far, near, 0)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target, s_per_byte):
        with contextlib.suppress(OSError):
            while data := source.recv(PIECE):
                time.sleep(len(data) * s_per_byte)
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)
