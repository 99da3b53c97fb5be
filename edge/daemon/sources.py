"""Opens what `fecg monitor` is pointed at."""

import logging

from boards.errors import FecgError
from edge.daemon.replay import Replay
from edge.daemon.settings import MonitorSettings
from edge.plausibility import check_signal
from firmware_bridge.blocks import Source
from firmware_bridge.live import is_live, open_board

log = logging.getLogger(__name__)


def open_source(name: str, settings: MonitorSettings, speed: float = 1.0) -> Source:
    if is_live(name):
        if speed != 1:
            raise FecgError(f"{name}: --speed is for recordings, and this is a board.")
        return open_board(
            name, settings.board, settings.leads, settings.rate_hz, settings.uv_per_count, unit=settings.unit
        )

    from firmware_bridge.recordings import open_recording

    recording = open_recording(name, settings.leads, settings.rate_hz, settings.unit)
    if settings.board or settings.uv_per_count:
        raise FecgError(f"{name}: --board and --uv-per-count are for boards, and this is a recording.")
    check_signal(recording)
    for warning in recording.warnings:
        log.warning("%s", warning)
    return Replay(recording, speed)
