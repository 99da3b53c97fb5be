"""The app's JavaScript under Node, called from Python."""

import base64
import json
import struct

import numpy as np

from firmware_bridge.protocols import movesense


class PortError(Exception):
    pass


class Port:
    def __init__(self, process):
        self._process = process

    def begin(self, job, **arguments):
        """Returns at once, so that Python can do the same work meanwhile."""
        line = json.dumps({"job": job, **arguments}, default=lambda data: base64.b64encode(data).decode())
        print(line, file=self._process.stdin, flush=True)

    def answer(self):
        reply = json.loads(self._process.stdout.readline())
        if "error" in reply:
            raise PortError(reply["stack"])
        return reply["result"]

    def ask(self, job, **arguments):
        self.begin(job, **arguments)
        return self.answer()


def movesense_packet(stamp_ms, counts):
    header = movesense.HEADER.pack(movesense.TYPE_DATA, movesense.REFERENCE, stamp_ms % 2**32)
    return header + np.asarray(counts, "<i4").tobytes()


def movesense_reply(status):
    return struct.pack("<BBH", movesense.TYPE_REPLY, movesense.REFERENCE, status)
