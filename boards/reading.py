"""What the profiles of boards and of hosts share: a TOML file with a format version."""

import codecs
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from boards.errors import FecgError

Parsed = TypeVar("Parsed")


def read_profile(
    path: Path, kind: str, page: str, newest: int, parse: Callable[[str, dict[str, Any]], Parsed]
) -> Parsed:
    """`parse` gets the profile's name and its other keys, and raises `ValueError` at a bad one."""
    try:
        table = tomllib.loads(_text(path))
        version = table.pop("format_version", None)
        if type(version) is not int or version < 1:
            raise ValueError(f"it must say format_version = {newest}")
        if version > newest:
            raise ValueError(f"format version {version} needs a newer fecg-edge")
        return parse(path.stem, table)
    except OSError as error:
        raise FecgError(f"{path}: cannot read this {kind} profile: {error.strerror}.") from error
    except ValueError as error:
        raise FecgError(f"{path}: bad {kind} profile: {error}. {page} lists the keys.") from error


def _text(path: Path) -> str:
    """Windows editors add a byte-order mark, and PowerShell's `>` writes UTF-16."""
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError("it must be saved as UTF-8") from None
