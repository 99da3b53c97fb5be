"""The figures of summary.json, gathered in flat memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from edge.measures import Measurer
from edge.results import AverageBeat, Beat, Rate


class Tally:
    def __init__(self) -> None:
        self._measurer = Measurer()
        self._rows = 0
        self._bpm: dict[str, Counter[float]] = {"fetal": Counter(), "maternal": Counter()}
        self._reliable_beats: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()

    @classmethod
    def of(cls, beats: Iterable[Beat], rates: Iterable[Rate]) -> "Tally":
        tally = cls()
        tally.add(beats, rates)
        return tally

    def add(self, beats: Iterable[Beat], rates: Iterable[Rate]) -> None:
        for beat in beats:
            self._measurer.add(beats=[beat])
            self._reliable_beats[beat.heart] += bool(beat.reliable)
        for rate in rates:
            self._measurer.add(rates=[rate])
            self._rows += 1
            for heart, bpm in (("fetal", rate.fetal_bpm), ("maternal", rate.maternal_bpm)):
                if bpm is not None:
                    self._bpm[heart][round(round(float(bpm), 2), 1)] += 1  # as it reads back from rates.csv
            if rate.reason:
                self._reasons[rate.reason.value] += 1

    def figures(self) -> dict[str, Any]:
        return {
            "fetal": self._heart("fetal"),
            "maternal": self._heart("maternal"),
            "share_without_rate": {reason: self._share(rows) for reason, rows in self._reasons.most_common()},
            "measures": asdict(self._measurer.measures()),
        }

    def _share(self, rows: int) -> float:
        return round(rows / max(self._rows, 1), 4)

    def _heart(self, heart: str) -> dict[str, Any]:
        counts = self._bpm[heart]
        values = sorted(counts)
        middle = np.searchsorted(np.cumsum([counts[value] for value in values]), counts.total() / 2)
        return {
            "share_with_rate": self._share(counts.total()),
            "median_bpm": values[middle] if values else None,
            "min_bpm": min(values, default=None),
            "max_bpm": max(values, default=None),
            "reliable_beats": self._reliable_beats[heart],
        }


def average_beat_to(beat: AverageBeat | None) -> dict[str, Any] | None:
    if beat is None:
        return None
    return {
        "beats": int(beat.beats),
        "qrs_width_ms": round(float(beat.qrs_width_ms), 1),
        "r_index": int(beat.r_index),
        "samples": [float(f"{sample:.5g}") for sample in beat.samples],
    }


def average_beat_from(stored: dict[str, Any] | None) -> AverageBeat | None:
    if stored is None:
        return None
    return AverageBeat(
        np.array(stored["samples"]), stored["r_index"], stored["qrs_width_ms"], stored["beats"]
    )
