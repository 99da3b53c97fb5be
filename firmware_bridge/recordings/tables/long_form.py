"""Refuses tables with a row for each lead at each time, which would read as one lead at a higher rate."""

import re
from collections.abc import Sequence

import numpy as np

from firmware_bridge.blocks import MAX_STREAM_LEADS, Floats
from firmware_bridge.recordings.contents import UnreadableError, printable
from firmware_bridge.recordings.leads import Kind, kind_of, label_words
from firmware_bridge.recordings.tables.columns import Columns
from firmware_bridge.recordings.tables.grid import Grid

_CHANNEL_NAME = re.compile(
    r"((ecg|adc) )?(ch|chan|channel|kanal|canal|lead|electrode|sensor|signal|variable|stream|source|device)"
    r"( (id|idx|index|name|label|no|nr|num|number|type))?"
)
_LEAD_NAME = re.compile(r"\b(abd|[afm]?e[ckx]g\b|(ch|channel|lead) \d)")


def check_words(name: str, column: int, cells: Sequence[str], is_head: bool) -> None:
    """A column of text must not name a channel for each row."""
    if not is_head and not _names_channels(name):
        return
    words, codes = np.unique([cell.strip() for cell in cells if cell.strip()], return_inverse=True)
    if len(words) < 2:
        return
    names_a_lead = any(_LEAD_NAME.search(label_words(word)) for word in words.tolist())
    alternates = np.mean(np.diff(codes) != 0) > 0.9 and _takes_turns(codes)
    recurs = len(words) <= MAX_STREAM_LEADS and np.count_nonzero(np.diff(codes)) > len(words)
    if _names_channels(name) or (len(codes) == len(cells) and (alternates or (names_a_lead and recurs))):
        raise _refusal(name, column, words.tolist())


def check_numbers(grid: Grid, columns: Columns, head: Floats) -> None:
    """Nor must a column of small whole numbers. With no name, the signal tells it from a counter."""
    _check_empty_cells(columns, head)
    _check_packets(head[:, [signal.column for signal in columns.signals if not signal.doubt]])
    for column, name in enumerate(grid.names):
        ids = head[:, column]
        if np.any(ids != np.rint(ids)) or not 1 < len(found := np.unique(ids)) <= MAX_STREAM_LEADS:
            continue
        if _names_channels(name):
            # One channel after another. With a time column, that is refused for running backwards.
            in_blocks = columns.time is None and np.count_nonzero(np.diff(ids)) == len(found) - 1
            is_long = in_blocks or _takes_turns(ids, rounds=1)
        else:
            leads = [signal.column for signal in columns.signals if signal.column != column]
            is_long = _takes_turns(ids) and any(_is_smoother_apart(head[:, lead], ids) for lead in leads)
        if is_long and any(signal.column != column for signal in columns.signals):
            raise _refusal(name, column, [f"{number:g}" for number in found])


def _check_empty_cells(columns: Columns, head: Floats) -> None:
    """A logger may give each sensor its own columns, and still its own rows."""
    known = np.isfinite(head[:, [signal.column for signal in columns.signals]])
    often = np.flatnonzero(np.count_nonzero(np.diff(known, axis=0), axis=0) > 20)
    filled = known[:, often].astype(float)
    counts = filled.sum(axis=0)
    for pair in np.argwhere(filled.T @ filled < 0.55 * np.minimum.outer(counts, counts)):
        first, second = (columns.signals[index] for index in often[pair])
        if not first.doubt and kind_of(first.label) != Kind.OTHER:
            raise UnreadableError(
                f"it is in long form: {first.label} and {second.label} are seldom on the same row; "
                "keep only the leads' rows, with all leads on each"
            )


def _check_packets(leads: Floats) -> None:
    """Columns are one lead's samples, not leads, if each row ends where the next begins."""
    if leads.shape[1] > 2 and len(leads) > 100:
        pairs = (leads[:-1, -1], leads[1:, 0]), (leads[:-1, -1], leads[1:, -1]), (leads[:-1, 0], leads[1:, 0])
        across, *down = (np.nansum(np.abs(later - earlier)) for earlier, later in pairs)
        if across < 0.7 * min(down):
            raise UnreadableError(
                f"each row seems to hold a packet of {leads.shape[1]} samples of one lead; give each a row"
            )


def _names_channels(name: str) -> bool:
    return _CHANNEL_NAME.fullmatch(label_words(name)) is not None


def _takes_turns(ids: np.ndarray, rounds: int = 5) -> bool:
    """Whether a few values come round in the same order, each for as many rows as the last time."""
    starts = np.flatnonzero(np.diff(ids)) + 1
    turns, count = np.column_stack([ids[starts[:-1]], np.diff(starts)]), len(np.unique(ids))
    if count > MAX_STREAM_LEADS or len(turns) <= rounds * count:
        return False
    return bool(np.mean((turns[count:] == turns[:-count]).all(axis=1)) > 0.7)


def _is_smoother_apart(lead: Floats, ids: Floats) -> bool:
    """Also, rows two apart must differ little more than neighbours, or this is one lead with mains hum."""
    apart = lead[np.argsort(ids, kind="stable")]
    steps = (np.abs(step) for step in (np.diff(lead), lead[2:] - lead[:-2], np.diff(apart)))
    one, two, own = (np.nansum(step) / max(1, np.count_nonzero(step > 0)) for step in steps)
    return bool(own < 0.7 * one and (two < 1.5 * one or np.mean(np.diff(ids) == 0) > 0.4))


def _refusal(name: str, column: int, channels: Sequence[str]) -> UnreadableError:
    return UnreadableError(
        f"it is in long form, with a row for each channel: column {name or column + 1} names "
        f"{printable(', '.join(channels))}; pivot it to a row for each sample and a column for each lead"
    )
