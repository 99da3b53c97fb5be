"""WFDB headers.

They are parsed here because the wfdb package drops the µ of µV, which makes volts of microvolts, fills in
250 Hz for a missing rate, and brings pandas with it.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.recordings.contents import MAX_CHANNELS, UnreadableError, printable

MAX_HEADER_BYTES = 1_000_000
_DEFAULT_GAIN = 200.0  # the format's own, for a signal that it calls uncalibrated
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_CALIBRATION = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalSpec:
    file: str
    format: int
    per_frame: int
    skew: int
    offset_bytes: int
    gain: float
    baseline: int
    unit: str
    label: str


@dataclass(frozen=True)
class Header:
    frame_rate_hz: float | None
    frames: int | None
    signals: tuple[SignalSpec, ...]
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise UnreadableError("it is too large to be a WFDB header")
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line.strip() for line in re.split(r"[\r\n]+", text) if line.strip()]
    comments = tuple(line[1:].strip() for line in lines if line.startswith("#"))
    record, *signals = [line for line in lines if not line.startswith("#")] or [""]

    line = record
    try:
        name, count, *rest = record.split()
        rate_hz = float(rest[0].split("/")[0]) if rest else 0.0
        frames = int(rest[1]) if len(rest) > 1 else 0
        if frames < 0 or not 0 <= rate_hz < math.inf:
            raise ValueError
        if frames > 2**36:
            raise UnreadableError(f"its header claims {frames:,} samples, which is years; it is damaged")
        if not 0 < int(count) <= MAX_CHANNELS:
            raise UnreadableError(f"its header claims {printable(count)} signals, not 1 to {MAX_CHANNELS}")
        if "/" in name:
            raise UnreadableError("it is a multi-segment WFDB record; open its segments, one .hea each")
        if len(signals) < int(count):
            raise UnreadableError(f"its header promises {count} signals and describes {len(signals)}")
        parsed = []
        for number, line in enumerate(signals[: int(count)], 1):
            parsed.append(_signal(line, number))
    except (ValueError, OverflowError):
        raise UnreadableError(f"it is not a WFDB header: cannot read {printable(line)!r}") from None
    return Header(rate_hz or None, frames or None, tuple(parsed), comments)


def _signal(line: str, number: int) -> SignalSpec:
    fields = line.split(maxsplit=8)
    file, storage_text, calibration_text, _, zero, *_, label = fields + [""] * (9 - len(fields))
    storage = _STORAGE.fullmatch(storage_text)
    calibration = _CALIBRATION.fullmatch(calibration_text or "0")
    if not storage or not calibration or "\0" in file:
        raise ValueError
    gain, baseline = float(calibration[1]), int(calibration[2] or zero or 0)
    if not math.isfinite(gain) or abs(baseline) > 2**63:
        raise ValueError
    return SignalSpec(
        file=file,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset_bytes=int(storage[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=baseline,
        unit=(calibration[3] or "mV") if gain else "",
        label=printable(label) or f"signal {number}",
    )
