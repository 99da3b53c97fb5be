"""The study file: what a study wants recorded, and its own words. docs/wearer.md has the keys."""

import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from boards.reading import read_profile

VERSION = 1
MOST_CHARACTERS = 600  # more would push the rate off a phone's screen

Words = dict[str, str]
"""One text in each language that the study gave, by language tag. The first stands in for any other."""


@dataclass(frozen=True)
class StudyFile:
    """Whatever the study left out is None. There are no limits or words but the study's own."""

    name: Words
    minutes: float
    call: Words | None = None
    phone: str | None = None
    placement: Words | None = None
    not_heard_after_s: float | None = None
    not_heard_words: Words | None = None
    low_bpm: float | None = None
    high_bpm: float | None = None
    outside_after_s: float | None = None
    outside_words: Words | None = None


_RANGES = {
    "minutes": (0.1, 1440),
    "not_heard_after_s": (15, 3600),  # the first rate takes ten seconds
    "outside_after_s": (0, 3600),
    "low_bpm": (30, 330),
    "high_bpm": (30, 330),
}
# A key is of no use without one of the keys beside it, and the study would wrongly count on it.
_NEEDS = (
    ("not_heard_after_s", "not_heard_words"),
    ("not_heard_words", "not_heard_after_s"),
    ("low_bpm", "outside_words"),
    ("high_bpm", "outside_words"),
    ("outside_after_s", "outside_words"),
    ("outside_words", "outside_after_s"),
    ("outside_words", "low_bpm", "high_bpm"),
)


def load_study_file(path: Path) -> StudyFile:
    """Raises `FecgError`, naming the file and the key, unless all of the file is right."""
    return read_profile(path, "study", "docs/wearer.md", VERSION, lambda _, table: _parse(table))


def _parse(table: dict[str, Any]) -> StudyFile:
    if unknown := sorted(table.keys() - {field.name for field in fields(StudyFile)}):
        raise ValueError(f"{unknown[0]} is not one of its keys")
    for key in ("name", "minutes"):
        if key not in table:
            raise ValueError(f"it must give {key}")
    study = StudyFile(**{key: _checked(key, value) for key, value in table.items()})
    for key, *others in _NEEDS:
        if key in table and table.keys().isdisjoint(others):
            raise ValueError(f"{key} needs {' or '.join(others)}")
    if study.low_bpm and study.high_bpm and study.low_bpm >= study.high_bpm:
        raise ValueError("low_bpm must be under high_bpm")
    return study


def _checked(key: str, value: Any) -> Any:
    if key in _RANGES:
        least, most = _RANGES[key]
        if type(value) not in (int, float) or not least <= value <= most:
            raise ValueError(f"{key} must be a number from {least} to {most}")
        return value
    if key == "phone":
        if not (isinstance(value, str) and re.fullmatch(r"\+?[0-9(][0-9 ().-]{1,28}[0-9]", value)):
            raise ValueError('phone must be a number in quotes, such as "+44 20 7946 0000"')
        return value
    words = value if isinstance(value, dict) and value else {"und": value}  # the tag for "undetermined"
    for language, text in words.items():
        if not re.fullmatch(r"[a-z]{2,3}(-[A-Za-z0-9]{2,8})*", language):
            raise ValueError(f"{key}.{language} must be named by a language, such as {key}.es")
        if not (isinstance(text, str) and text.strip() and len(text) <= MOST_CHARACTERS):
            raise ValueError(f"{key} must be text in quotes, of 1 to {MOST_CHARACTERS} characters")
    return words
