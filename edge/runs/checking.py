"""What a summary must hold. It is checked once, on opening, so that whatever reads it can trust it."""

from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.runs.layout import MAX_DURATION_S
from edge.runs.summary import WORSE

# A shape is a type, None, a tuple of alternatives, a list of one shape, or a dict of shapes by key. Several
# keys may share an entry, and a key that ends in "?" may be absent. Other keys are passed over.
NUMBER = float
LARGEST = 1e100  # which also keeps out NaN and the infinities
MAYBE = (NUMBER, None)
TEXT = (str, None)

_HEART = {"share_with_rate reliable_beats": NUMBER, "median_bpm min_bpm max_bpm": MAYBE}
_EPISODES = ([{"start_s duration_s peak_bpm change_bpm": NUMBER, "prolonged? ongoing?": bool}], None)
_MEASURES = {"baseline_bpm stv_ms rmssd_ms": MAYBE, "accelerations decelerations": _EPISODES}
_LEAD = {
    "lead": str,
    "share_good share_noisy share_off": NUMBER,
    "fetal_to_noise fetal_uv maternal_uv noise_uv mains_uv weight": MAYBE,
    "interference_uv? interference_period_s?": MAYBE,
}
_OUTCOME = dict.fromkeys(WORSE, MAYBE)
_FINDINGS = {
    "baseline_changes": [{"time_s from_bpm to_bpm": NUMBER}],
    "unseen_dips": [{"start_s duration_s lowest_seen_bpm": NUMBER, "ends_in_silence": bool}],
    "rmssd_is_upper_bound": bool,
    "span_s": [NUMBER],
}
_INTERVALS = {"start_s stop_s beats rr_ms": NUMBER, "pr_ms qrs_ms qt_ms qtc_ms": MAYBE}

EVERY_SUMMARY = {
    "complete notes_escaped? twins_expected?": bool,
    "source model unit": str,
    "duration_s rate_hz": NUMBER,
    "started origin? participant? model_sha256?": TEXT,
    "pregnancy_week?": (int, None),
    "leads": [str],
    "recording?": (
        {"path?": str, "name? unit?": TEXT, "leads?": (str, [str], None), "rate_hz?": MAYBE},
        None,
    ),
    "average_beat?": ({"samples": [NUMBER], "r_index beats": int, "qrs_width_ms": MAYBE}, None),
}
WITH_FIGURES = {
    "fetal maternal": _HEART,
    "share_without_rate": dict,
    "share_irregular?": NUMBER,
    "measures": _MEASURES,
    "uterine?": {"share_known": NUMBER, "contractions": (int, None)},
    "lead_figures?": [_LEAD],
    "best_lead?": TEXT,
}
WITH_OUTCOME = {
    "outcome": _OUTCOME,
    "fetal": _OUTCOME | {"lowest_at_s": MAYBE},
    "measures": _FINDINGS,
    "second_heart": (_HEART | _OUTCOME | {"lowest_at_s": NUMBER, "measures": _MEASURES | _FINDINGS}, None),
    "heart_changes_s": [NUMBER],
    "fetus_lost": [{"start_s duration_s last_bpm": NUMBER}],
    "share_irregular irregular_s": NUMBER,
    "lead_figures": list,
    "morphology": (_INTERVALS | {"over_time": [_INTERVALS]}, None),
}


def check_summary(summary: dict[str, Any], path: Path) -> None:
    """Raises `FecgError` with the first key that is wrong."""
    try:
        _check_all(summary)
    except ValueError as error:
        raise FecgError(f"{path}: damaged, as its key {error}. Analyse the recording again.") from None


def _check_all(summary: dict[str, Any]) -> None:
    _check(summary, EVERY_SUMMARY, "")
    if not 0 <= summary["duration_s"] <= MAX_DURATION_S:
        raise ValueError('"duration_s" is impossible')
    if (beat := summary.get("average_beat")) and not 0 <= beat["r_index"] < len(beat["samples"]):
        raise ValueError('"average_beat.r_index" lies outside the beat')
    if summary.keys() & {"fetal", "measures", "outcome"}:
        _check(summary, WITH_FIGURES, "")
    if "outcome" in summary:
        _check(summary, WITH_OUTCOME, "")
        for heart in ("fetal", "second_heart"):
            if summary[heart] and summary[heart]["median_bpm"] is not None:
                _check(
                    summary[heart],
                    dict.fromkeys([*WORSE, "lowest_at_s", "min_bpm", "with_rate_s"], NUMBER),
                    f"{heart}.",
                )


def _check(value: Any, shape: Any, where: str) -> None:
    for option in shape if isinstance(shape, tuple) else (shape,):
        if isinstance(option, dict) and isinstance(value, dict):
            for keys, inner in option.items():
                for key in keys.split():
                    if (name := key.removesuffix("?")) in value:
                        _check(value[name], inner, f"{where}{name}.")
                    elif name == key:
                        raise ValueError(f'"{where}{key}" is missing')
            return
        if isinstance(option, list) and isinstance(value, list):
            for item in value:
                _check(item, option[0], where)
            return
        if option is NUMBER:
            if type(value) in (int, float) and abs(value) < LARGEST:
                return
        elif type(value) is option or value is option:
            return
    raise ValueError(f'"{where[:-1]}" holds the wrong kind of value')
