"""A framed graph on a sheet, drawn in the units of its data."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from edge.dsp.arrays import runs
from edge.report.paper import GREY, GRID, Sheet
from firmware_bridge.blocks import Floats

TICK_CM, LABEL_SIZE = 0.07, 7
DOT_CM = 0.02  # the length of the stroke that stands for a value between two gaps

Span = tuple[float, float]


@dataclass(frozen=True)
class Plot:
    """What is drawn later covers what was drawn before, so shading goes first and the frame last."""

    sheet: Sheet
    left_cm: float
    top_cm: float
    width_cm: float
    height_cm: float
    x_span: Span
    y_span: Span

    @property
    def right_cm(self) -> float:
        return self.left_cm + self.width_cm

    @property
    def bottom_cm(self) -> float:
        return self.top_cm + self.height_cm

    def x_cm(self, x: ArrayLike) -> Floats:
        """Where values fall on the sheet. What lies beyond the frame is put on it."""
        return np.interp(np.asarray(x, float), self.x_span, (self.left_cm, self.right_cm))

    def y_cm(self, y: ArrayLike) -> Floats:
        return np.interp(np.asarray(y, float), self.y_span, (self.bottom_cm, self.top_cm))

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width_pt: float, dashed: bool = False) -> None:
        """NaN leaves a gap."""
        points = np.column_stack([self.x_cm(x), self.y_cm(y)]).round(3)
        level = np.diff(points[:, 1], prepend=np.nan, append=np.nan) == 0
        points = points[~(level[:-1] & level[1:])]  # a level stretch needs only its ends
        for start, stop in runs(np.isfinite(points[:, 1])):
            part = points[start:stop] if stop > start + 1 else points[start] + [[-DOT_CM, 0], [DOT_CM, 0]]
            self.sheet.stroke(part.tolist(), colour, width_pt, dashed)

    def grid(
        self, xs: Iterable[float] = (), ys: Iterable[float] = (), width_pt: float = 0.25, colour: str = GRID
    ) -> None:
        for x in self.x_cm(list(xs)).tolist():
            self.sheet.stroke([(x, self.top_cm), (x, self.bottom_cm)], colour, width_pt)
        for y in self.y_cm(list(ys)).tolist():
            self.sheet.stroke([(self.left_cm, y), (self.right_cm, y)], colour, width_pt)

    def bars(self, spans: Iterable[Span], colour: str, between_cm: Span | None = None) -> None:
        """Fills each span of x, over the whole height or between two heights on the sheet."""
        top, bottom = between_cm or (self.top_cm, self.bottom_cm)
        for span in spans:
            left, right = self.x_cm(span).tolist()
            if left < right:
                self.sheet.fill([(left, top), (right, top), (right, bottom), (left, bottom)], colour)

    def x_labels(self, ticks: Iterable[float], label: Callable[[float], str], title: str = "") -> None:
        middle_cm = self.left_cm + self.width_cm / 2
        self.sheet.text(middle_cm, self.bottom_cm + 0.68, title, LABEL_SIZE, colour=GREY, align="center")
        for tick in ticks:
            x = float(self.x_cm(tick))
            self.sheet.stroke([(x, self.bottom_cm), (x, self.bottom_cm + TICK_CM)], GREY, 0.6)
            self.sheet.text(x, self.bottom_cm + 0.37, label(tick), LABEL_SIZE, colour=GREY, align="center")

    def frame(self, ticks: Iterable[float], title: str = "", colour: str = GREY, both: bool = False) -> None:
        """The border, with the y scale and its title at the left; with `both`, the scale at the right too."""
        sheet, left, right = self.sheet, self.left_cm, self.right_cm
        top, bottom = self.top_cm, self.bottom_cm
        sheet.stroke([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], GREY, 0.5)
        labels = {float(self.y_cm(tick)): number(tick) for tick in ticks}
        for x, outward, align in [(left, -1, "right"), *[(right, 1, "left")] * both]:
            for y, label in labels.items():
                sheet.stroke([(x, y), (x + outward * TICK_CM, y)], GREY, 0.6)
                sheet.text(x + outward * 0.19, y + 0.09, label, LABEL_SIZE, colour=GREY, align=align)
        widest_cm = max((sheet.width_cm(label, LABEL_SIZE) for label in labels.values()), default=0)
        x, y = left - 0.35 - widest_cm, (top + bottom) / 2
        with sheet.pdf.rotation(90, x, y):
            sheet.text(x, y, title, LABEL_SIZE, colour=colour, align="center")


def number(value: float) -> str:
    return f"{value:g}".replace("-", "−")


def span_of(values: ArrayLike) -> Span:
    """From the least to the greatest, with a margin."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = 0.05 * (high - low) or 1
    return low - margin, high + margin


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def multiples(step: float, span: Span) -> list[float]:
    return [count * step for count in range(math.ceil(span[0] / step), math.floor(span[1] / step) + 1)]


def round_ticks(span: Span, most: int = 5) -> list[float]:
    return multiples(round_step((span[1] - span[0]) / most), span)
