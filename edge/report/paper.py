"""A sheet of A4 on its side, laid out in centimetres from its top left, so that strips print to scale."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from fpdf import FPDF
from fpdf.fonts import TTFFont

from edge.report import fonts

WIDTH_CM, HEIGHT_CM = 29.7, 21.0
LEFT_CM, BODY_CM = 2.85, 24.0  # the body also fits on US Letter
TOP_CM, BOTTOM_CM = 1.5, 19.6  # of the body
LINE_CM = 0.42
INK, GREY, NOTICE = "#111111", "#555555", "#7a4a00"
FETAL, SECOND, MATERNAL, UTERINE = "#14588f", "#b8560f", "#8a5a86", "#4f6b5a"  # as on the live page
GRID, SHADE, STRUCK = "#e3bcb6", "#e4e4e4", "#f5e6a8"
DASH_CM, DASH_GAP_CM = 0.09, 0.07

Points = Sequence[tuple[float, float]]


class Sheet:
    """A PDF document, and the means to draw on its last page."""

    def __init__(self, font_folder: Path) -> None:
        self.pdf = FPDF("landscape", "cm", "A4")
        self.pdf.alias_nb_pages("")  # or a note that holds "{nb}" would be changed
        for style, name in zip(("", "B"), fonts.FILES, strict=True):
            self.pdf.add_font("sans", style, font_folder / name)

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
        """`top_cm` is where the letters stand."""
        text = fonts.as_printed(text)
        left_cm -= self.width_cm(text, size, bold) * {"left": 0, "center": 0.5, "right": 1}[align]
        self.pdf.set_text_color(colour)
        self.pdf.text(left_cm, top_cm, text)

    def width_cm(self, text: str, size: float, bold: bool = False) -> float:
        """Also makes the font ready for that text."""
        self.pdf.set_font("sans", "B" * bold, size)
        fonts.box_missing(cast(TTFFont, self.pdf.current_font), text)
        return self.pdf.get_string_width(text)

    def stroke(self, points_cm: Points, colour: str, width_pt: float, dashed: bool = False) -> None:
        self.pdf.set_draw_color(colour)
        self.pdf.set_line_width(width_pt / self.pdf.k)
        self.pdf.set_dash_pattern(DASH_CM * dashed, DASH_GAP_CM * dashed)
        self.pdf.polyline(points_cm)

    def fill(self, points_cm: Points, colour: str) -> None:
        self.pdf.set_fill_color(colour)
        self.pdf.polygon(points_cm, style="F")

    def wrapped(self, text: str, width_cm: float = BODY_CM, *, bold: bool = False) -> list[str]:
        """For `line`. It goes by the letters' widths, and breaks within a word only if that fills a line."""
        lines = [""]
        for letter in text:
            if self.width_cm(lines[-1] + letter, 8, bold) > width_cm:
                parts = re.fullmatch(r"(.*\D) (.*)", lines[-1])  # a number stays with its unit
                lines[-1:] = parts.groups() if parts else [lines[-1], ""]
            lines[-1] = (lines[-1] + letter).lstrip()
        return lines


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
