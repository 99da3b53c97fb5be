"""Exports Python's constants to the app, so that none is typed twice.

The app writes `import { STEP } from "python/edge/engine/timing.js"`. This finds every such line, and
writes that module from the Python one of the same path.
"""

import dataclasses
import importlib
import json
import re
import struct
from collections import defaultdict
from enum import EnumMeta
from pathlib import Path

import numpy as np

from boards.errors import FecgError

APP = Path(__file__).with_name("app")
_IMPORT = re.compile(r'import \{([^}]*)\} from "python/([\w/]+)\.js"')


def _plain(value: object) -> object:
    match value:
        case np.ndarray() | np.generic():
            return value.tolist()
        case bytes():
            return list(value)
        case slice():
            return [value.start, value.stop]
        case struct.Struct():
            return {"format": value.format, "size": value.size}
        case EnumMeta():
            return dict(value.__members__)
        case _ if dataclasses.is_dataclass(value) and not isinstance(value, type):
            return dataclasses.asdict(value)
    raise TypeError(f"a {type(value).__name__} has no form in JavaScript")


def _javascript(value: object) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        if value.ndim == 1:
            return f"new Float64Array({json.dumps(value.tolist())})"
        return f"[{', '.join(map(_javascript, value))}]"
    by_name = getattr(value, "_asdict", None)  # JSON would drop a named tuple's names
    return json.dumps(by_name() if by_name else value, default=_plain)


def wanted_constants(source: Path = APP) -> dict[str, set[str]]:
    """The names that the app imports, by the path of their Python module."""
    wanted: dict[str, set[str]] = defaultdict(set)
    for file in source.rglob("*.js"):
        for names, module in _IMPORT.findall(file.read_text(encoding="utf-8")):
            wanted[module] |= {name.split()[0] for name in names.split(",") if name.strip()}
    return wanted


def export_constants(out: Path, source: Path = APP) -> None:
    for path, names in wanted_constants(source).items():
        values = vars(importlib.import_module(path.replace("/", ".")))
        if missing := sorted(names - values.keys()):
            raise FecgError(f"{path}.py has no {', '.join(missing)}. Make the same change in {source}.")
        lines = [f"export const {name} = {_javascript(values[name])};" for name in sorted(names)]
        file = out / f"{path}.js"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("\n".join([f"// Written from {path}.py.", *lines, ""]))
