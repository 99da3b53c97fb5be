"""The arrays of samples in a .mat file, each with the labels, units and rate that are its own.

An array may lie in a struct or a cell. Its rate, labels and unit are those named after it (`fs_abd`), or else
those of the nearest struct. One `fs` beside arrays of different lengths counts only for the longest.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from firmware_bridge.recordings.contents import MAX_CHANNELS, UnreadableError, printable
from firmware_bridge.recordings.leads import PLACES, Kind, kind_of, label_words
from firmware_bridge.recordings.matlab.loading import Struct
from firmware_bridge.recordings.tables.arrays import as_rows, filled
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.heading import name_and_unit, placed
from firmware_bridge.recordings.tables.stated import StatedRate
from firmware_bridge.recordings.units import seconds_per

Where = tuple[str, ...]
"""The names of the structs that something lies in, from the top."""

MIN_SAMPLES = 800  # a shorter array is too short to analyse at any rate: a list of beats, or a filter
_RATE = re.compile(r"\b(fs|sr|srate|sfreq|sampl(e|ing) ?(rate|freq(uency)?)|f ?sample)( ?hz)?\b|^rate( hz)?$")
_LABELS = re.compile(r"\b((ch|chan|channel|lead|sig|signal) ?)?(labels?|names|titles)\b|^(channels|leads)$")
_OWN_LABEL = re.compile(r"^(name|title)$")
_STRUCT_OF_ONE_LEAD = re.compile(r"(ch|chan|channels?|leads?|signals?|ecg|abd\w*?)[._]?\d+$", re.IGNORECASE)
_UNITS = re.compile(r"(?<!isi )\bunits?\b")


class _Variable(NamedTuple):
    where: Where
    name: str
    """Of a setting, only what says whose it is: "chest" of `fs_chest`."""
    value: np.ndarray

    @property
    def path(self) -> Where:
        return (*self.where, self.name)

    @property
    def is_time(self) -> bool:
        return self.value.shape[1] == 1 and is_time_name(self.name)


def structs_in(fields: Struct, where: Where = ()) -> Iterator[tuple[Where, Struct]]:
    yield where, fields
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from structs_in(value, (*where, name))


def texts_of(value: object) -> list[str]:
    texts = np.ravel(value if isinstance(value, np.ndarray) else [])
    return [printable(str(text)) for text in texts[: 2 * MAX_CHANNELS]] if texts.dtype.kind == "U" else []


def find_grids(top: Struct) -> dict[str, Grid]:
    """By name, and the longest first."""
    variables = [
        _Variable(where, name, value)
        for where, fields in structs_in(top)
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.size
    ]
    numeric = [variable for variable in variables if variable.value.dtype.kind in "iuf"]
    if (longest := max((max(v.value.shape, default=1) for v in numeric), default=0)) < 2:
        raise UnreadableError("it holds no array of samples")
    arrays = [v._replace(value=as_rows(v.value, v.name)) for v in numeric if _are_samples(v.value, longest)]
    arrays.sort(key=lambda array: -len(array.value))
    if sum(array.value.shape[1] for array in arrays) > MAX_CHANNELS:
        raise UnreadableError(f"it holds over {MAX_CHANNELS} signals; save the leads in a file of their own")
    texts = [variable for variable in variables if variable.value.dtype.kind == "U"]
    rates = [*_settings(_RATE, [v for v in numeric if v.value.size <= MAX_CHANNELS]), *_intervals(top)]
    labels, titles, units = (_settings(key, texts) for key in (_LABELS, _OWN_LABEL, _UNITS))
    own = {a.path: _with_rate(_named(a, arrays, labels, titles, units), a, arrays, rates) for a in arrays}
    grids = {}
    for group in _side_by_side(arrays, own):
        name = printable(" + ".join(".".join(array.path) for array in group if not array.is_time), 200)
        pairs = [pair for a in group for pair in zip(own[a.path].names, own[a.path].units, strict=True)]
        last, listed = own[group[-1].path], max(own[array.path].listed for array in group)
        grid = Grid.of("MATLAB", pairs, rates=last.rates, no_rate=last.no_rate, listed=listed)
        grids[name] = filled(grid, partial(_rows, group), len(group[0].value))
    return grids


def _rows(group: list[_Variable], rows: slice) -> np.ndarray:
    return np.hstack([array.value[rows] for array in group])


def _named(array: _Variable, arrays: list[_Variable], *settings: list[_Variable]) -> Grid:
    """Its labels and units. A struct's name is part of a label where it says something: `chest.data`."""
    (labels, titles, units), count, path = settings, array.value.shape[1], ".".join(array.path)
    homes = [other.where for other in arrays if not other.is_time]
    has_rivals, says_place = len(set(homes)) > 1, kind_of(path) in PLACES
    name = path if has_rivals or says_place or array.name.isdigit() else array.name
    names = [name] if count == 1 else [f"{name} {number}" for number in range(1, count + 1)]
    titles = [title for title in titles if title.where == array.where and has_rivals]
    lists = [texts_of(setting.value) for setting in _nearest(labels, array, arrays) or titles]
    given = [texts for texts in lists if len(texts) == count and (count > 1 or homes.count(array.where) == 1)]
    if array.is_time:
        return Grid.of("", [name_and_unit(array.name, "")])
    if given:
        is_telling = says_place or (has_rivals and kind_of(name) == Kind.OTHER)
        names = [placed(label, name) if is_telling else label for label in given[0]]
    strays = [texts for texts in lists if len(texts) not in (1, *(other.value.shape[1] for other in arrays))]
    unit = next((texts_of(setting.value) for setting in _nearest(units, array, arrays)), [])
    unit = unit if len(unit) == count else [unit[0] if len(set(unit)) == 1 else ""] * count
    unit = [""] if _rises(array) else unit
    listed = strays[0] if strays and count > 1 and not given and not says_place else ()
    return Grid.of("", list(map(name_and_unit, names, unit)), listed=tuple(listed))


