"""What the lines above a table's samples say: names, units and perhaps the sample rate."""

import re
from collections.abc import Sequence

from firmware_bridge.recordings.contents import UnreadableError, printable
from firmware_bridge.recordings.leads import PLACES, Kind, kind_of, label_words
from firmware_bridge.recordings.tables.cells import Holds, bare, classify
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.dialect import SPACES, Dialect, is_comment, split
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.lines import Line
from firmware_bridge.recordings.tables.stated import states_rate
from firmware_bridge.recordings.units import is_unit, microvolts_per, seconds_per

_NAME_AND_UNIT = (
    re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]"),
    re.compile(r"(.+?)(?: in |\s*[/_ ,.-]\s*)([^/_ ,.-]+)"),
    re.compile(r"(.*[a-z\d])(Ms|Us|Ns|Millis|Micros|Sec|Seconds|[uµμm]V)"),
)
_NAMES_KEY = (
    r"(?:channel|column|signal|lead)[ _]?(?:name|label|title)s?|channels|columns|labels?|leads?|ableitung"
)
_UNITS_KEY = r"units?|einheit|unité|unidad"
_OTHER_KEY = re.compile(r"(gain|range|scale|offset|resolution|filters?|type|format)\W*", re.IGNORECASE)


def read_heading(above: Sequence[Line], dialect: Dialect) -> Grid:
    """The names are on the lowest line that could hold them, unless another says where the leads lie."""
    width = len(dialect.holds)
    names, units = [""] * width, [""] * width
    keyed_names: list[str] = []
    keyed_units: list[str] = []
    is_adjacent = True
    for line in reversed(above):
        cells = _cells(line[1], dialect)
        if listed := _listed(_UNITS_KEY, line[1]):
            if all(is_unit(cell) or cell in ("", "-") for cell in listed):
                keyed_units = listed
                continue
        elif (listed := _listed(_NAMES_KEY, line[1])) and _names_the_signals(listed, cells, dialect):
            keyed_names = listed
            continue
        if cells is None or _is_remark(line[1], cells, dialect):
            if not any(names + units + keyed_names):
                _refuse_misfit(line, dialect)
            is_adjacent &= not any(names) and (cells is not None or not any(units))
        elif not is_adjacent:
            continue
        elif not any(units) and _are_units(cells):
            units = [cell.strip("()[]-") for cell in cells]
        elif not any(names) or (_say_nothing(names) and not _say_nothing(cells)):
            units = units if any(units) or not any(names) else [name_and_unit(name, "")[1] for name in names]
            names = cells
        else:
            names = _with_places(names, cells)

    values, is_named = value_columns(dialect), any(kind_of(name) in PLACES for name in names)
    if len(keyed_names) == len(values):
        labels, keyed_names = aligned(keyed_names, dialect), []
        names = _with_places(names, labels) if any(names) else labels
    names = _with_places(names, _legend(above, names))
    pairs = [name_and_unit(name, unit) for name, unit in zip(names, units, strict=True)]
    stated = aligned(keyed_units, dialect) if 1 < len(keyed_units) <= len(values) else [""] * width
    if len(keyed_units) == 1 and microvolts_per(keyed_units[0]):
        stated = [keyed_units[0] * (kind_of(n) != Kind.OTHER and not is_time_name(n)) for n, _ in pairs]
    pairs = [(name, own or other) for (name, own), other in zip(pairs, stated, strict=True)]
    return Grid.of("table", pairs, listed=() if is_named else tuple(keyed_names))


def value_columns(dialect: Dialect) -> range:
    """All but the empty and text columns at the end."""
    last = max((n for n, holds in enumerate(dialect.holds) if holds == Holds.NUMBER), default=-1)
    return range(last + 1)


def aligned(texts: Sequence[str], dialect: Dialect) -> list[str]:
    """A text for each column, from a list of the signals: times and counters come before those."""
    before = max(0, len(value_columns(dialect)) - len(texts))
    return ([""] * before + list(texts) + [""] * len(dialect.holds))[: len(dialect.holds)]


def _listed(key: str, text: str) -> list[str]:
    """The values of a line such as `# Units: uV, uV`."""
    match = re.fullmatch(rf"[#%/\s\"]*(?:{key})\"?\s*[:=,;\t]\s*(.+)", text.rstrip(" \t,;"), re.IGNORECASE)
    return [bare(cell).strip("[]'") for cell in re.split(r"[,;\t]", match[1])] if match else []


def _legend(above: Sequence[Line], names: Sequence[str]) -> list[str]:
    """What lines such as `# ch4: chest` say of each column."""
    entries = (re.split("[:=]", text.lstrip("#%/ ").rstrip("\t,;"), maxsplit=1) for _, text in above)
    legend = {label_words(printable(entry[0])): printable(entry[1]) for entry in entries if len(entry) == 2}
    return [legend.get(label_words(name_and_unit(name, "")[0]), "") if name else "" for name in names]


