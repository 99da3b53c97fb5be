"""The figures of summary.json, gathered in flat memory."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from edge.measures import Measurer
from edge.morphology import Morphology, representative
from edge.results import ROW_S, AverageBeat, Beat, Rate, Reason, Results, UterineActivity
from edge.runs.lead_summary import LeadTally, median

WORSE = {"lowest_bpm": min, "last_bpm": min, "last_before_end_s": max, "under_110_s": max, "over_160_s": max}
"""The keys of `outcome`, and how each is chosen between two hearts."""


def second_rate(rate: Rate) -> Rate:
    """The row with the second heart in the place of the first, for whatever takes one heart."""
    return Rate(rate.time_s, rate.second_bpm, rate.maternal_bpm, rate.quality)


class Tally:
    def __init__(self, labels: Sequence[str]) -> None:
        self.heart_changes_s: list[float] = []
        self._leads = LeadTally(labels)
        self._uterine_rows = self._uterine_known = self._contractions = self._irregular_rows = 0
        self.first, self.second = Measurer(), Measurer()
        self._rows = 0
        self._bpm: dict[str, Counter[float]] = {
            "fetal": Counter(),
            "maternal": Counter(),
            "second": Counter(),
        }
        self._reliable_beats: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        self._last_heard: Rate | None = None
        self._losses: dict[Rate, dict[str, float]] = {}
        """Each silence in which the mother was heard as well as before, by the last rate before it."""

    def add(self, results: Results) -> None:
        for notice in results.notices:
            if notice.kind == "heart_changed":
                self.heart_changes_s.append(round(float(notice.time_s), 4))
                self.first.heart_changed(notice.time_s)
                self.second.heart_changed(notice.time_s)
        self._add_beats(results.beats, results.second_beats)
        for rate in results.rates:
            self._add_rate(rate)
        self._add_uterine(results.uterine, len(results.contractions))
        self._leads.add(results.lead_figures)

    def _add_uterine(self, rows: Iterable[UterineActivity], contractions: int) -> None:
        self._contractions += contractions
        for row in rows:
            self._uterine_rows += 1
            self._uterine_known += row.activity is not None

    def _add_beats(self, beats: Sequence[Beat], second_beats: Sequence[Beat]) -> None:
        self.first.add(beats)
        self.second.add(second_beats)
        self._reliable_beats.update(beat.heart for beat in beats if beat.reliable)
        self._reliable_beats.update("second" for beat in second_beats if beat.reliable)

    def _add_rate(self, rate: Rate) -> None:
        self._rows += 1
        self._irregular_rows += bool(rate.irregular)
        for counts, bpm in zip(
            self._bpm.values(), (rate.fetal_bpm, rate.maternal_bpm, rate.second_bpm), strict=True
        ):
            if bpm is not None:
                counts[_as_read(bpm)] += 1
        self.first.add(rates=[rate])
        if self._bpm["second"]:
            self.second.add(rates=[second_rate(rate)])
        if rate.reason:
            self._reasons[rate.reason.value] += 1
        if rate.fetal_bpm is not None:
            self._last_heard = rate
        elif rate.reason == Reason.FETUS_LOST and (last := self._last_heard) and last.fetal_bpm:
            loss = {"start_s": last.time_s, "last_bpm": _as_read(last.fetal_bpm), "duration_s": 0.0}
            self._losses.setdefault(last, loss)["duration_s"] += ROW_S

    def figures(self, end_s: float) -> dict[str, Any]:
        first = self._heart("fetal") | asdict(self.first.outcome(end_s))
        second = None
        if self._bpm["second"]:
            second = self._heart("second") | asdict(self.second.outcome(end_s))
            second["measures"] = asdict(self.second.measures())
        heard = [heart for heart in (first, second) if heart and heart["last_bpm"] is not None]
        return {
            "outcome": {
                key: worse((one[key] for one in heard), default=None) for key, worse in WORSE.items()
            },
            "fetal": first,
            "second_heart": second,
            "heart_changes_s": self.heart_changes_s,
            "fetus_lost": list(self._losses.values()),
            "maternal": self._heart("maternal"),
            "share_without_rate": {reason: self._share(rows) for reason, rows in self._reasons.most_common()},
            "share_irregular": self._share(self._irregular_rows),
            "irregular_s": self._irregular_rows * ROW_S,
            "measures": asdict(self.first.measures()),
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
            "with_rate_s": counts.total() * ROW_S,
            "median_bpm": median(counts),
            "min_bpm": min(counts, default=None),
            "max_bpm": max(counts, default=None),
            "reliable_beats": self._reliable_beats[heart],
        }


def _as_read(bpm: float) -> float:
    """To a tenth, as it reads back from its table."""
    return round(round(float(bpm), 2), 1)


def with_morphology(summary: dict[str, Any], averages: Sequence[Morphology]) -> dict[str, Any]:
    """The summary with the intervals of the run's clearest average, which also give the QRS's width."""
    best, beat = representative(averages), summary.get("average_beat")
    return summary | {
        "morphology": best and best.figures() | {"over_time": [average.figures() for average in averages]},
        **({"average_beat": beat | {"qrs_width_ms": best and best.qrs.ms}} if beat else {}),
    }


def average_beat_to(beat: AverageBeat | None) -> dict[str, Any] | None:
    if beat is None:
        return None
    return {
        "beats": int(beat.beats),
        "qrs_width_ms": None,  # until `with_morphology`
        "r_index": int(beat.r_index),
        "samples": [float(f"{sample:.5g}") for sample in beat.samples],
    }


def average_beat_from(stored: dict[str, Any] | None) -> AverageBeat | None:
    if stored is None:
        return None
    return AverageBeat(
        np.array(stored["samples"]), stored["r_index"], stored["qrs_width_ms"], stored["beats"]
    )
