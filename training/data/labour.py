"""Annotated abdominal recordings, such as the labour records, taken apart for training."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.dsp.arrays import cut, lay, trimmed_mean, zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.results import RATE_HZ
from edge.scoring import annotated
from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings import find_beats, open_recording, read_beats

GROUPS = (("r01", "r02", "r05", "r08", "r09"), ("r04", "r07"), ("r03", "r06", "r10", "r12"), ("r11",))
"""The twelve labour records look like four women: validate by group, never by record."""
SCALP_LEAD = "Direct_1"
BEAT_BEFORE, BEAT_AFTER = 60, 130  # samples: P wave to T wave
_BEAT_TAPER = np.minimum(1, 4 * np.hanning(BEAT_BEFORE + BEAT_AFTER))
_PIECE, _MARGIN = 12 * RATE_HZ, 2 * RATE_HZ


@dataclass(frozen=True)
class Annotated:
    """A recording as filtered leads × samples at `RATE_HZ`."""

    name: str
    leads: Floats
    fetal: Floats
    """The running average of the fetal beat, laid at each reference beat: the best target there is."""
    background: Floats
    """The leads with each fetal beat fitted and taken out: a real mother and real noise."""
    beats_s: Floats
    labelled: Flags
    """False where the reference has no beats; those stretches must not be taught as empty."""


def labour_paths(data: Path) -> dict[str, Path]:
    """The labour records by name."""
    train = data / "train"
    paths = {path.stem: path for path in (*train.glob("adfecgdb/*.edf"), *train.glob("silesia/*.hea"))}
    if not paths:
        raise FecgError(f"{train}: no labour records here. Get them with: python -m training fetch")
    return dict(sorted(paths.items()))


def load_scalp(path: Path) -> Floats:
    """A labour record's filtered scalp lead. It is a target, never an input."""
    recording = open_recording(path, leads=SCALP_LEAD)
    return zero_gaps(condition_whole(recording.read(), recording.info.rate_hz))[0]


def load_annotated(path: Path) -> Annotated:
    recording = open_recording(path)
    annotations = find_beats(path)
    if annotations is None:
        raise FecgError(f"{path}: no fetal beat annotations beside it, such as {path.stem}.fqrs")
    beats_s = np.asarray(read_beats(annotations, recording))
    leads = zero_gaps(condition_whole(recording.read(), recording.info.rate_hz))
    labelled = annotated(np.arange(leads.shape[1]) / RATE_HZ, beats_s)
    return Annotated(path.stem, leads, *take_apart(leads, beats_s), beats_s, labelled)


def take_apart(
    leads: Floats,
    beats_s: Floats,
    find_mother: Callable[[Floats, Indices], Indices] = lambda piece, fetal: detect_maternal(piece).beats,
) -> tuple[Floats, Floats]:
    """The `fetal` and the `background` of filtered leads with these fetal beats."""
    beats = np.round(beats_s * RATE_HZ).astype(int)
    fetal, background = np.zeros_like(leads), leads.copy()
    for start in range(0, leads.shape[1], _PIECE):
        origin = max(0, start - _MARGIN)
        piece = leads[:, origin : start + _PIECE + _MARGIN]
        near = beats[(beats >= origin) & (beats < origin + piece.shape[1])] - origin
        if len(near) < 4:
            continue
        residual = cancel_maternal(piece, find_mother(piece, near))
        average = trimmed_mean(cut(residual, near, BEAT_BEFORE, BEAT_AFTER)) * _BEAT_TAPER
        laid = np.zeros_like(piece)
        lay(laid, np.broadcast_to(average, (len(near), *average.shape)), near, BEAT_BEFORE)
        own = slice(start - origin, start - origin + _PIECE)
        fetal[:, start : start + _PIECE] = laid[:, own]
        background[:, start : start + _PIECE] -= (residual - cancel_maternal(residual, near))[:, own]
    return fetal, background
