"""What one cell of a text table holds."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import Enum, auto

import numpy as np

from firmware_bridge.blocks import Floats


class Holds(Enum):
    NOTHING = auto()
    NUMBER = auto()
    TIME = auto()
    """A date and time, or a time of day."""
    TEXT = auto()


_MISSING = re.compile(r"|--?|[–—.?]|#?n/a|na|-?nan|null|none|-?inf", re.IGNORECASE)
_PADDING = " \t\u00a0\u202f'\""
_GROUP_SPACES = " '’\u00a0\u202f\u2009"
_TIDY = str.maketrans("−–", "--", _GROUP_SPACES)
_NUMBERS = {
    decimal: re.compile(
        rf"[-+−–]?(([1-9]\d{{0,2}}([{group}{_GROUP_SPACES}]\d{{3}})+|\d+)([{decimal}]\d+|\.)?|[{decimal}]\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(?:(\d{1,3}):)?(\d{1,3}):(\d\d)(?:[.,](\d+)|:(\d{3}))?(?![\d:]) ?([ap]\.?m\b)?",
    re.I | re.ASCII,
)
_MAX_DATE_LETTERS = 14  # a weekday, a month and a time zone; more is a remark that mentions a time
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?", re.ASCII)
_EPOCH = datetime(1970, 1, 1)


def bare(cell: str) -> str:
    return cell.strip(_PADDING)


def is_number(cell: str, decimal: str) -> bool:
    return _NUMBERS[decimal].fullmatch(bare(cell)) is not None


def classify(cell: str) -> Holds:
    cell = bare(cell)
    if _MISSING.fullmatch(cell):
        return Holds.NOTHING
    if is_number(cell, ".") or is_number(cell, ","):
        return Holds.NUMBER
    if _TIME_OF_DAY.search(cell) and sum(map(str.isalpha, cell)) <= _MAX_DATE_LETTERS:
        return Holds.TIME
    return Holds.TEXT


def to_number(cell: str, decimal: str) -> float:
    """NaN for a missing sample; ValueError for what is no number."""
    cell = bare(cell)
    if _MISSING.fullmatch(cell):
        return math.nan
    if not is_number(cell, decimal):
        raise ValueError(cell)
    return float(cell.translate(_TIDY).replace("," if decimal == "." else ".", "").replace(",", "."))


def to_values(cells: Sequence[str], decimal: str, are_times: bool) -> Floats:
    """The quick way, for a column of nothing but plain numbers or ISO times with no zone; else ValueError."""
    if are_times:
        cells = [cell.strip() for cell in cells]
        if not all(map(_PLAIN_ISO.fullmatch, cells)):
            raise ValueError
        return np.array(cells, "datetime64[us]").astype(float) / 1e6
    if decimal == ",":  # a point then marks thousands, and must fail
        cells = "\n".join(cells).replace(".", "?").replace(",", ".").split("\n")
    return np.array(cells, float)


def to_seconds(cell: str) -> float:
    """Of any date but an ISO one only the time of day is read, so 01/02/2024 needs no guess."""
    cell = bare(cell)
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return math.nan if _MISSING.fullmatch(cell) else _time_of_day_s(cell)
    if ":" not in cell:
        raise ValueError(cell)
    return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)).total_seconds()


def _time_of_day_s(cell: str) -> float:
    match = _TIME_OF_DAY.search(cell)
    if not match:
        raise ValueError(cell)
    hours, minutes, seconds, fraction, milliseconds, half_day = match.groups("")
    hour = int(hours or 0)
    if half_day:
        hour = hour % 12 + (12 if half_day[0] in "pP" else 0)
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or milliseconds}")
