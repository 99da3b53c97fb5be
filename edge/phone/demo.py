"""The app's demo: a simulated pregnancy, as the bytes that a four-lead belt would send."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.phone.worker.timing import FETAL_STOP_S, SIGNAL_S
from firmware_bridge.protocols import fecg
from firmware_bridge.simulation import DEMO, Scenario, Wearer

DURATION_S = 200.0  # holds the acceleration, the deceleration and the loose electrodes
FRAME_SAMPLES = 120
PV_PER_COUNT = 22_352  # an ADS1299 at a gain of 24


def fecg_frames(wearer: Wearer, flags: int = 0) -> Iterator[bytes]:
    signals = wearer.render()
    counts = np.rint(signals.samples * fecg.PICOVOLTS_PER_UV / PV_PER_COUNT).astype(int)
    step = FRAME_SAMPLES // wearer.info.leads
    for at in range(0, len(counts), step):
        off = signals.lead_off[at : at + step].any(axis=0)
        yield fecg.encode_data(
            counts[at : at + step],
            at,
            wearer.info.rate_hz,
            PV_PER_COUNT,
            lead_off_mask=int(off @ (1 << np.arange(wearer.info.leads))),
            flags=flags | (fecg.FLAG_LAST if at + step >= len(counts) else 0),
        )


def demo_bytes() -> bytes:
    return b"".join(fecg_frames(Wearer(replace(DEMO, duration_s=DURATION_S)), fecg.FLAG_REPLAY))


def timing_bytes() -> bytes:
    """What the timing screen plays."""
    return b"".join(fecg_frames(Wearer(Scenario(SIGNAL_S, leads=4, fetal_stop_s=FETAL_STOP_S))))
