"""A sheet of A4 on its side, laid out in centimetres from its top left, so that strips print to scale."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

WIDTH_CM, HEIGHT_CM = 29.7, 21.0
LEFT_CM, BODY_CM = 2.85, 24.0  # the body also fits on US Letter
TOP_CM, BOTTOM_CM = 1.5, 19.6  # of the body
LINE_CM = 0.42
INK, GREY, NOTICE = "#111111", "#555555", "#7a4a00"
FETAL, MATERNAL, UTERINE = "#14588f", "#8a5a86", "#4f6b5a"  # as on the live page
_CM_PER_INCH, _POINTS_PER_INCH = 2.54, 72


class Sheet:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH_CM / _CM_PER_INCH, HEIGHT_CM / _CM_PER_INCH))

    def text(
        self,
        left_cm: float,
        top_cm: float,
        text: str,
        size: float = 9,
        *,
        bold: bool = False,
        colour: str = INK,
        align: str = "left",
    ) -> None:
        place = left_cm / WIDTH_CM, 1 - top_cm / HEIGHT_CM
        self.figure.text(*place, text, size=size, weight="bold" if bold else "normal", color=colour, ha=align)

    def axes(self, left_cm: float, top_cm: float, width_cm: float, height_cm: float) -> Axes:
        bottom = 1 - (top_cm + height_cm) / HEIGHT_CM
        axes = self.figure.add_axes((left_cm / WIDTH_CM, bottom, width_cm / WIDTH_CM, height_cm / HEIGHT_CM))
        axes.tick_params(labelsize=7, length=2, colors=GREY)
        for spine in axes.spines.values():
            spine.set(color=GREY, linewidth=0.5)
        return axes


@dataclass(frozen=True)
class Section:
    """Something as wide as the body that is never split between pages."""

    height_cm: float
    draw: Callable[[Sheet, float], object]
    """Takes the sheet and where the section's top is."""
    heading: "Section | None" = None
    """Stands over the first of the sections that share it, and again on each new page."""


def paginate(sections: Iterable[Section]) -> list[list[tuple[float, Section]]]:
    """For each page, its sections and their tops."""
    pages: list[list[tuple[float, Section]]] = []
    top_cm, heading = BOTTOM_CM, None
    for section in sections:
        new_heading = section.heading if section.heading is not heading else None
        if top_cm + section.height_cm + (new_heading.height_cm if new_heading else 0) > BOTTOM_CM:
            pages.append([])
            top_cm, new_heading = TOP_CM, section.heading
        for part in filter(None, (new_heading, section)):
            pages[-1].append((top_cm, part))
            top_cm += part.height_cm
        heading = section.heading
    return pages


def line(
    cells: Iterable[tuple[float, str]], heading: Section | None = None, *, bold: bool = False
) -> Section:
    """One line of text. Each cell starts so many centimetres into the body."""
    cells = list(cells)

    def draw(sheet: Sheet, top_cm: float) -> None:
        for left_cm, text in cells:
            sheet.text(LEFT_CM + left_cm, top_cm + 0.3, text, 8, bold=bold)

    return Section(LINE_CM, draw, heading)


def titled(title: str, columns: Iterable[tuple[float, str]] = ()) -> Section:
    """A heading, with the names of its table's columns under it."""
    columns = list(columns)

    def draw(sheet: Sheet, top_cm: float) -> None:
        sheet.text(LEFT_CM, top_cm + 0.6, title, 10, bold=True)
        for left_cm, name in columns:
            sheet.text(LEFT_CM + left_cm, top_cm + 1.05, name, 7.5, colour=GREY)

    return Section(1.17 if columns else 0.75, draw)


def wrapped(text: str, width_cm: float = BODY_CM, *, bold: bool = False) -> list[str]:
    """For `line`. It goes by the letters' widths, and breaks within a word only if that fills a line."""
    lines = [""]
    for letter in text:
        if sum(_width_cm(one, bold) for one in lines[-1] + letter) > width_cm:
            head, _, tail = lines[-1].rpartition(" ")
            lines[-1:] = [head, tail] if head else [lines[-1], ""]
        lines[-1] = (lines[-1] + letter).lstrip()
    return lines


@cache
def _width_cm(letter: str, bold: bool) -> float:
    font = FontProperties(size=8, weight="bold" if bold else "normal")
    between, without = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return (between - without) / _POINTS_PER_INCH * _CM_PER_INCH
