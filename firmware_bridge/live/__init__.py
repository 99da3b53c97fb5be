"""A board as a `Source`: a link, a protocol, and a timeline that stays true through every fault of either.

The names here load on first use. They need threads and ports, and the phone uses this package without either.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firmware_bridge.live.opening import is_live, open_board
    from firmware_bridge.live.source import LiveSource

__all__ = ["LiveSource", "is_live", "open_board"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'source' if name == 'LiveSource' else 'opening'}"), name)
