"""The report's lists: the hours, the episodes and the notes."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from edge.measures import Episode
from edge.measures.episodes import MIN_CHANGE_BPM
from edge.morphology import Morphology
from edge.report import figures, wording
from edge.report.chart import Chart, HeartTrace, rows_between
from edge.report.paper import BODY_CM, Section, Sheet, line, titled
from edge.report.phrases import (
    CORRECTIONS,
    FALL_COLUMNS,
    HOUR_COLUMNS,
    RISE_COLUMNS,
    SHAPE_COLUMNS,
    Listing,
    Row,
)
from edge.results import ROW_S
from edge.runs.corrections import Correction
from edge.runs.wording import length
from firmware_bridge.blocks import Floats

PageOf = Callable[[float], str]
"""The page whose strip holds a moment."""

NONE = Listing.NONE
HOUR_LEFTS_CM = (0, 1.8, 4.1, 6.1, 7.9, 9.8, 12.5, 15.7, 18.1, 20.6, 22.9)
EPISODE_LEFTS_CM = (0, 1.7, 3.9, 6.0, 7.0)
SHAPE_LEFTS_CM = (0, 1.7, 2.9, 4.1, 5.3)
INDENT_CM = 1.7  # of a note, after its time


def hours(chart: Chart, page_of: PageOf) -> Iterator[Section]:
    edges_s = sorted({0, *chart.clock.ticks_s(0, chart.end_s, 3600), chart.end_s + ROW_S})
    for heart in chart.hearts:
        heading = titled(
            figures.titled(Listing.HOURS, heart.name), zip(HOUR_LEFTS_CM, HOUR_COLUMNS, strict=True)
        )
        for start_s, stop_s in itertools.pairwise(edges_s):
            cells = [chart.clock.label(start_s), *_hour(chart, heart, start_s, stop_s), page_of(start_s)]
            yield line(zip(HOUR_LEFTS_CM, cells, strict=True), heading)


def _hour(chart: Chart, heart: HeartTrace, start_s: float, stop_s: float) -> list[str]:
    def count(times_s: Iterable[float]) -> int:
        return sum(start_s <= time_s < stop_s for time_s in times_s)

    rows, falls = rows_between(start_s, stop_s), heart.measures.decelerations or ()
    rates, levels = (bpm[rows][np.isfinite(bpm[rows])] for bpm in (heart.bpm, heart.baseline_bpm))
    prolonged = count(fall.start_s for fall in falls if fall.prolonged)
    episodes = [
        str(count(rise.start_s for rise in heart.measures.accelerations or ())),
        str(count(fall.start_s for fall in falls))
        + Listing.PROLONGED_COUNT.format(value=prolonged) * bool(prolonged),
    ]
    has_uterine = np.isfinite(chart.uterine[round(start_s) : round(stop_s)]).any()
    return [
        Listing.SHARE.format(value=100 * len(rates) * ROW_S / (stop_s - start_s)),
        _level(levels) if len(levels) else NONE,
        *([f"{rates.min():.0f}", f"{rates.max():.0f}"] if len(rates) else [NONE, NONE]),
        *(episodes if len(levels) else [NONE, NONE]),
        length(np.count_nonzero(chart.irregular[rows]) * ROW_S)
        if len(rates) and heart is chart.hearts[0]
        else NONE,
        str(count(one.peak_s for one in chart.contractions)) if has_uterine else NONE,
        str(count(event.time_s for event in chart.movements)),
    ]


def _level(baseline_bpm: Floats) -> str:
    """A baseline that ends far from where it began is given by both, as its median would hide that."""
    first, last = baseline_bpm[[0, -1]]
    return (
        f"{first:.0f} → {last:.0f}"
        if abs(last - first) >= MIN_CHANGE_BPM
        else f"{np.median(baseline_bpm):.0f}"
    )


def episodes(chart: Chart, page_of: PageOf) -> Iterator[Section]:
    def cells(episode: Episode) -> list[str]:
        size = Listing.SIZE.format(change=episode.change_bpm, peak=episode.peak_bpm).replace("-", "−")
        start = chart.clock.label(episode.start_s, seconds=True)
        return [start, size, length(episode.duration_s), page_of(episode.start_s)]

    for heart in chart.hearts:
        falls = [
            [*cells(fall), wording.about_fall(heart, fall)] for fall in heart.measures.decelerations or ()
        ]
        yield from _listed(figures.titled(Row.DECELERATIONS, heart.name), FALL_COLUMNS, falls, across=2)
        rises = [cells(rise) for rise in heart.measures.accelerations or ()]
        yield from _listed(figures.titled(Row.ACCELERATIONS, heart.name), RISE_COLUMNS, rises, across=3)


def shapes(chart: Chart, averages: Sequence[Morphology]) -> Iterator[Section]:
    """The long averages that gave an interval, if the run has several."""
    entries = []
    for one in averages if len(averages) > 1 else ():
        if any(lengths_ms := [one.pr.ms, one.qrs.ms, one.qt.ms]):
            cells = [NONE if ms is None else f"{ms:.0f}" for ms in (*lengths_ms, one.rr_ms)]
            entries.append([chart.clock.label(one.start_s, seconds=True), *cells])
    yield from _listed(Listing.SHAPES, SHAPE_COLUMNS, entries, across=3, lefts_cm=SHAPE_LEFTS_CM)


def _listed(
    title: str,
    columns: Sequence[str],
    entries: Sequence[Sequence[str]],
    across: int,
    lefts_cm: Sequence[float] = EPISODE_LEFTS_CM,
) -> Iterator[Section]:
    def side_by_side(some: Sequence[Sequence[str]]) -> list[tuple[float, str]]:
        return [
            (place * BODY_CM / across + left_cm, cell)
            for place, cells in enumerate(some)
            for left_cm, cell in zip(lefts_cm, cells, strict=False)
        ]

    heading = titled(title, side_by_side([columns] * min(across, len(entries))))
    for first in range(0, len(entries), across):
        yield line(side_by_side(entries[first : first + across]), heading)


def notes(sheet: Sheet, chart: Chart, corrections: Sequence[Correction]) -> Iterator[Section]:
    """The wearer's notes, and then the reader's corrections."""
    for title, entries in (
        (Listing.NOTES, [(event.time_s, event.note) for event in chart.movements if event.note]),
        (Listing.CORRECTIONS, sorted((one.start_s or one.time_s, _told(one)) for one in corrections)),
    ):
        heading = titled(title)
        for time_s, note in entries:
            for row, text in enumerate(sheet.wrapped(note, BODY_CM - INDENT_CM)):
                time = "" if row else chart.clock.label(time_s, seconds=True)
                yield line([(0, time), (INDENT_CM, text)], heading)


def _told(one: Correction) -> str:
    what = CORRECTIONS[one.kind].format(length=length(one.stop_s - one.start_s))
    whose = Row.SECOND if one.heart == "second" else ""
    return f"{figures.titled(what, whose)}. By {one.who}, {one.at[:10]}. {one.note}".strip()
