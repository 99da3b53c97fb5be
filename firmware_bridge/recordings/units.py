"""Units as files spell them."""

import re

# Micro as typed, then as it arrives from a mismatched code page: UTF-8, DOS and Shift-JIS read as
# Windows-1252, or lost altogether.
_MICRO = re.compile("^(micro|mc|mu|μ|âμ|î¼|æ|ƒê|\x83ê|\ufffd+|\\?)")
_UV_PER_UNIT = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_WORDS = (
    ("^nano", "n"),
    ("^milli", "m"),
    ("volts?$", "v"),
    ("sec(ond)?s?$", "s"),
    ("^min(ute)?s?$", "min"),
    ("^(hours?|hrs?)$", "h"),
)
_COUNTS = {"count", "counts", "adu", "adc", "lsb", "raw", "au", "a.u.", "nu", "bits", "digital", "no_units"}
_OTHER_QUANTITIES = {
    "g", "mg", "m/s2", "m/s^2", "m/s²", "dps", "deg/s", "°/s", "rad/s", "bpm", "1/min", "hz", "%", "mmhg",
    "kpa", "c", "°c", "degc", "ohm", "kohm", "ω", "kω", "db", "dbm", "boolean", "ohms", "kohms", "gauss",
    "local_flux", "ut", "degrees", "celsius", "pa", "hpa", "cmh2o", "kg", "l/s", "usiemens",
}  # fmt: skip


def _plain(unit: str) -> str:
    """Case carries nothing here: nobody records an ECG in megavolts."""
    unit = _MICRO.sub("u", re.sub(r"[ ()\[\]'\"]", "", unit.casefold()))
    for word, symbol in _WORDS:
        unit = re.sub(word, symbol, unit)
    return unit


def microvolts_per(unit: str) -> float | None:
    return _UV_PER_UNIT.get(_plain(unit))


def seconds_per(unit: str) -> float | None:
    return _SECONDS_PER_UNIT.get({"millis": "ms", "micros": "us"}.get(unit.casefold(), _plain(unit)))


def is_counts(unit: str) -> bool:
    return _plain(unit) in _COUNTS


def is_other_quantity(unit: str) -> bool:
    """True for the units of what is recorded beside an ECG: movement, pressure, rates, temperature."""
    return _plain(unit) in _OTHER_QUANTITIES


def is_unit(text: str) -> bool:
    return bool(microvolts_per(text) or seconds_per(text)) or is_counts(text) or is_other_quantity(text)
