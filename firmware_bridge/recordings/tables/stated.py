"""The sample rates that a file states, and which of them is the leads'."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from firmware_bridge.blocks import MAX_RATE_HZ, MIN_RATE_HZ
from firmware_bridge.recordings.contents import printable
from firmware_bridge.recordings.leads import Kind, kind_of, names_another_sensor
from firmware_bridge.recordings.units import seconds_per

_HZ = r"k?(?:hz|hertz|sps|s/s)"
_VALUE = (
    r"(?P<number>[1-9]\d?[, '’\u00a0\u202f]\d00(?:\.\d+)?(?!\d)|[1-9][, '’\u00a0\u202f]\d{3}(?!\d)"
    rf"|\d+(?:\.\d+|,\d+(?= ?{_HZ}))?(?:e[-+]?\d+)?) ?(?P<unit>{_HZ})?(?P<after> ?\([^()]*\))?"
)
_RATE = re.compile(
    r"(?:(?:(?<![a-z])|(?-i:(?<=[A-Za-z])(?=[A-Z][a-z])))"
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|s?rate_hz|srate|sfreq|fs|abtastrate|messrate)"
    r"|^\W*(?:(?:ecg|ekg|exg)[ _-]?)?rate(?=.*hz))"
    rf"(?P<before>(?:[ _]+[a-z]+\d?|[ _]*[(\[][^()\[\]]*[)\]]){{0,3}})[\s\"':=,;]+{_VALUE}",
    re.IGNORECASE,
)
_NEXT_RATE = re.compile(rf"[\s,;/|]+{_VALUE}(?=\s*(?:[,;/|\t]|$))", re.IGNORECASE)
_INTERVALS = (
    re.compile(r"(?:sampl(?:e|ing)[ _-]?(?:interval|period)|^Interval)[\s\"':=,;]+([\d.,e-]+) ?(\w+)", re.I),
    re.compile(r"^([\d.,e-]+) ?(\w+)/sample"),
    re.compile(r"^'(0\.\d+) (sec)'"),  # PhysioNet's, below 'sample interval'
)
_NAMED_RATE = re.compile(rf"\b(?:ecg|ekg|exg) ?(?:[:=@]|at) ?{_VALUE}", re.IGNORECASE)
_MAX_LINE = 4000  # characters that are searched
_SECTION = re.compile(r"[#%/ ]*(?:\[([^\[\]]+)\]|([^:]+):)")


@dataclass(frozen=True)
class StatedRate:
    rate_hz: float
    owner: str = ""
    """The words beside it, which may say what runs at this rate."""

    def __str__(self) -> str:
        return f"{self.rate_hz:g} Hz" + (f" ({printable(self.owner, 30)})" if self.owner else "")


def rates_in(text: str) -> tuple[StatedRate, ...]:
    rates, section = [], ""
    for line in text.splitlines():
        if title := _SECTION.fullmatch(line.rstrip(" \t,;")[:80]):
            section = title[1] or title[2]
        for rate_hz, owner in _rates_in_line(line):
            if rate_hz > 0:
                rates.append(StatedRate(rate_hz, " ".join(re.findall(r"[^\W_]+", owner)) or section))
    return tuple(rates)


def states_rate(line: str) -> bool:
    return any(_rates_in_line(line))


def rates_of_the_leads(rates: Sequence[StatedRate]) -> list[float]:
    """One rate if the file is plain about it. Nothing is preferred; only other sensors' rates are dropped."""
    possible = [rate for rate in rates if not names_another_sensor(rate.owner)]
    abdominal = [rate for rate in possible if kind_of(rate.owner) not in (Kind.CHEST, Kind.SCALP)]
    return list(dict.fromkeys(rate.rate_hz for rate in abdominal or possible))


def _rates_in_line(line: str) -> Iterator[tuple[float, str]]:
    line, end = re.sub(" +", " ", line)[:_MAX_LINE], 0
    for match in _NAMED_RATE.finditer(line):
        if match["unit"] and _hertz(match, False) >= MIN_RATE_HZ:
            yield _hertz(match, False), "ECG"
    for match in _RATE.finditer(line):
        lead_in = re.split(r"[,;|\t]", line[end : match.start()].rstrip(",;|\t "))[-1]
        note = re.sub(rf"\b{_HZ}\b", "", match["before"].replace("_", " "), flags=re.IGNORECASE)
        is_kilo = "khz" in match["before"].lower()
        yield _hertz(match, is_kilo), f"{lead_in} {note} {match['after'] or ''}"
        end = match.end()
        while more := _NEXT_RATE.match(line, end):  # one for each sensor, or for each column
            if _hertz(more, is_kilo) >= MIN_RATE_HZ:
                yield _hertz(more, is_kilo), more["after"] or ""
            end = more.end()
    for pattern in _INTERVALS:
        if (interval := pattern.search(line)) and (unit_s := seconds_per(interval[2])):
            try:
                rate_hz = 1 / (float(interval[1].replace(",", ".")) * unit_s)
            except (ValueError, ZeroDivisionError):
                continue
            yield float(f"{rate_hz:.6g}"), line[: interval.start()]


def _hertz(match: re.Match[str], is_kilo: bool) -> float:
    """1,000 and 1.000 have two readings, and at most one of them is a rate that we could use."""
    scale = 1000 if is_kilo or (match["unit"] or "").lower().startswith("k") else 1
    number = re.sub(r"[\s'’]|,(?=.*\.)", "", match["number"]).replace(",", ".")
    rate_hz = float(number) * scale
    if re.fullmatch(r"[1-9]\d?\.\d{3}", number) and _is_usual_in_thousands(rate_hz, match["number"]):
        return round(1000 * rate_hz, 6)
    return rate_hz


def _is_usual_in_thousands(rate_hz: float, written: str) -> bool:
    """A point is taken for thousands only up to 2.048, since 4.000 Hz is as likely a tocogram's rate."""
    return 1000 * rate_hz <= (2048 if "." in written else MAX_RATE_HZ)
