"""Acquisition boards as data: one TOML file each, checked when it is read. docs/boards.md lists the keys."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID

from boards.errors import FecgError
from boards.reading import read_profile

FORMAT_VERSION = 1
DEFAULT_BOARD = "fecg"
BUILT_IN = Path(__file__).with_name("profiles")
CYTON_GAINS = (1, 2, 4, 6, 8, 12, 24)
MOVESENSE_RATES_HZ = (200, 250, 256, 500, 512)  # it also offers 125 and 128, too slow for a fetal QRS


@dataclass(frozen=True)
class SerialSettings:
    baud: int
    usb_ids: tuple[str, ...] = ()
    """`vvvv:pppp` of the USB adapters that suggest this board."""


@dataclass(frozen=True)
class BleSettings:
    service: str
    write: str
    notify: str
    name_prefix: str = ""


@dataclass(frozen=True)
class Profile:
    name: str
    description: str
    protocol: str
    serial: SerialSettings | None = None
    ble: BleSettings | None = None
    labels: tuple[str, ...] | None = None
    leads: str | None = None
    """The leads to use when the user names none, written as for `--leads`."""
    rate_hz: float | None = None
    gain: int | None = None
    uv_per_count: float | None = None
    rails: tuple[float, float] | None = None
    counter_period: int | None = None
    """When set, the first number on each line counts samples and wraps here."""


Rule = tuple[Callable[[Any], bool], str]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")


def _is_uuid(value: object) -> bool:
    try:
        return isinstance(value, str) and str(UUID(value)) == value
    except ValueError:
        return False


def _list_of(check: Callable[[Any], object]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(check(item) for item in value)


def _one_of(*choices: object) -> Rule:
    return lambda value: not isinstance(value, bool) and value in choices, f"one of {list(choices)}"


_TEXT: Rule = (lambda value: isinstance(value, str) and bool(value.strip()), "text")
_POSITIVE: Rule = (lambda value: _is_number(value) and value > 0, "a number above zero")
_WHOLE: Rule = (lambda value: type(value) is int and value > 1, "a whole number above one")
_TABLE: Rule = (lambda value: isinstance(value, dict), "a table")
_UUID: Rule = (_is_uuid, "a 128-bit UUID in lower case")
_RAILS: Rule = (
    lambda value: _list_of(_is_number)(value) and len(value) == 2 and value[0] < value[1],
    "[lowest, highest] in counts",
)
_USB_IDS: Rule = (
    _list_of(lambda item: isinstance(item, str) and re.fullmatch(r"[0-9a-f]{4}:[0-9a-f]{4}", item)),
    'a list like ["0403:6015"]',
)
_LABELS: Rule = (
    lambda value: _list_of(_TEXT[0])(value) and 0 < len(set(value)) == len(value),
    "a list of different names",
)

# For each protocol, the keys that it needs and those that it allows.
_PROTOCOL_KEYS: dict[str, tuple[dict[str, Rule], dict[str, Rule]]] = {
    "fecg": ({}, {"serial": _TABLE, "ble": _TABLE}),
    "cyton": ({"serial": _TABLE, "gain": _one_of(*CYTON_GAINS)}, {}),
    "movesense": ({"ble": _TABLE, "rate_hz": _one_of(*MOVESENSE_RATES_HZ)}, {}),
    "lines": (
        {},
        {
            "serial": _TABLE,
            "ble": _TABLE,
            "rate_hz": _POSITIVE,
            "uv_per_count": _POSITIVE,
            "rails": _RAILS,
            "counter_period": _WHOLE,
        },
    ),
}


def user_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "fecg" / "boards"


def profile_files() -> dict[str, Path]:
    """Every profile by name. A user's file hides the built-in one of the same name."""
    paths = (path for folder in (BUILT_IN, user_folder()) for path in sorted(folder.glob("*")))
    return {path.stem: path for path in paths if path.suffix.lower() == ".toml"}


def readable_profiles() -> tuple[list[Profile], list[FecgError]]:
    """The sound profiles, the default first, and what is wrong with the others."""
    profiles, errors = [], []
    for name in sorted(profile_files(), key=lambda name: (name != DEFAULT_BOARD, name)):
        try:
            profiles.append(load_profile(name))
        except FecgError as error:
            errors.append(error)
    return profiles, errors


def load_profile(name_or_path: str | Path) -> Profile:
    files = profile_files()
    path = files.get(str(name_or_path), Path(name_or_path))
    if str(name_or_path) not in files and path.suffix.lower() != ".toml":
        raise FecgError(f"{name_or_path}: no such board. Choose one of {', '.join(files)}, or a .toml file.")
    return read_profile(path, "board", "docs/boards.md", FORMAT_VERSION, _parse)


def _parse(name: str, table: dict[str, Any]) -> Profile:
    common = {"protocol": _one_of(*_PROTOCOL_KEYS), "description": _TEXT}
    _check({key: table[key] for key in common if key in table}, common, {})
    needed, allowed = _PROTOCOL_KEYS[table["protocol"]]
    _check(table, common | needed, allowed | {"labels": _LABELS, "leads": _TEXT})
    if not {"serial", "ble"} & table.keys():
        raise ValueError("it needs a [serial] or a [ble] table")
    if "serial" in table:
        _check(table["serial"], {"baud": _WHOLE}, {"usb_ids": _USB_IDS}, "serial.")
        table["serial"] = SerialSettings(**_frozen(table["serial"]))
    if "ble" in table:
        uuids = dict.fromkeys(("service", "write", "notify"), _UUID)
        _check(table["ble"], uuids, {"name_prefix": _TEXT}, "ble.")
        table["ble"] = BleSettings(**table["ble"])
    return Profile(name, **_frozen(table))


def _check(
    table: dict[str, Any], needed: dict[str, Rule], allowed: dict[str, Rule], within: str = ""
) -> None:
    rules = needed | allowed
    for key, value in table.items():
        if key not in rules:
            raise ValueError(f"{within}{key} is not a key here (only {', '.join(rules)})")
        accepts, expected = rules[key]
        if not accepts(value):
            raise ValueError(f"{within}{key} must be {expected}, not {value!r}")
    if missing := [key for key in needed if key not in table]:
        raise ValueError(f"{within}{missing[0]} is missing")


def _frozen(table: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}
