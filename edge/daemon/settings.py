"""The settings file. The dataclasses are its schema: a table each, and a key for each field."""

import difflib
import math
import re
import tomllib
from dataclasses import dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, get_args

from boards.errors import FecgError
from edge.core.wear import IDLE_S
from edge.sinks.mqtt_settings import MqttSettings, require

VERSION = 1
MIN_TOKEN, MAX_TOKEN = 16, 128  # characters: the token is all that guards the page on a network


@dataclass(frozen=True)
class MonitorSettings:
    source: str | None = None
    board: str | None = None
    leads: str | None = None
    rate_hz: float | None = None
    uv_per_count: float | None = None
    unit: str | None = None
    model: str | None = None
    backend: str | None = None
    out: Path = Path("runs")
    unattended: bool = False
    """Wait for a board that is not there and for a heart, and exit when the board has long been silent."""
    idle_minutes: float = IDLE_S / 60
    """This long with no heart at all ends a run. 0 is never, for work on a bench."""
    max_disk_gb: float | None = None
    twins: bool = False
    """Two fetal hearts are expected, so hearing only one is said plainly."""

    def __post_init__(self) -> None:
        for name in ("rate_hz", "uv_per_count", "max_disk_gb"):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"{name} must be above zero, not {value}")
        minutes = self.idle_minutes
        require(
            minutes == 0 or 1 <= minutes < math.inf, f"idle_minutes must be 0, or 1 or more, not {minutes}"
        )


@dataclass(frozen=True)
class WebSettings:
    enabled: bool = True
    host: str = "127.0.0.1"
    port: int | None = None
    """None for the usual port, or any other if that is taken."""
    token: str | None = field(default=None, repr=False)
    study: Path | None = None
    """A study file, which makes the page a guided recording."""

    def __post_init__(self) -> None:
        require(self.port is None or 0 <= self.port <= 65535, f"port must be 0 to 65535, not {self.port}")
        require(self.enabled or not self.study, "a study file guides the page, which is switched off")
        require(
            self.token is None
            or bool(re.fullmatch(rf"[A-Za-z0-9_-]{{{MIN_TOKEN},{MAX_TOKEN}}}", self.token)),
            f"token must be {MIN_TOKEN} to {MAX_TOKEN} letters, digits, - or _",
        )


@dataclass(frozen=True)
class LslSettings:
    enabled: bool = False
    name: str = "fecg"
    """The start of each stream's name."""

    def __post_init__(self) -> None:
        require(bool(re.fullmatch(r"[\w.-]+", self.name)), "name must be letters, digits, -, _ or .")


@dataclass(frozen=True)
class Settings:
    version: int = VERSION
    monitor: MonitorSettings = field(default_factory=MonitorSettings)
    web: WebSettings = field(default_factory=WebSettings)
    mqtt: MqttSettings | None = None
    lsl: LslSettings = field(default_factory=LslSettings)

    def overridden(self, **tables: dict[str, Any]) -> "Settings":
        """With the command line's options, by table. None stands for an option that was not given."""
        changed = {
            name: replace(getattr(self, name), **{key: new for key, new in table.items() if new is not None})
            for name, table in tables.items()
        }
        return replace(self, **changed)


def load_settings(path: Path) -> Settings:
    """Paths in the file count from its own folder. An unknown key is refused, as it is usually misspelt."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise FecgError(f"{path}: cannot read the settings ({error.strerror}).") from error
    except ValueError as error:
        raise FecgError(f"{path}: not valid TOML: {error}.") from error
    version = table.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise FecgError(f"{path}: settings version {version} is newer than {VERSION}. Upgrade fecg-edge.")
    try:
        settings: Settings = _build(Settings, table, path.parent)
    except FecgError as error:
        raise FecgError(f"{path}: {error}") from None
    return settings


def _build(schema: Any, table: dict[str, Any], base: Path) -> Any:
    kinds = {entry.name: (get_args(entry.type) or (entry.type,))[0] for entry in fields(schema)}
    for key in table.keys() - kinds.keys():
        near = difflib.get_close_matches(key, kinds, n=1)
        hint = f"Did you mean {near[0]}?" if near else f"Known here: {', '.join(kinds)}."
        raise FecgError(f"{key} is not a setting. {hint}")
    return schema(**{key: _convert(key, value, kinds[key], base) for key, value in table.items()})


def _convert(key: str, value: Any, kind: Any, base: Path) -> Any:
    if is_dataclass(kind):
        require(isinstance(value, dict), f"{key} must be a table, headed [{key}]")
        try:
            return _build(kind, value, base)
        except FecgError as error:
            raise FecgError(f"[{key}] {error}") from None
    if key == "leads" and isinstance(value, list):
        return ",".join(map(str, value))
    accepted, wanted = {
        str: ((str,), "text in quotes"),
        Path: ((str,), "a path in quotes"),
        bool: ((bool,), "true or false"),
        int: ((int,), "a whole number"),
        float: ((int, float), "a number"),
    }[kind]
    require(type(value) in accepted, f"{key} must be {wanted}")
    return base / Path(value).expanduser() if kind is Path else kind(value)
