"""A table's sample rate in hertz, from its time column and from what it states."""

from typing import NamedTuple

from firmware_bridge.blocks import MAX_RATE_HZ, SLOWEST_CLOCK_HZ
from firmware_bridge.recordings.tables.cells import Holds
from firmware_bridge.recordings.tables.clock import Timing
from firmware_bridge.recordings.tables.columns import epoch_unit_s
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.stated import rates_of_the_leads
from firmware_bridge.recordings.units import seconds_per

MAX_INFERRED_HZ = 2048.0  # beyond this a step such as 0.25 is as likely seconds of a slow trace as ms
MAX_DISAGREEMENT = 0.05  # between a stated rate and the stamps; a board with no crystal is within 2.5 %
_MAX_CREEP = 0.005  # between the stamps' usual step and their mean one: 0.7 bpm at a fetal rate
_UNIT_NAMES = {1e-3: "milliseconds", 1e-6: "microseconds"}


class ClockRate(NamedTuple):
    rate_hz: float | None
    remark: str = ""
    """Why there is no rate, or what was assumed to get it."""


def leads_rate(grid: Grid, measured: ClockRate | None, warnings: list[str]) -> ClockRate:
    """A stated rate must agree with the times. Of several, the times choose."""
    rates_hz, listed = rates_of_the_leads(grid.rates), " and ".join(dict.fromkeys(map(str, grid.rates)))
    if measured and not rates_hz:
        return measured
    if measured and (measured_hz := measured.rate_hz):
        nearest_hz = min(rates_hz, key=lambda rate_hz: abs(measured_hz / rate_hz - 1))
        if abs(measured_hz / nearest_hz - 1) <= MAX_DISAGREEMENT:
            return ClockRate(nearest_hz)
        warnings.append(f"it states {listed}, but its times run at {measured_hz:g} Hz")
        return ClockRate(None, warnings[-1])
    if len(rates_hz) == 1:
        return ClockRate(rates_hz[0])
    unclear = f"it states {listed}, and no rate that is plainly the leads'"
    return ClockRate(None, unclear if listed else grid.no_rate)


def clock_rate(grid: Grid, column: int, first_stamp: float, timing: Timing, samples: int) -> ClockRate:
    unit_s, remarks = 1.0 if grid.holds.get(column) == Holds.TIME else seconds_per(grid.units[column]), []
    if not unit_s and (epoch_s := epoch_unit_s(first_stamp)) and timing.period * epoch_s < 1:
        unit_s = epoch_s
    if not unit_s and timing.period < 0.1 and _rounded(timing, 1.0, samples) <= MAX_RATE_HZ:
        unit_s = 1.0
    # A step of one may be milliseconds or a count of samples, and a column with no name may count anything.
    if not unit_s and grid.names[column] and abs(timing.period - 1) > 0.02:
        for guess_s, name in _UNIT_NAMES.items():
            if SLOWEST_CLOCK_HZ <= _rounded(timing, guess_s, samples) <= MAX_INFERRED_HZ:
                unit_s = guess_s
                remarks.append(f"its time column has no unit: taking {name}, as nothing else fits")
    if not unit_s:
        cause = f"the unit of its time column, which steps by {timing.period:.4g}, is ambiguous"
        return ClockRate(None, f"{cause} (a heading such as 'time (ms)' would settle it)")
    rate_hz = _rounded(timing, unit_s, samples)
    if timing.usual_step and abs(timing.usual_step / timing.period - 1) > _MAX_CREEP:
        remarks.append(
            f"its times mostly step at {1 / timing.usual_step / unit_s:.4g} Hz, but jump so often that they "
            f"give {rate_hz:.4g} Hz, which is used; if the first is the true rate, give it with --rate"
        )
    return ClockRate(rate_hz, "; ".join(remarks))


def _rounded(timing: Timing, unit_s: float, samples: int) -> float:
    """A whole number of hertz if the stamps cannot tell it from the measured rate."""
    rate_hz = 1 / (timing.period * unit_s)
    whole_hz = round(rate_hz, 0)
    if whole_hz and samples * abs(1 / whole_hz - 1 / rate_hz) <= timing.scatter * unit_s / 2:
        return whole_hz
    return float(f"{rate_hz:.7g}")
