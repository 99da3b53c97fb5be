"""From a path to a `Recording`: the format's reader, then the leads, the rate and the unit."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ, SLOWEST_CLOCK_HZ, Block, Floats, StreamInfo
from firmware_bridge.recordings.contents import MAX_DURATION_S, Contents, UnreadableError, reading
from firmware_bridge.recordings.edf import is_edf, open_edf
from firmware_bridge.recordings.finding import locate
from firmware_bridge.recordings.lab_formats import MNE_FORMATS, open_with_mne, open_xdf
from firmware_bridge.recordings.leads import LeadChoice
from firmware_bridge.recordings.mains import mains_warnings
from firmware_bridge.recordings.matlab.programs import open_mat
from firmware_bridge.recordings.packed import Unpacked, is_packed
from firmware_bridge.recordings.raw_record import open_record
from firmware_bridge.recordings.recording import Recording, gathered
from firmware_bridge.recordings.selection import select
from firmware_bridge.recordings.tables.arrays import open_npy, open_part
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.signals import contents_of
from firmware_bridge.recordings.tables.text import open_table
from firmware_bridge.recordings.units import is_counts, microvolts_per
from firmware_bridge.recordings.zipped import unpacked

RATE_AGREEMENT = 0.01  # a converter's clock is good to about 0.5 %
# A second of any ECG spans 20 to 5,000 µV. These bounds are wide, yet a slip of a thousand falls outside.
PLAUSIBLE_SPAN_UV = (1.0, 20_000.0)
MAX_SAMPLE = 1e12  # a million volts, or a 40-bit count: beyond it a number is damage, and would overflow
_START_S = 30.0  # the unit and the mains are judged on this much
_MAX_START_VALUES = 1_000_000
_READERS: dict[str, Callable[[Path], Contents | Grid | dict[str, Grid]]] = {
    ".hea": open_record, ".edf": open_edf, ".bdf": open_edf, ".npy": open_npy, ".mat": open_mat,
    ".set": open_mat, ".xdf": open_xdf, **dict.fromkeys(MNE_FORMATS, open_with_mne),
}  # fmt: skip


def open_recording(
    path: str | Path, leads: LeadChoice = None, rate_hz: float | None = None, unit: str | None = None
) -> Recording:
    """Open a WFDB record, an EDF, BDF or XDF file, a table, an array, a lab's format or a run folder.

    Args:
        path: The file, the bare name of a WFDB record, or a run folder, zipped or not.
        leads: Numbers from 1, ranges or labels, such as `"1,3"`, or the name of an XDF stream. By
            default, the abdominal leads.
        rate_hz: The sample rate in Hz, in place of the file's.
        unit: `"uV"`, `"mV"`, `"V"` or `"counts"`, in place of the file's.

    Raises:
        FecgError: If the file cannot be read without a guess.

    Example:
        recording = open_recording("belt.csv", leads="1,3", rate_hz=500)
        signal_uv = recording.read()
    """
    path = Path(path)
    with reading(path), np.errstate(all="ignore"):  # absurd numbers overflow, and are refused for that
        file = locate(path)
        copy = Unpacked(file) if is_packed(file) else None
        contents = _open_format(copy.path if copy else file, rate_hz, leads)
        if not contents.channels:
            raise UnreadableError("it holds no signal")
        if leads is None and contents.is_run:
            leads = range(1, len(contents.channels) + 1)
        if leads is None and contents.no_default:
            raise UnreadableError(f"{contents.no_default}; choose the columns with --leads")
        selection = select(contents.channels, leads)
        indices = selection.indices
        first = contents.channels[indices[0]]
        if first.samples == 0:
            raise UnreadableError("it holds no samples")
        rate_hz, rate_warnings = _settle_rate(first.rate_hz, rate_hz, contents.no_rate)
        if first.samples / rate_hz > MAX_DURATION_S:
            days, most = first.samples / rate_hz / 86_400, MAX_DURATION_S / 86_400
            raise UnreadableError(f"it spans {days:,.0f} days, over {most:.0f}; its header or clock is wrong")
        origin = next((block.first_index for block in contents.blocks(indices, 0)), 0)
        length = min(first.samples, round(_START_S * rate_hz), _MAX_START_VALUES // len(indices))
        start = gathered(contents.blocks(indices, origin), origin, origin + length, len(indices))
        scale, unit_warnings = _settle_unit(contents, indices, unit, _spans(start, round(rate_hz)))
        rate_warnings += mains_warnings(start, rate_hz)

    def blocks(skip: int, _kept: Unpacked | None = copy) -> Iterator[Block]:
        """Holds on to the copy, which lasts only as long as something does."""
        stored = contents.blocks(indices, skip)
        while block := _next_scaled(stored, scale):
            yield block

    warnings = (*(copy.warnings if copy else ()), *contents.warnings, *selection.warnings)
    labels = tuple(contents.channels[index].label for index in indices)
    return Recording(
        path=path if file.parent == unpacked(path) else file,
        format=contents.format,
        info=StreamInfo(rate_hz, labels, calibrated=scale is not None, recorded=True),
        samples=first.samples,
        left_out=selection.left_out,
        warnings=(*warnings, *rate_warnings, *unit_warnings),
        stated_rate_hz=first.rate_hz,
        _blocks=blocks,
        seeks=contents.seeks,
    )


def _open_format(file: Path, rate_hz: float | None, leads: LeadChoice) -> Contents:
    if file.stat().st_size == 0:
        raise UnreadableError("the file is empty")
    if not (reader := _READERS.get(file.suffix.lower()) or (open_edf if is_edf(file) else None)):
        return open_table(file, rate_hz)
    if isinstance(found := reader(file), dict):
        return open_part(found, rate_hz, leads)
    return contents_of(found, rate_hz) if isinstance(found, Grid) else found


@np.errstate(all="ignore")
def _next_scaled(blocks: Iterator[Block], scale: Floats | None) -> Block | None:
    if (block := next(blocks, None)) is None:
        return None
    samples = block.samples if scale is None else block.samples * scale
    if samples.size and not -MAX_SAMPLE <= samples.min() <= samples.max() <= MAX_SAMPLE:
        samples = np.where(np.abs(samples) > MAX_SAMPLE, np.nan, samples)
    return replace(block, samples=samples)


def _settle_rate(stated_hz: float | None, given_hz: float | None, no_rate: str) -> tuple[float, list[str]]:
    rate_hz = stated_hz if given_hz is None else given_hz
    if rate_hz is None:
        raise UnreadableError(f"{no_rate}; give the rate with --rate HZ")
    origin = "its sample rate is" if given_hz is None else "--rate is"
    if not math.isfinite(rate_hz) or rate_hz > MAX_RATE_HZ:
        raise UnreadableError(f"{origin} {rate_hz:g} Hz, and the limit is {MAX_RATE_HZ:g} Hz; check --rate")
    if rate_hz < (SLOWEST_CLOCK_HZ if given_hz is None else MIN_RATE_HZ):
        raise UnreadableError(f"{origin} {rate_hz:g} Hz, and fetal beats need at least {MIN_RATE_HZ:g} Hz")
    if stated_hz is not None and abs(stated_hz / rate_hz - 1) > RATE_AGREEMENT:
        return float(rate_hz), [f"the file says {stated_hz:g} Hz; using --rate {rate_hz:g} Hz as asked"]
    return float(rate_hz), []


def _settle_unit(
    contents: Contents, indices: Sequence[int], unit: str | None, spans: Floats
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
    if not contents.is_run:
        spans_uv = spans * scale
        spans_uv = spans_uv[spans_uv > 0]
        low, high = PLAUSIBLE_SPAN_UV
        if len(spans_uv) and not np.any((spans_uv >= low) & (spans_uv <= high)):
            span = f"{np.median(spans_uv):,.3g} µV"
            return None, [f"in {units[0]}, as the file says, a second of signal would span {span}: {remedy}"]
    return scale, []


def _spans(start: Floats, window: int) -> Floats:
    """Each lead's usual peak-to-peak over a window, with its drift taken out."""
    spans = []
    for lead in start.T:
        lead = lead[np.isfinite(lead)]
        windows = lead[: len(lead) // window * window].reshape(-1, window)
        level = windows - np.linspace(windows[:, 0], windows[:, -1], window, axis=1)
        spans.append(np.median(np.ptp(level, axis=1)) if len(windows) else 0.0)
    return np.array(spans)
