"""The arrays of samples in a .mat file, each with the labels, units and rate that are its own.

An array may lie in a struct or a cell. Its rate, labels and unit are those named after it (`fs_abd`), or else
those of the nearest struct. One `fs` beside arrays of different lengths counts only for the longest.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.recordings.contents import MAX_CHANNELS, UnreadableError, printable
from firmware_bridge.recordings.leads import PLACES, Kind, kind_of, label_words
from firmware_bridge.recordings.matlab.loading import Struct
from firmware_bridge.recordings.tables.arrays import as_rows
from firmware_bridge.recordings.tables.columns import is_time_name
from firmware_bridge.recordings.tables.heading import placed
from firmware_bridge.recordings.tables.stated import StatedRate
from firmware_bridge.recordings.units import seconds_per

Where = tuple[str, ...]
"""The names of the structs that something lies in, from the top."""

MIN_SAMPLES = 800  # a shorter array is too short to analyse at any rate: a list of beats, or a filter
_RATE = re.compile(
    r"\b(fs|sr|srate|sfreq|sampl(e|ing) ?(rate|freq|frequency)|f ?sample)( ?hz)?\b|^rate( hz)?$"
)
_LABELS = re.compile(r"\b((ch|chan|channel|lead|sig|signal) ?)?(labels?|names|titles)\b|^(channels|leads)$")
_OWN_LABEL = re.compile(r"^(name|title)$")
_UNITS = re.compile(r"(?<!isi )\bunits?\b")


@dataclass(frozen=True)
class Array:
    where: Where
    name: str
    rows: np.ndarray
    labels: list[str]
    listed: tuple[str, ...]
    """Labels that should be its own, but are not one for each column."""
    units: list[str]
    rates: tuple[StatedRate, ...]
    rate_source: Where | None
    """Where its rate is stated, unless that is under its own name."""

    @property
    def path(self) -> str:
        return ".".join((*self.where, self.name))


@dataclass(frozen=True)
class _Setting:
    where: Where
    owner: str
    """The rest of its name: "chest" of `fs_chest`."""
    value: np.ndarray


def structs_in(fields: Struct, where: Where = ()) -> Iterator[tuple[Where, Struct]]:
    yield where, fields
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from structs_in(value, (*where, name))


def texts_of(value: object) -> list[str]:
    texts = np.ravel(value if isinstance(value, np.ndarray) else [])
    return [printable(str(text)) for text in texts[: 2 * MAX_CHANNELS]] if texts.dtype.kind == "U" else []


def find_arrays(top: Struct) -> list[Array]:
    """The longest first."""
    variables = [
        (where, name, value)
        for where, fields in structs_in(top)
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.size
    ]
    numeric = [(where, name, value) for where, name, value in variables if value.dtype.kind in "iuf"]
    longest = max((max(value.shape, default=1) for *_, value in numeric), default=0)
    if longest < 2:
        raise UnreadableError("it holds no array of samples")
    found = [
        (where, name, as_rows(value, name))
        for where, name, value in numeric
        if max(value.shape, default=1) == longest or _could_be_samples(value)
    ]
    if sum(rows.shape[1] for *_, rows in found) > MAX_CHANNELS:
        raise UnreadableError(f"it holds over {MAX_CHANNELS} signals; save the leads in a file of their own")

    texts = [(where, name, value) for where, name, value in variables if value.dtype.kind == "U"]
    small = [(where, name, value) for where, name, value in numeric if value.size <= MAX_CHANNELS]
    rates = [*_settings(_RATE, small), *_acqknowledge_rates(top)]
    labels, own_labels, units = (_settings(key, texts) for key in (_LABELS, _OWN_LABEL, _UNITS))
    paths = [(*where, name) for where, name, _ in found]
    homes = {where for where, name, _ in found if not is_time_name(name)}
    arrays = []
    for where, name, rows in sorted(found, key=lambda array: -len(array[2])):
        path, count = (*where, name), rows.shape[1]
        title = [s for s in own_labels if s.where == where and len(homes) > 1]
        lists = [texts_of(s.value) for s in _nearest(labels, path, paths) or title]
        is_alone = sum(other[:-1] == where and not is_time_name(other[-1]) for other in paths) == 1
        given = next((texts for texts in lists if len(texts) == count and (count > 1 or is_alone)), None)
        is_stray = not given and count > 1 and kind_of(" ".join(path)) not in PLACES
        strays = [
            texts for texts in lists if is_stray and all(len(texts) != other.shape[1] for *_, other in found)
        ]
        unit = next((texts_of(s.value) for s in _nearest(units, path, paths)), [])
        unit = unit if len(unit) == count else [unit[0] if len(set(unit)) == 1 else ""] * count
        stated = _nearest(rates, path, paths)
        arrays.append(
            Array(
                where,
                name,
                rows,
                labels=_labels(path, count, given, is_one_of_several=len(homes) > 1),
                listed=tuple(strays[0]) if strays and len(strays[0]) > 1 else (),
                units=[""] * count if is_time_name(name) or _rises(rows) else unit,
                rates=tuple(
                    StatedRate(rate_hz, "" if _owns(s.owner, path) else s.owner)
                    for s in stated
                    for rate_hz in np.unique(s.value[s.value > 0]).astype(float).tolist()
                ),
                rate_source=next((s.where for s in stated if not _owns(s.owner, path)), None),
            )
        )
    return arrays


def _rises(rows: np.ndarray) -> bool:
    """True of times and of lists of beats, to which the leads' unit does not apply."""
    return rows.shape[1] == 1 and bool(np.all(rows[1:] > rows[:-1]))


