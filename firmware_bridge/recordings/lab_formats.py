"""Formats that the field's own libraries read: XDF through pyxdf, and amplifiers' files through MNE."""

from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.blocks import SLOWEST_CLOCK_HZ
from firmware_bridge.recordings.contents import library, printable
from firmware_bridge.recordings.leads import names_another_sensor
from firmware_bridge.recordings.tables.arrays import filled
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import placed
from firmware_bridge.recordings.tables.stated import StatedRate

MNE_FORMATS = {
    ".vhdr": "BrainVision", ".ahdr": "BrainVision", ".fif": "FIF", ".gdf": "GDF", ".cnt": "Neuroscan or ANT",
    ".eeg": "Nihon Kohden", ".cdt": "Curry", ".nedf": "Neuroelectrics", ".lay": "Persyst", ".nxe": "eXimia",
}  # fmt: skip
_MNE_PAUSES = ("New Segment", "BAD boundary")
_MNE_LEAD_TYPES = ("ecg", "eeg", "emg", "eog", "bio", "misc")


def open_xdf(path: Path) -> dict[str, Grid]:
    """The stamps are left as they were recorded: the reader's own clock finds the gaps in them."""
    grids: dict[str, Grid] = {}
    with library("an XDF file", "pyxdf", "xdf") as pyxdf:
        for stream in pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]:
            if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) > 1:
                name = _text(stream["info"], "name") or "stream"
                grids[f"{name} {len(grids) + 1}" if name in grids else name] = _stream(name, stream)
    return grids


def _text(node: Any, name: str) -> str:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    return printable("".join(filter(None, (node or {}).get(name, []))))


def _stream(name: str, stream: dict[str, Any]) -> Grid:
    info, samples, stamps = stream["info"], stream["time_series"], stream["time_stamps"]
    rate_hz, channels = float(_text(info, "nominal_srate")), [info]
    for tag in ("desc", "channels", "channel"):
        channels = [child for node in channels if isinstance(node, dict) for child in node.get(tag, [])]
    listed = () if len(channels) == samples.shape[1] else tuple(_text(entry, "label") for entry in channels)
    pairs, doubts = [("time", "s")], {}
    for column, entry in enumerate(channels if channels and not listed else [None] * samples.shape[1], 1):
        pairs.append((placed(_text(entry, "label") or f"{name} {column}", name), _text(entry, "unit")))
        if (rate_hz or len(stamps) / np.ptp(stamps)) < SLOWEST_CLOCK_HZ:
            doubts[column] = "too slow for an ECG"
        elif names_another_sensor(kind := _text(entry, "type") or _text(info, "type")):
            doubts[column] = kind
    grid = Grid.of("XDF", pairs, rates=(StatedRate(rate_hz),) * (rate_hz > 0), doubts=doubts, listed=listed)
    return filled(grid, lambda rows: np.column_stack([stamps[rows], samples[rows]]), len(stamps))


def open_with_mne(path: Path) -> Grid:
    program = MNE_FORMATS[path.suffix.lower()]
    with library(f"a {program} file", "mne", "mne") as mne:
        raw = mne.io.read_raw(path, verbose="error")
        volts, kinds = mne.io.constants.FIFF.FIFF_UNIT_V, raw.get_channel_types()

    def read(rows: slice) -> np.ndarray:
        with library(f"a {program} file", "mne"):
            return np.transpose(raw.get_data(start=rows.start, stop=rows.stop, verbose="error"))

    pairs = [(printable(entry["ch_name"]), "V" * (entry["unit"] == volts)) for entry in raw.info["chs"]]
    doubts = {at: f"{kind} channel" for at, kind in enumerate(kinds) if kind not in _MNE_LEAD_TYPES}
    notes = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
    pauses_s = [at_s for at_s, note in notes if at_s > 0 and note.startswith(_MNE_PAUSES)]
    warnings = tuple(f"it was paused at {at_s:.1f} s, which is not kept as a gap" for at_s in pauses_s[:1])
    grid = Grid.of(program, pairs, rates=(StatedRate(raw.info["sfreq"]),), doubts=doubts, warnings=warnings)
    return filled(grid, read, int(raw.n_times))
