"""A board as a `Source`: a link, a protocol, and a timeline that stays true through every fault of either."""

from firmware_bridge.live.opening import is_live, open_board
from firmware_bridge.live.source import LiveSource

__all__ = ["LiveSource", "is_live", "open_board"]
