"""A user's folders of recordings: what can be learned from them, and what is left out and why."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.dsp.arrays import runs, zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from edge.engine.engine import MAX_LEADS
from edge.engine.maternal.cancel import cancel_maternal
from edge.engine.maternal.detect import detect_maternal
from edge.models.extractor import Extractor, sha256_of
from edge.models.features import high_pass
from edge.models.registry import load_model
from edge.results import RATE_HZ
from firmware_bridge.blocks import Flags, Floats
from firmware_bridge.recordings import Recording, find_beats, find_recordings, open_recording, read_beats
from training.data.labels import Labels, find_mother, on_mother, stretches
from training.data.labour import Annotated, take_apart
from training.data.mixtures import FETAL_OVER_NOISE, usual_height

SHORTEST_S = 12  # a scene of 8 s, played up to 1.3 times as fast
LONGEST_S = 60  # leads are judged anew this often, since a fetus moves and electrodes lift
MOST_MISSING = 0.05  # of a lead's samples in a stretch
LONGEST_HOLE = RATE_HZ // 4  # lost packets do not end a stretch
NOTABLE = 0.02  # of a recording with no fetus: a rate for this long is an artefact, or the wrong folder
MOTHERS_SHARE = 0.5  # of the labelled time: with more on her beats, the rest is not believed either
_INDEXES = ("dataset.json", "RECORDS")


@dataclass
class Own:
    """Stretches of filtered leads × samples, in an order that does not depend on the files' names."""

    pregnancies: list[Annotated] = field(default_factory=list)
    backgrounds: list[Floats] = field(default_factory=list)
    """With no fetus."""
    labelled: int = 0
    model_labelled: int = 0
    adults: int = 0
    """These three count the recordings that are used."""
    checksum: str = ""
    """Of their samples and labels."""


class _MothersLabels(FecgError):
    """Stops the training, where any other fault leaves one file out."""


def annotated_paths(folder: Path) -> list[Path]:
    """The recordings in a folder that have reference beats beside them."""
    paths = [path for path in find_recordings([folder]) if find_beats(path)]
    if not paths:
        raise FecgError(
            f"{folder}: no recording here has fetal beat annotations beside it, such as NAME.fqrs"
        )
    return paths


def load_own(data: Path | None, noise: Path | None, say: Callable[[str], None]) -> Own:
    """`say` is told, a line for each file, what is taken from it or why nothing is."""
    reader = _Reader(say)
    if data:
        reader.read(data, reader.pregnancy)
    if noise:
        reader.read(noise, reader.adult)
    return reader.result()


@dataclass(frozen=True)
class _Taken:
    """What one recording gives."""

    note: str
    pregnancies: tuple[Annotated, ...] = ()
    backgrounds: tuple[Floats, ...] = ()
    labels: bytes = b""
    """The reference beats, or the checksum of the model that found the beats."""
    by_model: bool = False


