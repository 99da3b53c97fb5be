"""The averaged fetal beat."""

import numpy as np

from edge.report.paper import GREY, INK, Sheet
from edge.results import RATE_HZ, AverageBeat

_WIDTH_CM, _HEIGHT_CM = 6.2, 3.2


def draw_beat(sheet: Sheet, left_cm: float, top_cm: float, beat: AverageBeat | None, unit: str) -> None:
    sheet.text(left_cm, top_cm, "Averaged fetal beat", 10, bold=True)
    if beat is None:
        sheet.text(left_cm, top_cm + 0.6, "No reliable fetal beats to average.")
        return
    caption = f"last {beat.beats} reliable beats; QRS about {beat.qrs_width_ms:.0f} ms wide"
    sheet.text(left_cm, top_cm + 0.45, caption, 7.5, colour=GREY)
    axes = sheet.axes(left_cm + 1.2, top_cm + 0.7, _WIDTH_CM, _HEIGHT_CM)
    axes.plot(1000 * (np.arange(len(beat.samples)) - beat.r_index) / RATE_HZ, beat.samples, INK, linewidth=1)
    axes.margins(x=0)
    axes.grid(color="#dddddd", linewidth=0.4)
    axes.set_xlabel("ms from the R peak", size=7, color=GREY, labelpad=1)
    axes.set_ylabel("µV" if unit == "uV" else "counts", size=7, color=GREY, labelpad=1)
