"""The report's pages: the figures, a long run's overview, the lists, some ECG and the strips."""

import math
from pathlib import Path

from boards.errors import FecgError
from edge.morphology import representative
from edge.report import paper, tables, wording
from edge.report.chart import read_chart
from edge.report.ecg import excerpts
from edge.report.fonts import folder as font_folder
from edge.report.opening import first_lines, second_figures
from edge.report.overview import overview
from edge.report.paper import BODY_CM, LEFT_CM, Section, Sheet
from edge.report.phrases import NOT_LIVE, Frame, Listing
from edge.report.shape import LongAverage
from edge.report.strip import Strip, draw_key
from edge.runs import SavedRun, open_run
from edge.runs.outputs import whole_file

PAPER_SPEEDS_CM_PER_MIN = (1, 3)
NARROW_STRIP_CM, BESIDE_CM = 9.0, 12.5  # a run that fits the first has its ECG beside it


def write_report(run_folder: Path | str, path: Path | str, cm_per_min: int | None = None) -> None:
    """Writes the PDF of the run in `run_folder` to `path`.

    The paper runs at `cm_per_min`, 1 or 3. By default that is 1, or 3 for a run that then fits on one strip.
    """
    pdf = report_bytes(open_run(run_folder), cm_per_min)
    with whole_file(Path(path)) as file:
        file.write(pdf)


def report_bytes(run: SavedRun, cm_per_min: int | None = None, fonts: Path | None = None) -> bytes:
    """The PDF that `write_report` writes. `fonts` is a folder that holds `edge.report.fonts.FILES`."""
    if cm_per_min not in (None, *PAPER_SPEEDS_CM_PER_MIN):
        raise FecgError(f"The paper speed is 1 or 3 cm a minute, not {cm_per_min}.")
    sheet = Sheet(fonts or font_folder())
    sheet.pdf.set_title(Frame.TITLE.value)
    _draw_pages(sheet, run, cm_per_min)
    return bytes(sheet.pdf.output())


def _draw_pages(sheet: Sheet, run: SavedRun, cm_per_min: int | None) -> None:
    chart = read_chart(run)
    speed = cm_per_min or (3 if chart.end_s <= Strip(chart, 0, 3).stop_s else 1)
    strip_s = Strip(chart, 0, speed).stop_s
    count = max(1, math.ceil(chart.end_s / strip_s))
    strips = [Strip(chart, index * strip_s, speed) for index in range(count if chart.has_rate else 0)]
    drawn = {index: strip.section() for index, strip in enumerate(strips) if not strip.is_blank}
    ecg = [excerpt.section() for excerpt in excerpts(run, chart)]
    narrow = Strip(chart, 0, speed, NARROW_STRIP_CM)
    if strips and chart.end_s <= narrow.stop_s and (beside := next(excerpts(run, chart, BESIDE_CM), None)):
        drawn, ecg = {0: _together(narrow.section(), beside.section())}, ecg[1:]
    opening, notes = list(first_lines(sheet, run, chart)), list(tables.notes(sheet, chart, run.corrections))
    averages = run.morphology()
    if best := representative(averages):
        ecg += [
            LongAverage(best, run.labels, run.unit, chart.clock).section(),
            *tables.shapes(chart, averages),
        ]

    # The first page always shows the trace: whole and small, unless its one strip has room there.
    fits = count == 1 and strips and len(paper.paginate([*opening, *drawn.values()])) == 1
    whole = [] if fits or Strip(chart, 0, speed, BODY_CM * count).is_blank else [overview(chart)]
    second = list(second_figures(run))

    def laid_out(page_of: tables.PageOf) -> list[list[tuple[float, Section]]]:
        episodes = tables.episodes(chart, page_of)
        if count == 1:
            body = [*whole, *drawn.values(), *second, *episodes, *notes, *ecg]
        else:
            hours = tables.hours(chart, page_of) if chart.has_rate else ()
            body = [*whole, *second, *hours, *episodes, *notes, *ecg, *drawn.values()]
        return paper.paginate([*opening, *body])

    # The lists name the strips' pages, and their own length decides those pages.
    numbers = {id(part): str(n) for n, page in enumerate(laid_out(lambda _: ""), 1) for _, part in page}
    pages = laid_out(lambda time_s: numbers.get(id(drawn.get(int(time_s // strip_s))), Listing.NONE))
    for number, page in enumerate(pages, 1):
        sheet.pdf.add_page()
        _draw_margins(sheet, run, number, len(pages))
        with sheet.pdf.local_context(stroke_join_style="round"):  # a mitred corner would overshoot a peak
            for top_cm, section in page:
                section.draw(sheet, top_cm)
        has_strip = any(section in drawn.values() for _, section in page)
        if has_strip or any(section in whole for _, section in page):
            draw_key(sheet, paper.BOTTOM_CM + 0.25, chart, speed if has_strip else None)


def _together(*sections: Section) -> Section:
    return Section(
        max(section.height_cm for section in sections),
        lambda sheet, top_cm: [section.draw(sheet, top_cm) for section in sections],
    )


def _draw_margins(sheet: Sheet, run: SavedRun, page: int, pages: int) -> None:
    """Every page names its run and carries the caution, because pages get separated."""
    if banner := NOT_LIVE.get(run.origin or ""):
        sheet.text(LEFT_CM, 1.25, banner, 13, bold=True, colour=paper.NOTICE)
    else:
        sheet.text(LEFT_CM, 1.25, Frame.TITLE, 13 if page == 1 else 9, bold=True)
    who = ", ".join(wording.who(run))
    parts = [
        who,
        wording.shortened(run.name, max(20, 60 - len(who))),
        Frame.PAGE.format(page=page, pages=pages),
    ]
    label = "  ·  ".join(filter(None, parts))
    sheet.text(LEFT_CM + BODY_CM, 1.25, label, 9 if len(label) < 80 else 7, align="right")
    sheet.text(LEFT_CM, paper.BOTTOM_CM + 0.7, Frame.CAUTION, 7.5)
