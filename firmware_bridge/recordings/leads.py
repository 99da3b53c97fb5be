"""Which signals are abdominal leads, and what `--leads` means."""

import re
import unicodedata
from collections.abc import Sequence
from enum import StrEnum

from boards.errors import FecgError

LeadChoice = str | Sequence[int | str] | None


class Kind(StrEnum):
    ABDOMINAL = "abdominal"
    UNKNOWN = "not labelled abdominal"
    STANDARD = "standard ECG lead"
    SCALP = "scalp"
    CHEST = "chest"
    OTHER = "not an ECG"


_OTHER_SENSORS = (
    r"\b(acc|acce\w+|acc[xyz]|acel\w+|beschleunigung\w*|[agm]?[xyz] axis|[agm][xyz]|g[yi]r\w*|magn\w*|mag|imu"
    r"|motion|quat\w*|temp|temperat\w+|batt?|batter\w+|vbat\w*|resp\w*|rsp|breath\w*|atmung|atem|toco\w*|uc"
    r"|ua|iup|[fm]?hr|bpm|heart rate|pulse|spo|pleth|ppg|bvp|eda|gsr|pressure|baro\w*|force|audio|sound|mic"
    r"|microphone|f?pcg|phono\w*|doppler|video|display|rssi|impedance|(ext|int) exp)\b"
)
_BOOKKEEPING = (
    r"\b(mark\w*|events?|trig\w*|status|flags?|annotations?|notes?|comments?|lead off|loff|quality|counter"
    r"|index|packet|package|seq\w*|time\w*|date\w*|not used|(digital|analog) channel|other|aux\w*|crc"
    r"|checksum|thresh\w*|ibi|rr|beats?|millis|micros|uptime|heap|lo (plus|minus|[pmn]))\b|^(min|max|lo)$"
)
# Matched against a label's words, without accents. The first match wins: "abdomen accel x" is no lead.
_PATTERNS = (
    (Kind.OTHER, f"{_OTHER_SENSORS}|{_BOOKKEEPING}"),
    (Kind.SCALP, r"\b(direct|direkt|scalp|skalp|kopfschwarte|fse|decg)"),
    (
        Kind.CHEST,
        r"\b(th?ora[xckq]|thor\b|chest|precordi|pectoral|br[uoy]st|borst|poitrine|pecho|peito|petto|piept"
        r"|rinta|klatka|piersi|hrud|mellkas|gogus|груд|торак|στηθ|θωρακ)|胸|가슴|흉부|صدر",
    ),
    (Kind.ABDOMINAL, r"\b(abd|a ?ecg|belly|bauch|addom|vi?entre|barriga|buik|brzu[cs]|живот|абдом)|腹|복부"),
    (Kind.CHEST, r"\b(m ?e[ck]g|matern|mother|mutter|moeder|madre|mere\b|mae\b|matk[ai]|матер)|母"),
    (Kind.STANDARD, r"^(ecg |ekg |lead )?((ml ?)?i{1,3}|a ?v[rlf]|v [1-9]|[xyz])$"),
)
PLACES = (Kind.ABDOMINAL, Kind.CHEST, Kind.SCALP)
_DEFAULT_ORDER = (Kind.ABDOMINAL, Kind.UNKNOWN, Kind.STANDARD)


def label_words(label: str) -> str:
    """`AccelX_2` as `accel x 2`, and `Tórax` as `torax`."""
    letters = "".join(
        letter for letter in unicodedata.normalize("NFKD", label) if not unicodedata.combining(letter)
    )
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFC", letters))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def kind_of(label: str) -> Kind:
    words = label_words(label)
    return next((kind for kind, pattern in _PATTERNS if re.search(pattern, words)), Kind.UNKNOWN)


def names_another_sensor(text: str) -> bool:
    """True of "Accelerometer", but not of "ECG and respiration"."""
    words = label_words(text)
    return bool(re.search(_OTHER_SENSORS, words)) and not re.search(r"\b[af]?e[ckx]g\b", words)


def default_leads(kinds: Sequence[Kind]) -> list[int]:
    """Those labelled abdominal; failing that, those that could be. Never scalp or chest."""
    best = next((kind for kind in _DEFAULT_ORDER if kind in kinds), None)
    return [index for index, kind in enumerate(kinds) if kind == best]


def choose_leads(labels: Sequence[str], leads: LeadChoice = None) -> list[int]:
    """Indices, from 0, of `leads`: numbers from 1, ranges such as `2-4`, or labels in any case."""
    if leads is None:
        chosen = default_leads([kind_of(label) for label in labels])
        if not chosen:
            raise FecgError(f"no abdominal lead among {listing(labels)}; choose with --leads")
        return chosen
    names = leads.split(",") if isinstance(leads, str) else [str(lead) for lead in leads]
    chosen = [index for name in names if name.strip() for index in _find(labels, name.strip())]
    if not chosen:
        raise FecgError(f"--leads names no lead; there are {listing(labels)}")
    if len(set(chosen)) < len(chosen):
        raise FecgError("--leads names a lead twice")
    return chosen


def listing(labels: Sequence[str]) -> str:
    return ", ".join(f"{number} {label}" for number, label in enumerate(labels, 1))


def _find(labels: Sequence[str], name: str) -> Sequence[int]:
    matches = [index for index, label in enumerate(labels) if label.casefold() == name.casefold()]
    number = name if matches else name.casefold().removeprefix("ch")  # a board's leads have these names too
    if span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", number):
        first, last = int(span[1]), int(span[2] or span[1])
        if 1 <= first <= last <= len(labels):
            return range(first - 1, last)
        raise FecgError(f"no lead {name}; --leads counts from 1, and there are {listing(labels)}")
    if len(matches) != 1:
        cause = "several leads are" if matches else "no lead is"
        raise FecgError(f"{cause} labelled {name!r}; give --leads numbers from {listing(labels)}")
    return matches
