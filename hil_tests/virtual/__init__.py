"""Virtual boards: any `Source`, sent in a board's own bytes through a pty or a stand-in for BlueZ."""

from hil_tests.virtual.board import VirtualBoard
from hil_tests.virtual.faults import Faults

__all__ = ["Faults", "VirtualBoard"]
