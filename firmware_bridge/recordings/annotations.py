"""Reference beats: WFDB annotation files, and lists of numbers."""

import re
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings.contents import UnreadableError, library, printable, reading
from firmware_bridge.recordings.finding import BEAT_SUFFIXES
from firmware_bridge.recordings.recording import Recording
from firmware_bridge.recordings.units import seconds_per

MAX_BYTES = 200_000_000  # a month of beats, as text, with room to spare
_BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")  # the rest mark rhythm, noise and comments
_BEAT_INTERVAL_S = (0.15, 3.0)  # 20 to 400 bpm
_DETECTOR_OVERRUN_S = 1.0  # a detector that pads its input may find a beat just outside it


def find_beats(recording_path: str | Path) -> Path | None:
    """The annotation file beside a recording: `a01.fqrs`, `r01.edf.qrs`, `a01.fqrs.txt` and the like.

    Nothing in such a file says whose heart it follows: in NIFECGDB and MIT-BIH it is the adult's.

    Args:
        recording_path: The recording's file.

    Example:
        find_beats("a01.hea")  # Path("a01.fqrs"), or None if there is none
    """
    path = Path(recording_path)
    names = (
        f"{base}{suffix}{ending}"
        for suffix in BEAT_SUFFIXES
        for base in (path.name, path.stem)
        for ending in ("", ".txt", ".csv")
    )
    return next((path.parent / name for name in names if (path.parent / name).is_file()), None)


def read_beats(path: str | Path, recording: Recording, *, detected: bool = False) -> Floats:
    """Beat times in seconds. Raises `FecgError` unless they rise, fit the recording and could be a heart's.

    A list of whole numbers is sample numbers and any other is seconds, unless a heading gives the unit.

    Args:
        path: A WFDB annotation file, or a list of numbers.
        recording: The recording that the beats belong to.
        detected: True for a detector's beats, of which any number, order and spacing is taken.

    Example:
        beats_s = read_beats("a01.fqrs", open_recording("a01.hea"))
    """
    path = Path(path)
    with reading(path):
        if path.stat().st_size > MAX_BYTES:
            raise UnreadableError("it is too large to be a file of beats")
        content = path.read_bytes()
        text = _as_text(content)
        beats_s = _from_wfdb(path, content, recording) if text is None else _from_list(text, recording)
        if detected:
            beats_s = np.sort(beats_s)
            _check_inside(beats_s, recording, _DETECTOR_OVERRUN_S)
        else:
            _check(beats_s, recording)
    return beats_s


def _as_text(content: bytes) -> str | None:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    return None if b"\0" in content else content.decode("utf-8-sig", "replace")


def _from_wfdb(path: Path, content: bytes, recording: Recording) -> Floats:
    if len(content) % 2 or not content.endswith(b"\0\0") or not path.suffix:
        raise UnreadableError("it is not a WFDB annotation file, or it is cut short")
    with library("a WFDB annotation file", "wfdb") as wfdb:
        annotations = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    is_beat = np.array([symbol in _BEAT_SYMBOLS for symbol in annotations.symbol], bool)
    # Annotations may count in a rate of their own. An overridden rate stretches them with the signal.
    stated_hz = recording.stated_rate_hz or recording.info.rate_hz
    return annotations.sample[is_beat] / (annotations.fs or stated_hz) * stated_hz / recording.info.rate_hz


def _from_list(text: str, recording: Recording) -> Floats:
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("#")]
    heading = lines.pop(0) if lines and re.search(r"[a-df-z]|^\W*e", lines[0], re.IGNORECASE) else ""
    cells = re.split(r"[\s,;]+", lines[0]) if len(lines) == 1 else [line.replace(",", ".") for line in lines]
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = float(cell)
        except ValueError:
            raise UnreadableError(f"{printable(cell)!r} is not a number; give one beat a line") from None
    unit_s = next(filter(None, map(seconds_per, re.findall(r"[^\W\d_]+", heading))), None)
    if unit_s is None:
        unit_s = 1 / recording.info.rate_hz if np.all(values == np.rint(values)) else 1.0
    return values * unit_s


def _check(beats_s: Floats, recording: Recording) -> None:
    if not len(beats_s):
        raise UnreadableError("it holds no beats")
    intervals_s = np.diff(beats_s)
    if not np.all(intervals_s > 0):
        raise UnreadableError(f"its positions do not rise at beat {int(np.argmin(intervals_s > 0)) + 2}")
    _check_inside(beats_s, recording)
    if len(intervals_s) and not _BEAT_INTERVAL_S[0] <= np.median(intervals_s) <= _BEAT_INTERVAL_S[1]:
        raise UnreadableError(
            f"its beats are {np.median(intervals_s):.3g} s apart, which no heart's are; check their unit"
        )


def _check_inside(beats_s: Floats, recording: Recording, slack_s: float = 0.0) -> None:
    if len(beats_s) and not -slack_s <= beats_s[0] <= beats_s[-1] <= recording.duration_s + slack_s:
        raise UnreadableError(
            f"its beats run from {beats_s[0]:.1f} to {beats_s[-1]:.1f} s, but {recording.path.name} lasts "
            f"{recording.duration_s:.1f} s; they belong to another recording, rate or unit"
        )
