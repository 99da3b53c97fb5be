"""Formats that the field's own libraries read: XDF through pyxdf, and amplifiers' files through MNE."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.blocks import SLOWEST_CLOCK_HZ
from firmware_bridge.recordings.contents import Contents, UnreadableError, library, printable
from firmware_bridge.recordings.leads import LeadChoice, names_another_sensor
from firmware_bridge.recordings.tables.arrays import filled
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import placed
from firmware_bridge.recordings.tables.parts import open_part
from firmware_bridge.recordings.tables.signals import contents_of
from firmware_bridge.recordings.tables.stated import StatedRate

XDF_SUFFIX = ".xdf"
MNE_FORMATS = {
    ".vhdr": "BrainVision", ".ahdr": "BrainVision", ".fif": "FIF", ".gdf": "GDF", ".cnt": "Neuroscan or ANT",
    ".eeg": "Nihon Kohden", ".cdt": "Curry", ".nedf": "Neuroelectrics", ".lay": "Persyst", ".nxe": "eXimia",
}  # fmt: skip
_MNE_LEAD_TYPES = ("ecg", "eeg", "emg", "eog", "bio", "misc")


def open_xdf(path: Path, given_hz: float | None, leads: LeadChoice) -> Contents:
    """The stamps are left as they were recorded: the reader's own clock finds the gaps in them."""
    grids: dict[str, Grid] = {}
    with library("an XDF file", "pyxdf", "xdf") as pyxdf:
        for stream in pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]:
            if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) > 1:
                name = _text(stream["info"], "name") or "stream"
                grids[f"{name} {len(grids) + 1}" if name in grids else name] = _stream(name, stream)
    if not grids:
        raise UnreadableError("none of its streams holds samples")
    return open_part(grids, given_hz, leads)[1]


def _children(node: Any, *path: str) -> list[Any]:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    found = node.get(path[0], []) if isinstance(node, dict) else []
    return [leaf for child in found for leaf in _children(child, *path[1:])] if path[1:] else found


def _text(node: Any, name: str) -> str:
    return printable("".join(text for text in _children(node, name) if isinstance(text, str)))


def _stream(name: str, stream: dict[str, Any]) -> Grid:
    info, samples, stamps = stream["info"], stream["time_series"], stream["time_stamps"]
    rate_hz, width = float(_text(info, "nominal_srate")), samples.shape[1]
    channels = _children(info, "desc", "channels", "channel")
    labels = tuple(placed(_text(channel, "label"), name) for channel in channels)
    channels = channels if len(channels) == width else [None] * width
    names = [label or f"{name} {n}" for n, label in enumerate(labels if channels[0] else [""] * width, 1)]
    kinds = [_text(channel, "type") or _text(info, "type") for channel in channels]
    is_slow = (rate_hz or len(stamps) / np.ptp(stamps)) < SLOWEST_CLOCK_HZ
    doubts = {
        column: "too slow for an ECG" if is_slow else kind
        for column, kind in enumerate(kinds, 1)
        if is_slow or names_another_sensor(kind)
    }
    units = ("s", *(_text(channel, "unit") for channel in channels))
    rates = (StatedRate(rate_hz),) * (rate_hz > 0)
    grid = Grid(
        "XDF", ("time", *names), units, rates=rates, doubts=doubts, listed=() if channels[0] else labels
    )
    return filled(grid, lambda rows: np.column_stack([stamps[rows], samples[rows]]), len(stamps))


def open_with_mne(path: Path, given_hz: float | None) -> Contents:
    what = f"a {(program := MNE_FORMATS[path.suffix.lower()])} file"
    with library(what, "mne", "mne") as mne:
        raw = mne.io.read_raw(path, verbose="error")
        in_volts = [channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
        doubts = {
            at: f"{kind} channel"
            for at, kind in enumerate(raw.get_channel_types())
            if kind not in _MNE_LEAD_TYPES
        }

    def read(rows: slice) -> np.ndarray:
        with library(what, "mne", "mne"):
            return np.transpose(raw.get_data(start=rows.start, stop=rows.stop, verbose="error"))

    names, units = tuple(map(printable, raw.ch_names)), tuple("V" * volts for volts in in_volts)
    grid = Grid(program, names, units, rates=(StatedRate(raw.info["sfreq"]),), doubts=doubts)
    contents = contents_of(filled(grid, read, int(raw.n_times)), given_hz)
    notes = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
    pauses = [
        f"it was paused at {at_s:.1f} s, and the pause is not kept as a gap"
        for at_s, note in notes
        if at_s > 0 and note.startswith(("New Segment", "BAD boundary", "BAD_ACQ_SKIP"))
    ]
    return replace(contents, warnings=(*contents.warnings, *pauses[:1]))
