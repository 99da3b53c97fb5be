"""What a report drew on each page, noted as it is drawn."""

from collections import defaultdict, namedtuple
from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np

from edge.report import report_bytes
from edge.report.paper import Sheet
from edge.report.plot import Plot
from edge.runs import open_run

VERDICTS = r"(?i)\b((ab)?normal|healthy|reassur\w+|reactive|suspicious|pathol\w+|distress|\w+cardia)\b"
VERDICTS += r"|\bwell\b(?! as before)"
KINDS = {None: (0, 99), "overview": (3.7, 3.9), "strip": (7, 99)}  # by their height in centimetres

Text = namedtuple("Text", "text at_cm top_cm left_cm right_cm bold")
Line = namedtuple("Line", "plot x y colour")


@dataclass
class Page:
    texts: list = field(default_factory=list)
    drawn: list = field(default_factory=list)

    @property
    def words(self):
        return " ".join(text.text for text in self.texts)

    def place_cm(self, words):
        return next((text.at_cm, text.top_cm) for text in self.texts if words in text.text)

    def lines(self, colour, kind=None):
        low, high = KINDS[kind]
        return [line for line in self.drawn if line.colour == colour and low < line.plot.height_cm < high]


def pages_of(folder, cm_per_min=None):
    pages, real_text, real_line = defaultdict(Page), Sheet.text, Plot.line

    def text(sheet, at_cm, top_cm, words, size=9, *, bold=False, align="left", **style):
        width_cm = sheet.width_cm(words, size, bold)
        left_cm = at_cm - width_cm * {"left": 0, "center": 0.5, "right": 1}[align]
        pages[sheet.pdf.page].texts.append(Text(words, at_cm, top_cm, left_cm, left_cm + width_cm, bold))
        real_text(sheet, at_cm, top_cm, words, size, bold=bold, align=align, **style)

    def line(plot, x, y, colour, *style, **more):
        pages[plot.sheet.pdf.page].drawn.append(Line(plot, np.asarray(x), np.asarray(y), colour))
        real_line(plot, x, y, colour, *style, **more)

    with patch.object(Sheet, "text", text), patch.object(Plot, "line", line):
        report_bytes(open_run(folder), cm_per_min)
    return list(pages.values())