def _with_rate(grid: Grid, array: _Variable, arrays: list[_Variable], settings: list[_Variable]) -> Grid:
    stated = _nearest(settings, array, arrays)
    rates = tuple(
        StatedRate(rate_hz, "" if _owns(s.name, array.path) else s.name)
        for s in stated
        for rate_hz in np.unique(s.value[s.value > 0]).astype(float).tolist()
    )
    shared = {s.where for s in stated if not _owns(s.name, array.path)}
    for rival in (a for a in arrays if len(a.value) > 1.05 * len(array.value) and not _rises(a)):
        if shared & {s.where for s in _nearest(settings, rival, arrays) if not _owns(s.name, rival.path)}:
            whose = f"that of {'.'.join(array.path)} or of the longer {'.'.join(rival.path)}"
            return replace(grid, no_rate=f"its rate of {' or '.join(map(str, rates))} could be {whose}")
    return replace(grid, rates=rates)


def _side_by_side(arrays: list[_Variable], grids: dict[Where, Grid]) -> Iterator[list[_Variable]]:
    """Those of one struct, length and rate, but never two matrices. Each set gets the nearest time vector."""
    groups: dict[tuple[str, int, object], list[_Variable]] = {}
    for array in (array for array in arrays if not array.is_time):
        home, grid = ".".join(array.where), grids[array.path]
        if len(grid.names) == 1 and _STRUCT_OF_ONE_LEAD.search(home):
            home = home.rstrip("0123456789")
        elif len(grid.names) == 1 and kind_of(grid.names[0]) == Kind.ABDOMINAL and re.search(r"\b\d+$", home):
            home = ".".join(array.where[:-1])
        groups.setdefault((home, len(array.value), grid.rates), []).append(array)
    for (_, length, _), group in groups.items():
        matrices = [[array] for array in group if array.value.shape[1] > 1]
        vectors = [array for array in group if array.value.shape[1] == 1]
        for members in filter(None, [group] if len(matrices) < 2 else [*matrices, vectors]):
            times = [time for time in arrays if time.is_time and len(time.value) == length]
            times = [time for time in times if time.where == members[0].where[: len(time.where)]]
            yield [time for time in times if time.where == max(other.where for other in times)] + members


def _rises(array: _Variable) -> bool:
    """True of times and of lists of beats, to which the leads' unit and rate do not apply."""
    return array.value.shape[1] == 1 and bool(np.all(array.value[1:] > array.value[:-1]))


def _are_samples(value: np.ndarray, longest: int) -> bool:
    length, is_table = max(value.shape, default=1), value.squeeze().ndim in (1, 2)
    return length == longest or (is_table and length >= MIN_SAMPLES and value.size / length <= MAX_CHANNELS)


def _settings(key: re.Pattern[str], variables: list[_Variable]) -> list[_Variable]:
    found = (variable for variable in variables if key.search(label_words(variable.name)))
    return [v._replace(name=key.sub("", label_words(v.name)).strip()) for v in found][: 4 * MAX_CHANNELS]


def _intervals(top: Struct) -> Iterator[_Variable]:
    """AcqKnowledge gives the inter-sample interval in place of a rate."""
    for where, fields in structs_in(top):
        interval, unit_s = fields.get("isi"), seconds_per("".join(texts_of(fields.get("isi_units"))))
        if unit_s and isinstance(interval, np.ndarray) and interval.dtype.kind in "iuf":
            yield _Variable(where, "", np.round(1 / (interval * unit_s), 6))


def _owns(owner: str, path: Where) -> bool:
    """Whether the words "abd" of `fs_abd` name the array `abdomen.data`."""
    words = label_words(" ".join(path)).split()
    return bool(owner) and all(
        any(word == part or (part.isalpha() and word.startswith(part)) for word in words)
        for part in owner.split()
    )


def _nearest(settings: list[_Variable], array: _Variable, arrays: list[_Variable]) -> list[_Variable]:
    """Those named after the array, or else those of the nearest struct that are no other array's."""
    for depth in reversed(range(len(array.path))):
        # A struct with no samples in it, such as `header`, speaks for the struct that it lies in.
        taken = {other.path[: depth + 1] for other in arrays}
        near = [setting for setting in settings if setting.where[:depth] == array.path[:depth]]
        near = [_moved_up(setting, depth) for setting in near if setting.where[: depth + 1] not in taken]
        own = [setting for setting in near if _owns(setting.name, array.path)]
        if found := own or [s for s in near if not any(_owns(s.name, other.path) for other in arrays)]:
            return found
    return []


def _moved_up(setting: _Variable, depth: int) -> _Variable:
    """`header.accel.fs` as `fs_accel`."""
    owners = [name for name in setting.where[depth:] if kind_of(name) != Kind.UNKNOWN]
    return _Variable(setting.where[:depth], label_words(" ".join([*owners, setting.name])), setting.value)