def _names_the_signals(listed: list[str], cells: list[str] | None, dialect: Dialect) -> bool:
    """False of `channels: 4`, and of `lead,time,value`, which names the columns themselves."""
    is_row_of_names = cells is not None and len(cells) == len(listed) + 1 and cells[0][-1:] not in ":="
    fits = len(listed) > 1 or len(value_columns(dialect)) == 1
    return fits and not is_row_of_names and all(classify(cell) == Holds.TEXT for cell in listed)


def _say_nothing(cells: list[str]) -> bool:
    """A row of settings: the same word for every signal, or a key and its values."""
    filled = [cell for cell in cells if cell]
    is_uniform = len(filled) > 2 and len(set(filled[1:])) == 1
    return is_uniform or (len(filled) > 1 and (len(set(filled)) == 1 or bool(_OTHER_KEY.fullmatch(cells[0]))))


def _with_places(names: list[str], others: list[str]) -> list[str]:
    """Joins a second line of names, such as `Abdomen, Chest` above `ch1, ch2`."""
    if not any(kind_of(other) in PLACES for other in others):
        return names
    return [placed(name, name_and_unit(other, "")[0]) for name, other in zip(names, others, strict=True)]


def placed(name: str, place: str) -> str:
    """A name that says nothing, such as `ch1`, is joined to one that does."""
    says_nothing = kind_of(name) == Kind.UNKNOWN and not (is_time_name(name) or seconds_per(name))
    return f"{place} {name}".strip() if says_nothing and kind_of(place) != Kind.UNKNOWN else name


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
        while len(cells) > width and re.fullmatch(r"(?i)|(comment|note|remark)s?", cells[-1]):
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
    kinds = {classify(cell) for cell in cells if not re.fullmatch(r"\d\d?", cell)}  # leads may be numbered
    if len(set(cells)) == len(cells) > 2 and is_time_name(cells[0]) and all(map(str.isdigit, cells[1:])):
        return False
    if (states_rate(text) and not _are_units(cells)) or kinds - {Holds.NOTHING} != {Holds.TEXT}:
        return True
    if len(cells) > 1 and sum(map(bool, cells)) == 1 and cells[0]:
        return not is_unit(cells[0])
    if _OTHER_KEY.fullmatch(cells[0]) and cells[1:] and all(c[0].isdigit() for c in cells[1:] if c):
        return True
    is_sentence = re.search(r"[.!]$| \S+ \S+ ", text) and kind_of(text) not in PLACES
    if len(cells) == 1 and (is_sentence or re.search(r"\w\s*[,;:=]", text)):
        return not name_and_unit(cells[0], "")[1]
    return dialect.separator == SPACES and bool(is_comment(text) and re.search("[:=]", text))


def _refuse_misfit(line: Line, dialect: Dialect) -> None:
    """Names that do not line up with the columns cannot be ignored: one may be a chest lead's."""
    number, text = line
    cells = [cell for cell in split(text, dialect.separator) if bare(cell)]
    if dialect.separator == SPACES or is_comment(text) or len(cells) < 2 or states_rate(text):
        return
    if all(classify(cell) == Holds.TEXT for cell in cells) and not re.search(r"[:=!]|\.$", text):
        cause = f"line {number} names {len(cells)} columns, but the rows below have {len(dialect.holds)}"
        raise UnreadableError(f"{cause}; mend {printable(text)!r}, or start it with # if it is a title")


def _are_units(cells: list[str]) -> bool:
    known = [cell for cell in cells if is_unit(cell)]
    electric = any(microvolts_per(cell) or seconds_per(cell) for cell in known)
    others = [cell for cell in cells if cell not in known and cell.strip("-") and ":" not in cell]
    # Beside a bare mV, words that name nothing are the units of other sensors.
    has_names = any(
        kind_of(cell) != Kind.UNKNOWN or is_time_name(cell) or cell[-1].isdigit() for cell in others
    )
    in_volts = any(microvolts_per(cell) for cell in known if len(cell) > 1)
    return electric and (len(known) > len(others) or (in_volts and len(known) > 1 and not has_names))


def name_and_unit(name: str, unit: str) -> tuple[str, str]:
    name = printable(name.replace("（", "(").replace("）", ")"))  # noqa: RUF001
    for pattern in _NAME_AND_UNIT:
        match = pattern.fullmatch(name)
        # A lone letter after a name may be part of it, as in lead_c, or of another unit, as in L/s.
        is_apart = match and match[2] not in "cCgGhH" and not re.search(r"\b[Llm]/s$", name)
        if match and is_unit(match[2]) and (pattern is _NAME_AND_UNIT[0] or is_apart):
            return match[1], unit or match[2]
    return name, unit or (name if len(name) > 1 and (seconds_per(name) or microvolts_per(name)) else "")
