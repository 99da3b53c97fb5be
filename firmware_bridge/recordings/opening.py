"""From a path to a `Recording`: the format's reader, then the leads, the rate and the unit."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, Block, Floats, StreamInfo
from firmware_bridge.recordings.contents import MAX_DURATION_S, Contents, UnreadableError
from firmware_bridge.recordings.edf import is_edf, open_edf
from firmware_bridge.recordings.failures import reading
from firmware_bridge.recordings.finding import locate
from firmware_bridge.recordings.leads import LeadChoice
from firmware_bridge.recordings.raw_record import is_raw_record, open_raw_record
from firmware_bridge.recordings.recording import Recording
from firmware_bridge.recordings.selection import select
from firmware_bridge.recordings.tables.arrays import open_mat, open_npy
from firmware_bridge.recordings.tables.text import open_table
from firmware_bridge.recordings.units import is_counts, microvolts_per
from firmware_bridge.recordings.wfdb_signals import open_wfdb
from firmware_bridge.recordings.zipped import unpacked

RATE_AGREEMENT = 0.01  # a converter's clock is good to about 0.5 %
# A second of any ECG spans 20 to 5,000 µV. These bounds are wide, yet a slip of a thousand falls outside.
PLAUSIBLE_SPAN_UV = (1.0, 20_000.0)


def open_recording(
    path: str | Path, leads: LeadChoice = None, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open a WFDB record, an EDF or BDF file, a text table, a `.npy` or `.mat` array, or a run folder.

    `leads` are numbers from 1 or labels, by default the abdominal leads. `rate_hz` and `unit` (`uV`, `mV`,
    `V` or `counts`) override the file's. Raises `FecgError` rather than guess.
    """
    path = Path(path)
    with reading(path):
        file = locate(path)
        contents = _open_format(file, rate_hz)
        if not contents.channels:
            raise UnreadableError("it holds no signal")
        if leads is None and contents.leads_are_chosen:
            leads = range(1, len(contents.channels) + 1)
        selection = select(contents.channels, leads)
        indices = selection.indices
        first = contents.channels[indices[0]]
        if first.samples == 0:
            raise UnreadableError("it holds no samples")
        rate_hz, rate_warnings = _settle_rate(first.rate_hz, rate_hz, contents.no_rate)
        if first.samples / rate_hz > MAX_DURATION_S:
            days = first.samples / rate_hz / 86_400
            raise UnreadableError(
                f"it claims to span {days:,.0f} days, over the limit of {MAX_DURATION_S / 86_400:.0f}; "
                "its header or its clock is wrong"
            )
        scale, unit_warnings = _settle_unit(contents, indices, unit, rate_hz)

    def blocks(skip: int) -> Iterator[Block]:
        for block in (
            contents.blocks_from(indices, skip) if contents.blocks_from else contents.blocks(indices)
        ):
            yield block if scale is None else replace(block, samples=block.samples * scale)

    labels = tuple(contents.channels[index].label for index in indices)
    return Recording(
        path=path if file.parent == unpacked(path) else file,
        format=contents.format,
        info=StreamInfo(rate_hz, labels, calibrated=scale is not None, recorded=True),
        samples=first.samples,
        left_out=selection.left_out,
        warnings=(*contents.warnings, *selection.warnings, *rate_warnings, *unit_warnings),
        stated_rate_hz=first.rate_hz,
        _blocks=blocks,
        seeks=contents.blocks_from is not None,
    )


def _open_format(file: Path, rate_hz: float | None) -> Contents:
    if file.stat().st_size == 0:
        raise UnreadableError("the file is empty")
    suffix = file.suffix.lower()
    if suffix == ".hea":
        return open_raw_record(file) if is_raw_record(file) else open_wfdb(file)
    if suffix in (".edf", ".bdf") or is_edf(file):
        return open_edf(file)
    if suffix == ".npy":
        return open_npy(file, rate_hz is not None)
    if suffix == ".mat":
        return open_mat(file, rate_hz is not None)
    return open_table(file, rate_hz is not None)


def _settle_rate(stated_hz: float | None, given_hz: float | None, no_rate: str) -> tuple[float, list[str]]:
    rate_hz = stated_hz if given_hz is None else given_hz
    if rate_hz is None:
        raise UnreadableError(f"{no_rate}; give the rate with --rate HZ")
    origin = "its sample rate is" if given_hz is None else "--rate is"
    if not math.isfinite(rate_hz) or rate_hz > MAX_RATE_HZ:
        raise UnreadableError(f"{origin} {rate_hz:g} Hz, and the limit is {MAX_RATE_HZ:g} Hz; check --rate")
    if rate_hz < MIN_RATE_HZ:
        raise UnreadableError(
            f"{origin} {rate_hz:g} Hz, and finding fetal beats needs at least {MIN_RATE_HZ:g} Hz"
        )
    if stated_hz is not None and abs(stated_hz / rate_hz - 1) > RATE_AGREEMENT:
        return float(rate_hz), [f"the file says {stated_hz:g} Hz; using --rate {rate_hz:g} Hz as asked"]
    return float(rate_hz), []


def _settle_unit(
    contents: Contents, indices: Sequence[int], unit: str | None, rate_hz: float
) -> tuple[Floats | None, list[str]]:
    """Microvolts per unit of each lead, or None if the leads are to be taken as uncalibrated."""
    if unit is not None:
        factor = microvolts_per(unit)
        if factor is None and not is_counts(unit):
            raise UnreadableError(f"--unit {unit!r} is not one of uV, mV, V and counts")
        return (None if factor is None else np.full(len(indices), factor)), []

    units = [contents.channels[index].unit for index in indices]
    factors = [microvolts_per(name) for name in units]
    remedy = "taking it as uncalibrated; give --unit if you know it"
    if None in factors:
        strange = [n for n, f in zip(units, factors, strict=True) if n and f is None and not is_counts(n)]
        if strange:
            return None, [f"the unit {strange[0]!r} is unknown: {remedy}"]
        return None, [f"only some leads have a unit: {remedy}"] if any(factors) else []

    scale = np.array(factors, float)
    if not contents.units_are_certain:
        spans_uv = _spans(contents.blocks(indices), round(rate_hz)) * scale
        spans_uv = spans_uv[spans_uv > 0]
        low, high = PLAUSIBLE_SPAN_UV
        if len(spans_uv) and not np.any((spans_uv >= low) & (spans_uv <= high)):
            span = f"{np.median(spans_uv):,.3g} µV"
            return None, [f"in {units[0]}, as the file says, a second of signal would span {span}: {remedy}"]
    return scale, []


def _spans(blocks: Iterator[Block], window: int) -> Floats:
    """Each lead's usual peak-to-peak over a window, early in the recording, with its drift taken out."""
    pieces = [block.samples for block in itertools.islice(blocks, 2)]
    if not pieces:
        return np.zeros(1)
    spans = []
    for lead in np.concatenate(pieces).T:
        lead = lead[np.isfinite(lead)]
        windows = lead[: len(lead) // window * window].reshape(-1, window)
        level = windows - np.linspace(windows[:, 0], windows[:, -1], window, axis=1)
        spans.append(np.median(np.ptp(level, axis=1)) if len(windows) else 0.0)
    return np.array(spans)
