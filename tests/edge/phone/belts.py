"""What the reference firmware sends over Bluetooth, from the sketch itself on its simulated board."""

import numpy as np

from firmware_bridge.protocols import fecg, movesense

STEP_S = 0.05


def notifications(board, duration_s, mtu=None, **orders):
    """Each with its time from now. With an `mtu`, it first connects and starts the stream."""
    board.order(**orders)
    if mtu:
        board.order(connect=1, mtu=mtu, subscribe=1, write=fecg.START)
    heard = []
    for step in range(1, round(duration_s / STEP_S) + 1):
        board.run(STEP_S)
        heard += [(step * STEP_S, data) for data in board.sent]
        board.sent = []
    return heard


def movesense_packet(stamp_ms, counts):
    header = movesense.HEADER.pack(movesense.TYPE_DATA, movesense.REFERENCE, stamp_ms % 2**32)
    return header + np.asarray(counts, "<i4").tobytes()
