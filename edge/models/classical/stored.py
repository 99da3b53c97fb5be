"""What commands have fitted for the classical methods, which have no model file to hold it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from edge.models.calibration import Calibration

FITTED = Path(__file__).with_name("fitted.json")


def stored_weights() -> dict[str, float]:
    """Of the peaks' regression, by cue. `python -m training.classical --write` fits them."""
    return _read()["weights"]


def store_weights(weights: dict[str, float]) -> None:
    _write(_read() | {"weights": weights})


def stored_calibration(name: str) -> Calibration | None:
    """`python -m compress.calibrate` fits it."""
    fields = _read()["calibrations"].get(name)
    return Calibration(**fields) if fields else None


def store_calibration(name: str, calibration: Calibration) -> None:
    fitted = _read()
    fitted["calibrations"][name] = asdict(calibration)
    _write(fitted)


def _read() -> dict[str, Any]:
    return json.loads(FITTED.read_text(encoding="utf-8"))


def _write(fitted: dict[str, Any]) -> None:
    FITTED.write_text(json.dumps(fitted, indent=1) + "\n", encoding="utf-8")
