"""The rows of leads.csv summed up for each lead, in flat memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from edge.results import LeadFigures
from edge.runs.tables import INTERFERENCE_FIGURES, LEAD_FIGURES, STATES, lead_figure, significant

FIGURES = (*LEAD_FIGURES, *INTERFERENCE_FIGURES)


def median(counts: Counter[float]) -> float | None:
    """The lower median of counted values."""
    seen, half = 0, counts.total() / 2
    for value in sorted(counts):
        seen += counts[value]
        if seen >= half:
            return value
    return None


class LeadTally:
    def __init__(self, labels: Sequence[str]) -> None:
        self._labels = labels
        self._states: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self._values: defaultdict[tuple[int, str], Counter[float]] = defaultdict(Counter)

    def add(self, rows: Iterable[LeadFigures]) -> None:
        for row in rows:
            self._states[row.lead][row.state] += 1
            for name in FIGURES:
                if (value := lead_figure(row, name)) is not None:
                    self._values[row.lead, name][value] += 1

    def figures(self) -> dict[str, Any]:
        leads = [self._lead(number, label) for number, label in enumerate(self._labels) if self._states]
        heard = [lead for lead in leads if lead["fetal_to_noise"]]
        # Weighted by time, so that an electrode which heard well and then fell off is not the best.
        best = max(heard, key=lambda lead: lead["fetal_to_noise"] * (1 - lead["share_off"]), default=None)
        return {"lead_figures": leads, "best_lead": best["lead"] if best else None}

    def _lead(self, number: int, label: str) -> dict[str, Any]:
        states = self._states[number]
        medians = {name: median(self._values[number, name]) for name in FIGURES}
        fetal, noise = medians["fetal_uv"], medians["noise_uv"]
        return {
            "lead": label,
            **{f"share_{state}": round(states[state] / max(states.total(), 1), 4) for state in STATES},
            **medians,
            "fetal_to_noise": significant(fetal / noise) if fetal is not None and noise else None,
        }
