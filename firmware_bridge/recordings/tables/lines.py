"""The lines of a text file, whatever wrote it."""

import codecs
import json
import re
from collections.abc import Generator, Sequence
from pathlib import Path

from firmware_bridge.recordings.contents import UnreadableError

MAX_LINE = 65_536  # characters: 512 columns of 128
SHAPE = "a table needs a row for each sample and a column for each lead"
Line = tuple[int, str]
"""Its number from 1, and its text."""

_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; unpack it, or save it as .xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "an old or locked spreadsheet; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x89HDF": "an HDF5 file; save the leads as .npy or CSV",
}
_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_NOTHING = " \ufeff\0\x1a"  # also a second byte-order mark, a power cut's zeros, and DOS's end of file


def read_lines(path: Path) -> Generator[Line, None, None]:
    """Every line that is not blank."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        number = 0
        while line := file.readline(MAX_LINE + 1):
            number += 1
            text = line.rstrip("\n").strip(_NOTHING)
            if len(text) > MAX_LINE:
                raise UnreadableError(f"line {number} is longer than {MAX_LINE:,} characters; {SHAPE}")
            if text:
                yield number, text


def ends_cut(path: Path, last_lines: Sequence[Line]) -> bool:
    """The start of a number is another number. It shows only by being shorter than those above it."""
    *above, last = (re.split(r"[\s,;|]-?", text)[-1].lstrip("-") for _, text in last_lines[-3:])
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8))
        return len(last) < min(map(len, above)) and not file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def _encoding(path: Path) -> str:
    """Digits are the same in every code page, so at worst a wrong one misspells a label."""
    with path.open("rb") as file:
        start = file.read(65_536)
    if (marked := json.detect_encoding(start)) in ("utf-32", "utf-16", "utf-8-sig"):  # by its byte-order mark
        return marked
    for mark, what in _OTHER_FORMATS.items():
        if start.startswith(mark):
            raise UnreadableError(f"it is {what}")
    for encoding, half in (("utf-16-le", 0), ("utf-16-be", 1)):
        letters, zeros = start[half::2], start[1 - half :: 2]
        if zeros.count(0) > 0.9 * len(zeros) and _is_text(letters):
            return encoding
    if not _is_text(start.rstrip(b"\0")):
        remedy = f"a WFDB signal file needs {path.stem}.hea beside it"
        formats = "WFDB, EDF, BDF, XDF, text tables, .xlsx, .npy and .mat can be read"
        raise UnreadableError(f"it is not text; {remedy if path.suffix.lower() == '.dat' else formats}")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _is_text(content: bytes) -> bool:
    return len(content.translate(None, _CONTROLS)) >= 0.99 * len(content)
