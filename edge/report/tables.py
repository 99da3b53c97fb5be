"""The report's lists: the hours, the episodes and the notes."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from edge.measures import Episode
from edge.report import wording
from edge.report.chart import Chart, rows_between
from edge.report.paper import BODY_CM, Section, Sheet, line, titled
from edge.report.phrases import FALL_COLUMNS, HOUR_COLUMNS, RISE_COLUMNS, Listing, Row
from edge.results import ROW_S

PageOf = Callable[[float], str]
"""The page whose strip holds a moment."""

NONE = Listing.NONE
HOUR_LEFTS_CM = (0, 1.8, 4.1, 6.1, 7.9, 9.8, 12.5, 15.7, 18.1, 20.6, 22.9)
EPISODE_LEFTS_CM = (0, 1.7, 3.9, 6.0, 7.0)


def hours(chart: Chart, page_of: PageOf) -> Iterator[Section]:
    heading = titled(Listing.HOURS, zip(HOUR_LEFTS_CM, HOUR_COLUMNS, strict=True))
    edges_s = sorted({0, *chart.clock.ticks_s(0, chart.end_s, 3600), chart.end_s + ROW_S})
    for start_s, stop_s in itertools.pairwise(edges_s):
        cells = [chart.clock.label(start_s), *_hour(chart, start_s, stop_s), page_of(start_s)]
        yield line(zip(HOUR_LEFTS_CM, cells, strict=True), heading)


def _hour(chart: Chart, start_s: float, stop_s: float) -> list[str]:
    def count(times_s: Iterable[float]) -> int:
        return sum(start_s <= time_s < stop_s for time_s in times_s)

    rows, falls = rows_between(start_s, stop_s), chart.measures.decelerations or ()
    rates, levels = (bpm[rows][np.isfinite(bpm[rows])] for bpm in (chart.fetal_bpm, chart.baseline_bpm))
    prolonged = count(fall.start_s for fall in falls if fall.prolonged)
    episodes = [
        str(count(rise.start_s for rise in chart.measures.accelerations or ())),
        str(count(fall.start_s for fall in falls))
        + Listing.PROLONGED_COUNT.format(value=prolonged) * bool(prolonged),
    ]
    has_uterine = np.isfinite(chart.uterine[round(start_s) : round(stop_s)]).any()
    return [
        Listing.SHARE.format(value=100 * len(rates) * ROW_S / (stop_s - start_s)),
        f"{np.median(levels):.0f}" if len(levels) else NONE,
        *([f"{rates.min():.0f}", f"{rates.max():.0f}"] if len(rates) else [NONE, NONE]),
        *(episodes if len(levels) else [NONE, NONE]),
        wording.length(np.count_nonzero(chart.irregular[rows]) * ROW_S) if len(rates) else NONE,
        str(count(one.peak_s for one in chart.contractions)) if has_uterine else NONE,
        str(count(event.time_s for event in chart.movements)),
    ]


def episodes(chart: Chart, page_of: PageOf) -> Iterator[Section]:
    def cells(episode: Episode) -> list[str]:
        size = Listing.SIZE.format(change=episode.change_bpm, peak=episode.peak_bpm).replace("-", "−")
        start = chart.clock.label(episode.start_s, seconds=True)
        return [start, size, wording.length(episode.duration_s), page_of(episode.start_s)]

    falls = [[*cells(fall), wording.about_fall(chart, fall)] for fall in chart.measures.decelerations or ()]
    yield from _listed(Row.DECELERATIONS, FALL_COLUMNS, falls, across=2)
    rises = [cells(rise) for rise in chart.measures.accelerations or ()]
    yield from _listed(Row.ACCELERATIONS, RISE_COLUMNS, rises, across=3)


def _listed(
    title: str, columns: Sequence[str], entries: Sequence[Sequence[str]], across: int
) -> Iterator[Section]:
    def side_by_side(some: Sequence[Sequence[str]]) -> list[tuple[float, str]]:
        return [
            (place * BODY_CM / across + left_cm, cell)
            for place, cells in enumerate(some)
            for left_cm, cell in zip(EPISODE_LEFTS_CM, cells, strict=False)
        ]

    heading = titled(title, side_by_side([columns] * min(across, len(entries))))
    for first in range(0, len(entries), across):
        yield line(side_by_side(entries[first : first + across]), heading)


def notes(sheet: Sheet, chart: Chart) -> Iterator[Section]:
    heading, indent_cm = titled(Listing.NOTES), 1.7
    for event in chart.movements:
        for row, text in enumerate(sheet.wrapped(event.note, BODY_CM - indent_cm) if event.note else ()):
            time = "" if row else chart.clock.label(event.time_s, seconds=True)
            yield line([(0, time), (indent_cm, text)], heading)
