"""An adult's beat with cardiologists' marks, shrunk to a fetus's: a scene whose intervals are known."""

import csv
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from firmware_bridge.blocks import Floats
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation.rhythm import make_rhythm
from training.data.transplant import Donor, with_beats

SHRINK = 0.6
SIZE_UV = 25.0  # peak to peak, on the largest lead
BPM, DURATION_S = 130, 180
LEADS = ("i", "ii", "v1", "v2", "v3", "v4", "v5", "v6")  # the eight of the twelve that are independent
FADE_MS = 20.0  # outside the first and the last mark
TIMES_MS = np.arange(-400.0, 401.0)
P_ON, P_END, QRS_ON, QRS_END, T_ON, T_END = range(6)


@dataclass(frozen=True)
class KnownBeat:
    name: str
    samples: Floats
    """Leads × `TIMES_MS`."""
    marks_ms: Floats
    """The start and end of P, QRS and T, each the median over the leads."""

    @property
    def intervals_ms(self) -> dict[str, float]:
        p_on, _, qrs_on, qrs_end, _, t_end = self.marks_ms.tolist()
        return {"pr": qrs_on - p_on, "qrs": qrs_end - qrs_on, "qt": t_end - qrs_on}

    def scaled(self, wave: str, gain: float) -> "KnownBeat":
        """With the P wave, or the ST segment and the T wave, at another size."""
        past_ms = TIMES_MS - self.marks_ms[QRS_END] if wave == "T" else self.marks_ms[QRS_ON] - TIMES_MS
        return replace(self, samples=self.samples * np.interp(past_ms, (0, FADE_MS / 2), (1, gain)))

    def lengthened(self, interval: str, by_ms: float) -> "KnownBeat":
        """With the segment between the QRS and the P or T wave stretched."""
        moved = self.marks_ms.copy()
        if interval == "pr":
            moved[:QRS_ON] -= by_ms
        else:
            moved[T_ON:] += by_ms
        source_ms = TIMES_MS + np.interp(TIMES_MS, moved, self.marks_ms - moved)
        samples = np.array([np.interp(source_ms, TIMES_MS, lead) for lead in self.samples])
        return KnownBeat(self.name, samples, moved)

    def on(self, donor: Donor) -> Floats:
        """Samples × leads at the donor's rate. Its emptied record is repeated as needed."""
        count = round(DURATION_S * donor.rate_hz)
        background = donor.emptied[:count]
        background = np.pad(background, ((0, count - len(background)), (0, 0)), "wrap")
        beats_s = make_rhythm(np.random.default_rng(int(self.name)), BPM, DURATION_S, breath_hz=0.1).times_s
        beat = self.samples[:, :: round(1000 / donor.rate_hz)]
        return with_beats(background, beat, beats_s, donor.rate_hz)


def known_beats(folder: Path) -> list[KnownBeat]:
    """One beat, on four leads drawn by lot, of each LUDB record in sinus rhythm."""
    waves: dict[tuple[str, str], list[tuple[str, int, int]]] = defaultdict(list)
    with (folder / "waves.csv").open() as file:
        for row in csv.DictReader(file):
            waves[row["record"], row["lead"]].append((row["wave"], int(row["onset"]), int(row["offset"])))
    beats = []
    for name in dict.fromkeys(record for record, _ in waves):
        leads = np.random.default_rng(int(name)).choice(LEADS, 4, replace=False).tolist()
        marks = [_whole_beats(waves[name, lead]) for lead in leads]
        if "Rhythm: Sinus" not in (folder / f"{name}.hea").read_text() or not all(map(len, marks)):
            continue
        middle = marks[0][len(marks[0]) // 2, QRS_ON]
        same = np.array([each[np.abs(each[:, QRS_ON] - middle).argmin()] for each in marks])
        recording = open_recording(folder / f"{name}.hea", leads=",".join(leads))
        if np.ptp(same[:, QRS_ON]) < 0.1 * recording.info.rate_hz:
            beats.append(_shrunk(name, recording.read(), recording.info.rate_hz, np.median(same, axis=0)))
    return beats


def _whole_beats(waves: list[tuple[str, int, int]]) -> Floats:
    """Beats × the six marks, for each beat that has all three waves."""
    threes = zip(waves, waves[1:], waves[2:], strict=False)
    return np.array([p[1:] + r[1:] + t[1:] for p, r, t in threes if (p[0], r[0], t[0]) == ("P", "QRS", "T")])


def _shrunk(name: str, samples: Floats, rate_hz: float, marks: Floats) -> KnownBeat:
    centre, ms_per_sample = marks[[QRS_ON, QRS_END]].mean(), SHRINK * 1000 / rate_hz
    marks_ms = (marks - centre) * ms_per_sample
    lead_at = make_interp_spline((np.arange(len(samples)) - centre) * ms_per_sample, samples)
    ends_ms = marks_ms[[P_ON, T_END]] + (-FADE_MS / 2, FADE_MS / 2)
    levels = [lead_at(end_ms + np.arange(-FADE_MS / 2, FADE_MS / 2)).mean(axis=0) for end_ms in ends_ms]
    fade = np.clip(np.minimum(TIMES_MS - ends_ms[0], ends_ms[1] - TIMES_MS) / FADE_MS + 0.5, 0, 1)
    beat = (lead_at(TIMES_MS) - make_interp_spline(ends_ms, levels, k=1)(TIMES_MS)).T * fade
    return KnownBeat(name, beat * SIZE_UV / np.ptp(beat, axis=1).max(), marks_ms)
