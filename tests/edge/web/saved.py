"""Run folders for the viewer: a simulated signal, with results scripted from its truth."""

import numpy as np

from edge.results import RATE_HZ, ROW_S, Beat, LeadFigures, Rate, Reason, Results, Trace, UterineActivity
from edge.runs import Event, EventKind, layout
from edge.runs.participant import Participant
from edge.runs.waveform import FRAME_BYTES, SIGNAL
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Block
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.web.scripted import MARKUP, STARTED

WEARER = Wearer(Scenario(duration_s=60, leads=2, fetal_uv=30, noise_uv=1, mains_uv=20))
NIGHT_S = 12 * 3600
GAPS = [[20, 24, "movement"], [24, 30, "electrode_off"]]


def rate(time_s):
    for from_s, to_s, reason in GAPS:
        if from_s <= time_s < to_s:
            return Rate(time_s, None, 80.0, 0.0, Reason(reason))
    return Rate(time_s, 300.0 if time_s == 50 else 140.0, 80.0, 0.9, irregular=40 <= time_s < 45)


def save_minute(folder):
    """The fetus is not heard in `GAPS`, irregular from 40 to 45 s, and at 300 bpm for the one row at 50 s."""
    truth = WEARER.render()
    heard = np.ones(len(truth.samples), bool)
    heard[20 * RATE_HZ : 30 * RATE_HZ] = False
    beats = [Beat(time_s, "fetal", 0.9, True) for time_s in WEARER.fetal_beats_s if not 20 <= time_s < 30]
    beats += [Beat(time_s, "maternal", 0.9, True) for time_s in WEARER.maternal_beats_s]
    results = Results(
        tuple(sorted(beats, key=lambda beat: beat.time_s)),
        tuple(map(rate, np.arange(0, 60, ROW_S).tolist())),
        (Trace(0, truth.samples[:, 0], truth.fetal[:, 0] * heard, heard),),
        lead_figures=(LeadFigures(0, 0, "good", 24, 150, 2, 14, 0.75), LeadFigures(0, 1, "off")),
        uterine=tuple(UterineActivity(second, second if second > 9 else None) for second in range(60)),
    )
    writer = RunWriter(folder, source=MARKUP, model="m", info=WEARER.info, started=STARTED, origin="demo")
    writer.participant = Participant("P07", 38)
    writer.add(results, [Event(35.0, EventKind.MOVEMENT, MARKUP)], [Block(0, truth.samples)])
    writer.close()
    return folder


def save_night(folder):
    """That minute again and again in the tables, and once more at the end of signal files that are holes."""
    save_minute(folder)
    for name in (layout.RATES, layout.BEATS):
        heading, *rows = (folder / name).read_text().splitlines()
        rows = [(int(whole), rest) for whole, rest in (row.split(".", 1) for row in rows)]
        lines = [f"{at + whole}.{rest}\n" for at in range(0, NIGHT_S, 60) for whole, rest in rows]
        (folder / name).write_text(f"{heading}\n{''.join(lines)}")
    for name, frame_bytes in ((SIGNAL, FRAME_BYTES), ("raw.dat", 4 * (WEARER.info.leads + 1))):
        with (folder / name).open("r+b") as file:
            minute = file.read()
            file.seek((NIGHT_S - 60) * RATE_HZ * frame_bytes)
            file.write(minute)
    summary = folder / layout.SUMMARY
    summary.write_text(summary.read_text().replace('"duration_s": 60.0', f'"duration_s": {NIGHT_S}'))
    return folder
