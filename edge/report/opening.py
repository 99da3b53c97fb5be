"""The head of the first page. How low the rate went and how the run ended come before any usual figure."""

from collections.abc import Iterator
from functools import partial

from edge.report import figures, wording
from edge.report.chart import Chart
from edge.report.ecg import draw_beat
from edge.report.paper import FETAL, GREY, LEFT_CM, SECOND, Section, Sheet, line
from edge.report.phrases import Absent, Row
from edge.runs import SavedRun
from edge.runs.wording import hearts, outcome_rows

OUTCOME_CM, FIGURES_CM = 1.0, 4.3
OUTCOME_LEFTS_CM = (0, 7.4, 12.0, 16.6)
TABLE_CM, BEAT_CM = 8.5, 16.6  # from the left of the body, to the second table and to the beat


def first_lines(sheet: Sheet, run: SavedRun, chart: Chart) -> Iterator[Section]:
    summary, about = run.summary(), wording.about(run)
    yield Section(0.6, lambda sheet, top_cm: sheet.text(LEFT_CM, top_cm + 0.3, about, 8, colour=GREY))
    for name, heart in hearts(summary):
        yield Section(OUTCOME_CM, partial(_draw_outcome, name, outcome_rows(heart)))
    for finding in wording.findings(run, chart):
        yield from (line([(0, text)], bold=True) for text in sheet.wrapped(finding, bold=True))
    if tables := figures.tables(summary):
        tables[0][1].append((Row.MOVEMENTS, str(len(chart.movements))))
        if chart.has_uterine:
            tables[0][1].append((Row.CONTRACTIONS, str(len(chart.contractions))))
        yield Section(FIGURES_CM, partial(_draw_figures, tables[:2], run))
    yield from (line([(0, text)]) for text in sheet.wrapped(wording.remarks(run, chart)))


def second_figures(run: SavedRun) -> Iterator[Section]:
    if tables := figures.tables(run.summary())[2:]:
        yield Section(FIGURES_CM, partial(_draw_figures, tables, None))


def _draw_outcome(heart: str, rows: figures.Rows, sheet: Sheet, top_cm: float) -> None:
    colour = SECOND if heart == Row.SECOND else FETAL
    for left_cm, (name, value) in zip(OUTCOME_LEFTS_CM, rows, strict=True):
        sheet.text(LEFT_CM + left_cm, top_cm + 0.3, figures.titled(name, heart), 7.5, colour=GREY)
        sheet.text(LEFT_CM + left_cm, top_cm + 0.75, value, 10.5, bold=True, colour=colour)


def _draw_figures(
    tables: list[tuple[str, figures.Rows]], beat_of: SavedRun | None, sheet: Sheet, top_cm: float
) -> None:
    top_cm += 0.5
    for left_cm, (title, rows) in zip((LEFT_CM, LEFT_CM + TABLE_CM), tables, strict=True):
        sheet.text(left_cm, top_cm, title, 10, bold=True)
        for row, (name, value) in enumerate(rows):
            row_cm = top_cm + 0.55 + 0.48 * row
            sheet.text(left_cm, row_cm, name, 8.5)
            sheet.text(left_cm + 3.5, row_cm, value, 8.5, bold=value not in list(Absent))
    if beat_of:
        draw_beat(sheet, LEFT_CM + BEAT_CM, top_cm, beat_of.average_beat(), beat_of.unit)