class _Reader:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._taken: dict[str, tuple[Path, _Taken]] = {}
        """The file and what it gives, by the checksum of its samples."""

    @cached_property
    def _model(self) -> Extractor:
        return load_model()

    def read(self, folder: Path, take: Callable[[Recording, Floats], _Taken]) -> None:
        if not folder.exists():
            raise FecgError(f"{folder}: no such folder")
        paths, before, mothers = find_recordings([folder]), len(self._taken), []
        for path in _strays(folder, paths):
            self._say(f"Left out {path}: not one of this folder's recordings")
        for path in paths:
            try:
                recording = open_recording(path)
                samples = recording.read()
                key = hashlib.sha256(samples.tobytes() + repr(recording.info.rate_hz).encode()).hexdigest()
                if key in self._taken:
                    raise FecgError(f"it is the same signal as {self._taken[key][0]}")
                taken = take(recording, zero_gaps(condition_whole(samples, recording.info.rate_hz)))
            except _MothersLabels as error:
                mothers.append(str(error))
            except FecgError as error:
                self._say(f"Left out {path}: {str(error).removeprefix(f'{path}: ')}")
            else:
                self._taken[key] = path, taken
                for line in (f"{path}: {taken.note}", *recording.warnings):
                    self._say(line)
        if mothers:
            raise FecgError(
                f"these beats are the mother's, and would teach the network to show her pulse as a fetus's: "
                f"{', '.join(mothers)}. Give recordings with no fetus as --noise. "
                "Beside a pregnancy, remove the file of beats, and it will be model-labelled"
            )
        if len(self._taken) == before:
            raise FecgError(f"{folder}: nothing here can be learned from, for the reasons above")

    def pregnancy(self, recording: Recording, leads: Floats) -> _Taken:
        _check_length(recording)
        if reference := find_beats(recording.path):
            labels = Labels.from_reference(read_beats(reference, recording), leads.shape[1])
        elif recording.info.leads > 1:
            labels = Labels.from_engine(recording, self._model, leads.shape[1])
        else:
            raise FecgError("it has no fetal beats beside it, and one lead is too few to be model-labelled")
        hers = on_mother(leads, labels.beats_s) & labels.known
        if reference and hers.sum() > MOTHERS_SHARE * labels.known.sum():
            raise _MothersLabels(str(reference))
        spans = _spans(labels.known & ~hers)
        if not spans:
            beats = "annotated fetal beats" if reference else "beats that the engine finds reliable"
            raise FecgError(f"it has no {SHORTEST_S} s of {beats} in a row")
        kept = [one for span in spans if (one := _stretch(recording.name, leads, labels.beats_s, *span))]
        if not kept:
            raise FecgError("no lead shows a fetal QRS at its beats; check that they are this recording's")
        how = f"labelled by {reference.name}" if reference else "model-labelled"
        note = f"{_used([one.leads for one in kept], recording)}, {how}"
        if hers.any():
            note += f"; in {hers.sum() / RATE_HZ:.0f} s the labels follow the mother"
        source = labels.beats_s.tobytes() if reference else str(sha256_of(self._model)).encode()
        return _Taken(note, tuple(kept), labels=source, by_model=not reference)

    def adult(self, recording: Recording, leads: Floats) -> _Taken:
        _check_length(recording)
        if (reference := find_beats(recording.path)) and ".fqrs" in reference.suffixes:
            raise FecgError(f"{reference.name} says that it holds a fetus, which must not be taught as noise")
        gaps = np.zeros(leads.shape[1], dtype=bool)
        for start, stop in runs(np.count_nonzero(leads, axis=0) == 0):
            gaps[start:stop] = stop - start > LONGEST_HOLE
        pieces = (leads[:, start:stop] for start, stop in _spans(~gaps))
        kept = tuple(piece[whole] for piece in pieces if (whole := _whole(piece)).any())
        if not kept:
            raise FecgError(f"no lead has signal for {SHORTEST_S} s in a row")
        note = f"{_used(kept, recording)}, as having no fetus"
        if recording.info.leads <= MAX_LEADS:
            heard = Labels.from_engine(recording, self._model, leads.shape[1]).known.mean()
            if heard >= NOTABLE:
                note += f"; be sure of that, since {self._model.name} shows a fetal rate in {heard:.0%} of it"
        return _Taken(note, backgrounds=kept)

    def result(self) -> Own:
        own, digest = Own(), hashlib.sha256()
        for key, (_, taken) in sorted(self._taken.items()):
            digest.update(key.encode() + hashlib.sha256(taken.labels).digest())
            own.pregnancies += taken.pregnancies
            own.backgrounds += taken.backgrounds
            own.adults += bool(taken.backgrounds)
            own.model_labelled += taken.by_model
            own.labelled += bool(taken.pregnancies) and not taken.by_model
        own.checksum = digest.hexdigest()
        return own


def _strays(folder: Path, recordings: list[Path]) -> Iterator[Path]:
    """What lies in the folder and belongs to none of its recordings. Hidden files are passed over."""
    if not folder.is_dir() or folder in recordings:
        return
    for entry in sorted(folder.iterdir()):
        ours = (path for path in recordings if path.parent == folder)
        if entry.name.startswith(".") or entry.name in _INDEXES or entry in recordings:
            continue
        if entry.is_dir() and any(entry in path.parents for path in recordings):
            yield from _strays(entry, recordings)
        elif entry.is_dir() or not any(entry.name.startswith(f"{path.stem}.") for path in ours):
            yield entry


def _check_length(recording: Recording) -> None:
    if recording.duration_s < SHORTEST_S:
        raise FecgError(f"{recording.duration_s:.1f} s is too short; {SHORTEST_S} s are needed")


def _used(kept: Sequence[Floats], recording: Recording) -> str:
    return f"{sum(one.shape[1] for one in kept) / RATE_HZ:.0f} of {recording.duration_s:.0f} s"


def _whole(leads: Floats) -> Flags:
    """Which leads have signal nearly throughout."""
    return np.mean(leads == 0, axis=1) <= MOST_MISSING


def _spans(usable: Flags) -> list[tuple[int, int]]:
    return list(stretches(usable, SHORTEST_S * RATE_HZ, LONGEST_S * RATE_HZ))


def _stretch(name: str, leads: Floats, beats_s: Floats, start: int, stop: int) -> Annotated | None:
    """With only the leads on which the fetus shows: a label on any other would teach beats out of noise."""
    leads = leads[:, start:stop]
    beats_s = beats_s[(beats_s >= start / RATE_HZ) & (beats_s < stop / RATE_HZ)] - start / RATE_HZ
    fetal, background = take_apart(leads, beats_s, find_mother)
    heights = np.array([usual_height(lead) if lead.any() else 0.0 for lead in high_pass(fetal)])
    shows = _whole(leads) & (heights >= FETAL_OVER_NOISE[0][0] * noise_rms(background))
    if not shows.any():
        return None
    return Annotated(
        name, leads[shows], fetal[shows], background[shows], beats_s, np.ones(stop - start, bool)
    )


def noise_rms(leads: Floats) -> Floats:
    """Of what is left of each filtered lead in the QRS band, without the mother."""
    return high_pass(cancel_maternal(leads, detect_maternal(leads).beats)).std(axis=1)
