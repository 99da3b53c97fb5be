"""Programs whose headings are not a line of names. To read another, add it to `LAYOUTS`."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from firmware_bridge.recordings.contents import UnreadableError, printable
from firmware_bridge.recordings.tables.cells import Holds, bare
from firmware_bridge.recordings.tables.dialect import Dialect, find_dialect, split
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import aligned, name_and_unit, read_heading, value_columns
from firmware_bridge.recordings.tables.lines import Line

_TOP_LINES = 16
_LABCHART_KEY = re.compile(r"[A-Z][A-Za-z]+=")
_ACQ_CHANNELS = re.compile(r"(\d{1,3}) channels?[\s,;]*")
_PLUX_LEADS = ("ECG", "RAW", "CUSTOM", "EEG", "EMG")  # in the order of preference


def read_layout(head: Sequence[Line]) -> tuple[Dialect, Sequence[Line], Grid]:
    """How the rows are written, the lines above them, and what those say of the columns."""
    top = "\n".join(text for _, text in head[:_TOP_LINES])
    length, read = next((length, read) for mark, length, read in LAYOUTS if re.search(mark, top))
    dialect = find_dialect(head[length(head) :])
    above = [line for line in head if line[0] < dialect.first_line and line[1].strip('\t;|, "-=!')]
    return dialect, above, read(above, dialect)


def _heading(program: str, names: Sequence[str], units: Sequence[str], dialect: Dialect) -> Grid:
    """The first column is the time, in seconds, if there is one more than there are signals."""
    spare = len(value_columns(dialect)) - len(names)
    if spare > 2 or len(names) > len(dialect.holds):
        raise UnreadableError(f"its {program} heading's {len(names)} channels do not match its columns")
    units = [*units, *[""] * len(names)][: len(names)]
    pairs = list(map(name_and_unit, aligned(names, dialect), aligned(units, dialect)))
    if spare > 0:
        pairs[:spare] = [("time", "s" if holds == Holds.NUMBER else "") for holds in dialect.holds[:spare]]
    return Grid.of(program, pairs)


def _labchart_length(head: Sequence[Line]) -> int:
    first = next(n for n, (_, text) in enumerate(head) if text.startswith("ChannelTitle="))
    return next((n for n in range(first, len(head)) if not _LABCHART_KEY.match(head[n][1])), len(head))


def _labchart(above: Sequence[Line], dialect: Dialect) -> Grid:
    """A channel's unit is that of its range, unless it has been converted to one of its own."""
    rows = [split(text, "\t" if "=\t" in text else dialect.separator) for _, text in above]
    lists = {row[0]: [bare(cell) for cell in row[1:]] for row in rows}
    names = lists.get("ChannelTitle=", [])
    while names and not names[-1]:
        names.pop()
    ranges, own = ([*lists.get(key, []), *[""] * len(names)][: len(names)] for key in ("Range=", "UnitName="))
    units = [unit.strip("*") or span.rpartition(" ")[2] for unit, span in zip(own, ranges, strict=True)]
    return _heading("LabChart", names, [unit.strip("*") for unit in units], dialect)


def labchart_start_s(text: str) -> float | None:
    """LabChart repeats its heading at each restart, with the time."""
    days = re.match(r"ExcelDateTime=[\s,;]*(\d+[.,]\d+(?:e[-+]?\d{1,3})?)", text, re.IGNORECASE)
    return float(days[1].replace(",", ".")) * 86_400 if days else None


def _acq_channels(head: Sequence[Line]) -> tuple[int, int]:
    """The number of the line that counts the channels, each of which then has a line of name and of unit."""
    for number, text in head[:_TOP_LINES]:
        if match := _ACQ_CHANNELS.fullmatch(text):
            return number, int(match[1])
    return 0, 0