def _could_be_samples(value: np.ndarray) -> bool:
    shape = value.squeeze().shape
    return len(shape) in (1, 2) and max(shape) >= MIN_SAMPLES and value.size / max(shape) <= MAX_CHANNELS


def _settings(key: re.Pattern[str], variables: list[tuple[Where, str, np.ndarray]]) -> list[_Setting]:
    named = ((where, label_words(name), value) for where, name, value in variables)
    found = [_Setting(where, key.sub("", words).strip(), v) for where, words, v in named if key.search(words)]
    return found[: 4 * MAX_CHANNELS]


def _acqknowledge_rates(top: Struct) -> Iterator[_Setting]:
    """It gives the inter-sample interval."""
    for where, fields in structs_in(top):
        interval, unit_s = fields.get("isi"), seconds_per("".join(texts_of(fields.get("isi_units"))))
        if unit_s and isinstance(interval, np.ndarray) and interval.dtype.kind in "iuf":
            yield _Setting(where, "", np.round(1 / (interval * unit_s), 6))


def _owns(owner: str, path: Where) -> bool:
    """Whether the words "abd" of `fs_abd` name the array `abdomen.data`."""
    words = label_words(" ".join(path)).split()
    return bool(owner) and all(
        any(word == part or (part.isalpha() and word.startswith(part)) for word in words)
        for part in owner.split()
    )


def _nearest(settings: list[_Setting], path: Where, paths: list[Where]) -> list[_Setting]:
    """Those named after the array, or else those of the nearest struct that are no other array's."""
    for depth in reversed(range(len(path))):
        # A struct with no samples in it, such as `header`, speaks for the struct that it lies in.
        near = [
            setting
            for setting in settings
            if setting.where[:depth] == path[:depth]
            and (
                len(setting.where) == depth
                or not any(p[: depth + 1] == setting.where[: depth + 1] for p in paths)
            )
        ]
        near = [_moved_up(setting, depth) for setting in near]
        own = [setting for setting in near if _owns(setting.owner, path)]
        if found := own or [s for s in near if not any(_owns(s.owner, other) for other in paths)]:
            return found
    return []


def _moved_up(setting: _Setting, depth: int) -> _Setting:
    """`header.accel.fs` as `fs_accel`."""
    owners = [name for name in setting.where[depth:] if kind_of(name) != Kind.UNKNOWN]
    return _Setting(setting.where[:depth], label_words(" ".join([*owners, setting.owner])), setting.value)


def _labels(path: Where, count: int, given: list[str] | None, is_one_of_several: bool) -> list[str]:
    """A struct's name is part of a label where it says something, as in `chest.data`."""
    if is_time_name(path[-1]) and count == 1:
        return [path[-1]]
    says_place = kind_of(" ".join(path)) in PLACES
    name = ".".join(path) if is_one_of_several or says_place or path[-1].isdigit() else path[-1]
    if not given:
        return [name] if count == 1 else [f"{name} {number}" for number in range(1, count + 1)]
    is_telling = says_place or (is_one_of_several and kind_of(name) == Kind.OTHER)
    return [placed(label, name) if is_telling else label for label in given]
