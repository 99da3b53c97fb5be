"""What the lines above a table's samples say: names, units and perhaps the sample rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_bridge.recordings.contents import UnreadableError
from firmware_bridge.recordings.failures import printable
from firmware_bridge.recordings.tables.cells import Holds, bare, classify
from firmware_bridge.recordings.tables.dialect import SPACES, Dialect, is_comment, split
from firmware_bridge.recordings.tables.lines import Line
from firmware_bridge.recordings.units import is_unit, microvolts_per, seconds_per

_NUMBER = r"(\d+(?:\.\d+|,\d+(?= ?k?hz))?(?:e[-+]?\d+)?)"
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|s?rate_hz|srate|sfreq|fs|^\W*rate(?=.*hz))"
    rf"(?:[ _]*[(\[]?(k?hz)[)\]]?)?[\s\"':=,;]+{_NUMBER} ?(k?hz)?",
    re.IGNORECASE,
)
_PHYSIONET_INTERVAL = re.compile(r"^'sample interval'.*\n'(0\.0{0,9}[1-9]\d*) sec'", re.MULTILINE)
_NAME_AND_UNIT = (
    re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]"),
    re.compile(r"(.+?)(?: in |\s*[/_ ,.-]\s*)([^/_ ,.-]+)"),
    re.compile(r"(.*[a-z\d])(Ms|Us|Ns|Millis|Micros|Sec|Seconds|[uµμm]V)"),
)


@dataclass(frozen=True)
class Heading:
    names: tuple[str, ...]
    """Empty for a column that has none."""
    units: tuple[str, ...]
    rate_hz: float | None
    text: str


def read_heading(above: Sequence[Line], dialect: Dialect) -> Heading:
    width = len(dialect.holds)
    lines = [line for line in above if line[1].strip('\t;|, "-=')]
    text = "\n".join(line for _, line in lines)
    names, units = [""] * width, [""] * width
    for line in reversed(lines):
        cells = _cells(line[1], dialect)
        if cells is None or _is_remark(line[1], cells, dialect):
            if any(units):
                break
            _refuse_misfit(line, dialect)
        elif not any(units) and _are_units(cells):
            units = [cell.strip("()[]-") for cell in cells]
        else:
            names = cells
            break
    pairs = [name_and_unit(name, unit) for name, unit in zip(names, units, strict=True)]
    return Heading(
        tuple(name for name, _ in pairs), tuple(unit for _, unit in pairs), _stated_rate_hz(text), text
    )


def _cells(text: str, dialect: Dialect) -> list[str] | None:
    """The line's cells, if there is one for each column."""
    text = text.lstrip("#%/ ") if is_comment(text) else text
    ways = [split(text, dialect.separator)]
    if dialect.separator == SPACES:
        joined = re.sub(r" ([(\[])", "\u00a0\\1", text)  # keeps a unit with its name
        ways = [split(joined, SPACES), *ways, re.split(r"\t| {2,}", text)]
    ways += [split(text, other) for other in ",;\t"]
    width = len(dialect.holds)
    for way in ways:
        cells = [bare(cell) for cell in way]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        while len(cells) < width and dialect.holds[len(cells)] == Holds.NOTHING:
            cells.append("")
        if len(cells) == width - 1 and dialect.holds[0] == Holds.TEXT:
            cells.insert(0, "")  # R's row names, or a date that a space parts from its time
        if len(cells) == width:
            return cells
    return None


def _is_remark(text: str, cells: list[str], dialect: Dialect) -> bool:
    """A title or a setting that happens to have as many cells as the table, as a spreadsheet pads them."""
    kinds = [
        classify(cell) for cell in cells if not (cell.isdigit() and len(cell) < 3)
    ]  # leads may be numbered
    if _RATE.search(text) or Holds.TEXT not in kinds or Holds.NUMBER in kinds or Holds.TIME in kinds:
        return True
    if len(cells) > 1 and sum(map(bool, cells)) == 1 and cells[0]:
        return not is_unit(cells[0])
    return dialect.separator == SPACES and is_comment(text) and bool(re.search("[:=]", text))


def _refuse_misfit(line: Line, dialect: Dialect) -> None:
    """Names that do not line up with the columns cannot be ignored: one may be a chest lead's."""
    number, text = line
    cells = [cell for cell in split(text, dialect.separator) if bare(cell)]
    if dialect.separator == SPACES or is_comment(text) or len(cells) < 2 or _RATE.search(text):
        return
    if all(classify(cell) == Holds.TEXT for cell in cells):
        raise UnreadableError(
            f"line {number} names {len(cells)} columns, but the rows below have {len(dialect.holds)}; "
            "mend it, or start it with # if it is a title"
        )


def _are_units(cells: list[str]) -> bool:
    known = [cell for cell in cells if is_unit(cell)]
    electric = any(microvolts_per(cell) or seconds_per(cell) for cell in known)
    others = [cell for cell in cells if cell not in known and cell.strip("-") and ":" not in cell]
    return electric and len(known) > len(others)


def name_and_unit(name: str, unit: str) -> tuple[str, str]:
    name = printable(name.replace("（", "(").replace("）", ")"))  # noqa: RUF001
    for pattern in _NAME_AND_UNIT:
        match = pattern.fullmatch(name)
        # A lone letter after a name is as likely part of it, as in lead_c, unless it is s or V.
        if match and is_unit(match[2]) and (pattern is _NAME_AND_UNIT[0] or match[2] not in "cCgGhH"):
            return match[1], unit or match[2]
    return name, unit or (name if len(name) > 1 and (seconds_per(name) or microvolts_per(name)) else "")


def _stated_rate_hz(text: str) -> float | None:
    if interval := _PHYSIONET_INTERVAL.search(text):
        return round(1 / float(interval[1]), 4)
    for line in text.splitlines():
        if match := _RATE.search(line):
            kilo = "k" in f"{match[1]}{match[3]}".lower()
            return float(match[2].replace(",", ".")) * (1000 if kilo else 1) or None
    return None
