"""Blocks to beats and rates: the signal path, its models, the daemon and the `fecg` command.

The names here are the library's public surface. They load on first use, so that the command starts quickly.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# onnxruntime reports usage to its maker unless told otherwise before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from boards.errors import FecgError
    from edge.engine.engine import Engine
    from edge.notebook.analysis import Analysis, analyze
    from edge.results import AverageBeat, Beat, Contact, LeadFigures, Rate, Reason, Results, Trace
    from edge.scoring import BeatScore, RateScore, match_beats, match_rates, mean_with_interval
    from firmware_bridge.blocks import Block, StreamInfo
    from firmware_bridge.recordings import open_recording

__all__ = [
    "Analysis",
    "AverageBeat",
    "Beat",
    "BeatScore",
    "Block",
    "Contact",
    "Engine",
    "FecgError",
    "LeadFigures",
    "Rate",
    "RateScore",
    "Reason",
    "Results",
    "StreamInfo",
    "Trace",
    "analyze",
    "match_beats",
    "match_rates",
    "mean_with_interval",
    "open_recording",
]

_HOMES = {
    "Block": "firmware_bridge.blocks",
    "Engine": "edge.engine.engine",
    "FecgError": "boards.errors",
    "StreamInfo": "firmware_bridge.blocks",
    "open_recording": "firmware_bridge.recordings",
    **dict.fromkeys(("Analysis", "analyze"), "edge.notebook.analysis"),
    **dict.fromkeys(
        ("BeatScore", "RateScore", "match_beats", "match_rates", "mean_with_interval"), "edge.scoring"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "edge.results")), name)


def __dir__() -> list[str]:
    """So that a notebook completes the names before they are loaded."""
    return sorted({*globals(), *__all__})
