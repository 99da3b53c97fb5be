"""The figures of summary.json, gathered in flat memory."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from edge.measures import Measurer
from edge.results import AverageBeat, Beat, Rate, Results, UterineActivity
from edge.runs import tables
from edge.runs.lead_summary import LeadTally, median


class Tally:
    def __init__(self, labels: Sequence[str]) -> None:
        self._leads = LeadTally(labels)
        self._uterine_rows = self._uterine_known = self._contractions = self._irregular_rows = 0
        self._measurer = Measurer()
        self._rows = 0
        self._bpm: dict[str, Counter[float]] = {"fetal": Counter(), "maternal": Counter()}
        self._reliable_beats: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()

    @classmethod
    def of(cls, folder: Path, labels: Sequence[str]) -> "Tally":
        """From a run folder's tables."""
        tally = cls(labels)
        tally._add_hearts(tables.read_beats(folder), tables.read_rates(folder))
        tally._add_uterine(tables.read_uterine(folder), len(tables.read_contractions(folder)))
        tally._leads.add(tables.read_lead_figures(folder))
        return tally

    def add(self, results: Results) -> None:
        self._add_hearts(results.beats, results.rates)
        self._add_uterine(results.uterine, len(results.contractions))
        self._leads.add(results.lead_figures)

    def _add_uterine(self, rows: Iterable[UterineActivity], contractions: int) -> None:
        self._contractions += contractions
        for row in rows:
            self._uterine_rows += 1
            self._uterine_known += row.activity is not None

    def _add_hearts(self, beats: Iterable[Beat], rates: Iterable[Rate]) -> None:
        for beat in beats:
            self._measurer.add(beats=[beat])
            self._reliable_beats[beat.heart] += bool(beat.reliable)
        for rate in rates:
            self._measurer.add(rates=[rate])
            self._rows += 1
            self._irregular_rows += bool(rate.irregular)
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
            "share_irregular": self._share(self._irregular_rows),
            "measures": asdict(self._measurer.measures()),
            "uterine": {
                "share_known": round(self._uterine_known / max(self._uterine_rows, 1), 4),
                "contractions": self._contractions if self._uterine_known else None,
            },
            **self._leads.figures(),
        }

    def _share(self, rows: int) -> float:
        return round(rows / max(self._rows, 1), 4)

    def _heart(self, heart: str) -> dict[str, Any]:
        counts = self._bpm[heart]
        return {
            "share_with_rate": self._share(counts.total()),
            "median_bpm": median(counts),
            "min_bpm": min(counts, default=None),
            "max_bpm": max(counts, default=None),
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
