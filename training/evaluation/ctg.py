"""Accelerations and decelerations against the experts' consensus on FHRMA's heart-rate traces."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from edge.measures import Measures, measure
from edge.results import Rate
from training.evaluation.tables import Figure, Table

TARGET_F = {"deceleration": 0.72, "acceleration": 0.63}
MIN_OVERLAP_S = 5.0

Span = tuple[float, float]


def against_experts(folder: Path) -> Table:
    """The traces are rates already, so no model or engine takes part. F is pooled over the traces."""
    marked: dict[tuple[str, str], list[Span]] = defaultdict(list)
    with (folder / "events.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            marked[row["record"], row["kind"]].append((float(row["start_s"]), float(row["end_s"])))
    rows: list[tuple[str | float, ...]] = []
    totals = {kind: np.zeros(3, int) for kind in TARGET_F}
    for header in sorted(folder.glob("*.hea")):
        measures = _measure(header)
        cells: list[str] = []
        for kind, episodes in zip(TARGET_F, (measures.decelerations, measures.accelerations), strict=True):
            found, theirs = [(e.start_s, e.end_s) for e in episodes or ()], marked[header.stem, kind]
            counts = len(theirs), len(found), count_hits(found, theirs)
            totals[kind] += counts
            cells += map(str, counts)
        rows.append((header.stem, *cells))
    rows.append(("All", *(str(count) for counts in totals.values() for count in counts)))
    figures = []
    for kind, (experts, ours, hits) in totals.items():
        figures += [
            Figure(f"F, {kind}s", 2 * hits / max(1, experts + ours), least=TARGET_F[kind]),
            Figure("  sensitivity", hits / max(1, experts)),
            Figure("  PPV", hits / max(1, ours)),
        ]
    columns = ("Record", "Experts' decelerations", "Found", "Hits", "Experts' accelerations", "Found", "Hits")
    return Table(f"Episodes against experts: {folder.parent.name}/{folder.name}", columns, rows, figures)


def count_hits(found: Sequence[Span], marked: Sequence[Span]) -> int:
    """Pairs that overlap by more than 5 s, one to one."""
    hits, left = 0, sorted(marked)
    for start_s, end_s in sorted(found):
        for span in left:
            if min(end_s, span[1]) - max(start_s, span[0]) > MIN_OVERLAP_S:
                left.remove(span)
                hits += 1
                break
    return hits


def _measure(header: Path) -> Measures:
    record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["FHR"])
    rates_bpm = np.nan_to_num(record.p_signal[:, 0]).tolist()  # 0 is no signal
    return measure((), (Rate(row / record.fs, bpm or None, None, 1.0) for row, bpm in enumerate(rates_bpm)))