def _acq_length(head: Sequence[Line]) -> int:
    number, count = _acq_channels(head)
    length = sum(line[0] <= number + 2 * count for line in head)
    below = [text for _, text in head[length : length + 2]]
    if not below or not re.search(r"\bCH\d", below[0]):
        return length
    return length + 1 + bool(_acq_counts(below[-1]) and not re.match(r"0\b", below[-1]))


def _acq_counts(text: str) -> list[int]:
    cells = [cell for cell in re.split(r"[\s,;]+", text.replace("samples", "")) if cell]
    return [int(cell) for cell in cells] if all(re.fullmatch(r"[0-9]{1,12}", cell) for cell in cells) else []


def _acqknowledge(above: Sequence[Line], dialect: Dialect) -> Grid:
    """Its time column is only the row's number times the interval, often rounded to six digits."""
    number, count = _acq_channels(above)
    texts = {line: bare(text.rstrip("\t,;")) for line, text in above}
    names, units = ([texts.get(number + first + 2 * n, "") for n in range(count)] for first in (1, 2))
    heading = _heading("AcqKnowledge", names, units, dialect)
    spare = max(0, len(value_columns(dialect)) - count)
    counts = _acq_counts(above[-1][1])
    slower = {spare + n: "another sample rate" for n, own in enumerate(counts) if own < 0.99 * max(counts)}
    return replace(heading, doubts=slower, holds=dict.fromkeys(range(spare), Holds.TEXT))


def _opensignals(above: Sequence[Line], dialect: Dialect) -> Grid:
    """One JSON object for each device, whose columns stand side by side. The sensors' come last in each."""
    names: list[str] = []
    sensors: dict[int, str] = {}
    converted = set()
    try:
        text = next(text for _, text in above if text.lstrip("# ").startswith("{"))
        devices = json.JSONDecoder().raw_decode(text.lstrip("# "))[0].values()
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            names += [printable(name) for name in device["column"]]
            own = dict(enumerate(device["sensor"], len(names) - len(device["sensor"])))
            sensors |= {column: printable(sensor).upper() for column, sensor in own.items()}
            converted |= set(own) if device.get("convertedValues") else set()
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise UnreadableError("its OpenSignals heading is damaged; export it again") from None
    if len(names) != len(value_columns(dialect)):
        raise UnreadableError("its OpenSignals heading does not match its columns; export it again")
    lead = next((kind for kind in _PLUX_LEADS if any(s.startswith(kind) for s in sensors.values())), "ECG")
    doubts = {
        column: f"{sensors[column]} sensor" if column in sensors else "not a sensor"
        for column in range(len(names))
        if not sensors.get(column, "").startswith(lead)
    }
    units = ["mV" if n in converted and sensors[n].startswith("ECG") else "" for n in range(len(names))]
    return Grid("OpenSignals", tuple(aligned(names, dialect)), tuple(aligned(units, dialect)), doubts=doubts)


def _yaml_length(head: Sequence[Line]) -> int:
    return max(at for at, (_, text) in enumerate(head, 1) if text == "---")


def _physiozoo(above: Sequence[Line], dialect: Dialect) -> Grid:
    """A YAML list of channels, each with its name and unit."""
    channels = re.split(r"\n- ", "\n".join(text for _, text in above).partition("Channels:")[2])[1:]
    lists = [{key: bare(value) for key, value in re.findall(r"(\w+): *(.*)", text)} for text in channels]
    names, units = ([channel.get(key, "") for channel in lists] for key in ("name", "unit"))
    return _heading("PhysioZoo", names, units, dialect)


# A pattern in the first lines, how many lines are heading for certain, and what reads the heading.
LAYOUTS = (
    ("(?m)^ChannelTitle=", _labchart_length, _labchart),
    (r"(?ms)^[\d.,e-]+ \w*sec/sample.{0,200}^\d{1,3} channels?[\s,;]*$", _acq_length, _acqknowledge),
    (r"(?ms)\A---$.*^Channels:$", _yaml_length, _physiozoo),
    ("^# ?OpenSignals Text File", lambda head: 0, _opensignals),
    ("", lambda head: 0, read_heading),
)
