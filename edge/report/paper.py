"""A sheet of A4 on its side, laid out in centimetres from its top left, so that strips print to scale."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

WIDTH_CM, HEIGHT_CM = 29.7, 21.0
LEFT_CM, BODY_CM = 2.85, 24.0  # the body also fits on US Letter
INK, GREY = "#111111", "#555555"
_CM_PER_INCH = 2.54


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
