"""The report's pages: the measures and the first strip, further strips two to a page, then any notes."""

import math
import textwrap
import warnings
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages

from boards.errors import FecgError
from edge.measures import Measurer, Measures
from edge.report import wording
from edge.report.beat import draw_beat
from edge.report.paper import BODY_CM, GREY, LEFT_CM, Sheet
from edge.report.strip import Chart, draw_key, draw_strip, strip_s
from edge.results import ROW_S, Reason
from edge.runs import EventKind, SavedRun, open_run
from edge.runs.outputs import whole_file

TITLE = "Fetal heart rate recording"
PAPER_SPEEDS_CM_PER_MIN = (1, 3)
_NOTE_LINES = 34  # to a page


def write_report(run_folder: Path | str, path: Path | str, cm_per_min: int | None = None) -> None:
    """Writes a run's PDF. The paper runs at 1 cm a minute, or at 3 for a run that then fits on one strip."""
    if cm_per_min not in (None, *PAPER_SPEEDS_CM_PER_MIN):
        raise FecgError(f"The paper speed is 1 or 3 cm a minute, not {cm_per_min}.")
    run = open_run(run_folder)
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own style could change the page's size, and so its scale
        matplotlib.rcParams["text.parse_math"] = False  # names and notes are plain text
        matplotlib.rcParams["pdf.fonttype"] = 42  # TrueType, which can be searched and copied
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with whole_file(Path(path)) as file, PdfPages(file, metadata={"Title": TITLE}) as pdf:
            for sheet in sheets(run, cm_per_min):
                pdf.savefig(sheet.figure)
                sheet.figure.clear()


def sheets(run: SavedRun, cm_per_min: int | None) -> Iterator[Sheet]:
    chart, measures, lost_s = _gather(run)
    end_s = max([(len(chart.fetal_bpm) - 1) * ROW_S, *(event.time_s for event in chart.events)])
    speed = cm_per_min or (3 if end_s <= strip_s(3) else 1)
    starts_s = [index * strip_s(speed) for index in range(max(1, math.ceil(end_s / strip_s(speed))))]
    notes = [
        line
        for event in chart.events
        if event.kind == EventKind.MOVEMENT and event.note
        for line in textwrap.wrap(f"{wording.length(event.time_s)}:  {event.note}", 120)
    ]
    pages = 1 + len(starts_s) // 2 + math.ceil(len(notes) / _NOTE_LINES)
    numbers = iter(range(1, pages + 1))

    sheet = _framed(run, next(numbers), pages)
    _draw_summary(sheet, run, chart, measures, lost_s)
    draw_strip(sheet, 10.2, chart, 0.0, speed)
    draw_key(sheet, 19.2, speed)
    yield sheet
    for index in range(1, len(starts_s), 2):
        sheet = _framed(run, next(numbers), pages)
        for top_cm, start_s in zip((1.65, 10.5), starts_s[index : index + 2], strict=False):
            draw_strip(sheet, top_cm, chart, start_s, speed)
        draw_key(sheet, 19.4, speed)
        yield sheet
    for index in range(0, len(notes), _NOTE_LINES):
        sheet = _framed(run, next(numbers), pages)
        sheet.text(LEFT_CM, 2.1, "Notes made with marked movements", 10, bold=True)
        for row, line in enumerate(notes[index : index + _NOTE_LINES]):
            sheet.text(LEFT_CM, 2.8 + 0.48 * row, line)
        yield sheet


def _gather(run: SavedRun) -> tuple[Chart, Measures, Counter[Reason]]:
    measurer = Measurer()
    measurer.add(beats=run.beats())
    fetal, maternal = array("f"), array("f")
    lost_rows: Counter[Reason] = Counter()
    for rate in run.rates():
        measurer.add(rates=(rate,))
        row = round(rate.time_s / ROW_S)
        for column, bpm in ((fetal, rate.fetal_bpm), (maternal, rate.maternal_bpm)):
            column.extend([math.nan] * (row + 1 - len(column)))  # rows that a full disk lost stay a gap
            column[row] = bpm or math.nan
        if rate.reason:
            lost_rows[rate.reason] += 1
    measures = measurer.measures()
    episodes = (*(measures.accelerations or ()), *(measures.decelerations or ()))
    chart = Chart(np.array(fetal), np.array(maternal), measurer.baseline(), episodes, run.events())
    return chart, measures, Counter({why: round(rows * ROW_S) for why, rows in lost_rows.items()})


def _framed(run: SavedRun, page: int, pages: int) -> Sheet:
    """Every page names its run and carries the caution, because pages get separated."""
    sheet = Sheet()
    sheet.text(LEFT_CM, 1.25, TITLE, 15 if page == 1 else 9, bold=True)
    label = f"{wording.shortened(run.name, 40)}   ·   page {page} of {pages}"
    sheet.text(LEFT_CM + BODY_CM, 1.25, label, align="right")
    sheet.text(LEFT_CM, 19.95, wording.CAUTION, 7.5)
    return sheet


def _draw_summary(
    sheet: Sheet, run: SavedRun, chart: Chart, measures: Measures, lost_s: Counter[Reason]
) -> None:
    sheet.text(LEFT_CM, 1.95, wording.about(run), 8, colour=GREY)
    _draw_table(sheet, LEFT_CM, "Heart rate", wording.trace_rows(measures, chart.events))
    _draw_table(sheet, LEFT_CM + 8.3, "Variability", wording.variability_rows(measures))
    draw_beat(sheet, LEFT_CM + 16.6, 3.0, run.average_beat(), run.unit)
    for row, line in enumerate(wording.remarks(run, measures, lost_s, chart.events)):
        sheet.text(LEFT_CM, 8.4 + 0.45 * row, line, 8, colour=GREY)


def _draw_table(sheet: Sheet, left_cm: float, title: str, rows: Sequence[tuple[str, str]]) -> None:
    sheet.text(left_cm, 3.0, title, 10, bold=True)
    for row, (name, value) in enumerate(rows):
        top_cm = 3.65 + 0.58 * row
        absent = value == wording.ABSENT
        sheet.text(left_cm, top_cm, name)
        sheet.text(left_cm + 3.9, top_cm, value, bold=not absent)
