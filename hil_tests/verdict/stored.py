"""Dataclasses to JSON and back, under their name and a format version."""

import json
import math
from dataclasses import asdict, is_dataclass
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from boards.errors import FecgError

VERSION = 1

Stored = TypeVar("Stored")


def _format(kind: type) -> str:
    return f"fecg-{kind.__name__.lower()}"


def to_json(stored: Any, **more: object) -> str:
    """On one line."""
    return json.dumps({"format": _format(type(stored)), "version": VERSION, **asdict(stored), **more})


def from_json(kind: type[Stored], text: str | bytes, origin: object) -> Stored:
    """Keys that `kind` lacks are passed over. `origin` is named in errors."""
    try:
        fields = json.loads(text)
        if fields["format"] != _format(kind):
            raise ValueError(fields["format"])
        if fields["version"] > VERSION:
            raise FecgError(
                f"{origin}: written in format {fields['version']}, and the fecg-edge that reads it knows "
                f"only {VERSION}. Upgrade it."
            )
        return _built(kind, fields)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise FecgError(f"{origin}: damaged, or not in the format {_format(kind)}.") from error


def _built(kind: Any, value: Any) -> Any:
    container, inner = get_origin(kind), get_args(kind)
    if container is UnionType:
        return None if value is None else _built(inner[0], value)
    if container is tuple and isinstance(value, list):
        return tuple(_built(inner[0], item) for item in value)
    if container is dict:
        return {key: _built(inner[1], item) for key, item in value.items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)  # a field that an earlier release did not write takes its default
        return kind(**{name: _built(hints[name], item) for name, item in value.items() if name in hints})
    if (type(value) in (int, float) and math.isfinite(value)) if kind is float else type(value) is kind:
        return value
    raise TypeError(value)
