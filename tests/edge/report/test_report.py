import re
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from edge.report import write_report
from edge.report.document import sheets
from edge.runs import open_run
from firmware_bridge.blocks import StreamInfo
from tests.edge.measures.traces import steps
from tests.edge.report.runs import make_run

VERDICTS = (
    r"(?i)\b((ab)?normal|healthy|reassuring|reactive|suspicious|pathological|distress|\w+cardia|well)\b"
)


@pytest.fixture
def text_of(program):
    return lambda path: subprocess.check_output([program("pdftotext"), "-layout", path, "-"], text=True)


def strips_of(sheet):
    return [axes for axes in sheet.figure.axes if axes.get_ylim() == (50, 210)]


def test_the_command_writes_a_private_pdf_with_the_measures_and_no_verdict(tmp_path, text_of):
    heart = steps((100, 30, 20), (1500, 90, -50))
    notes = [(700, r"kick $\frac{$")]
    run = make_run(tmp_path / "night", heart, 1800, lost=[(600, 690)], notes=notes, source="$belt^$")
    result = CliRunner().invoke(app, ["report", str(run)])
    assert result.output.strip() == str(run / "report.pdf")
    assert (run / "report.pdf").stat().st_mode & 0o777 == 0o600

    text = text_of(run / "report.pdf")
    for expected in (
        r"Signal loss +5\.0 %", "Baseline +140 bpm", "Accelerations +1 found", "Decelerations +1 found",
        "lowest rate +90 bpm", "longest +1 min 30 s", "Movements marked +1", "QRS about 42 ms", "µV",
        r"11 min 40 s: +kick \$\\frac", r"\$belt\^\$", "page 3 of 3",
    ):  # fmt: skip
        assert re.search(expected, text), expected
    assert text.count("not a medical device") == 3
    assert not re.search(VERDICTS, text)


def test_a_cut_off_run_with_no_fetus_claims_nothing(tmp_path, text_of):
    run = make_run(tmp_path / "run", steps(), 40, lost=[(0, 40)], beat=None, close=False)
    with (run / "rates.csv").open("a") as file:
        file.write("40.00,14")
    write_report(run, tmp_path / "new" / "r.pdf")
    text = text_of(tmp_path / "new" / "r.pdf")
    assert re.search("Decelerations +too little signal", text) and "cut off" in text
    assert "No reliable fetal beats" in text and "0 found" not in text


@pytest.mark.parametrize(("duration_s", "asked", "cm_per_min"), [(400, None, 3), (400, 1, 1), (600, None, 1)])
def test_the_strip_is_to_scale(tmp_path, duration_s, asked, cm_per_min):
    (sheet,) = sheets(open_run(make_run(tmp_path, steps(), duration_s)), asked)
    origin, moved = strips_of(sheet)[0].transData.transform([(0, 100), (60, 120)])
    np.testing.assert_allclose((moved - origin) / sheet.figure.dpi * 2.54, (cm_per_min, 1))


def test_every_rate_is_drawn_and_gaps_stay_gaps(tmp_path):
    run = open_run(make_run(tmp_path, steps((1000, 30, 90)), 1500, lost=[(470, 500)]))
    strips = [strip for sheet in sheets(run, 3) for strip in strips_of(sheet)]
    drawn = dict(point for strip in strips for point in strip.lines[2].get_xydata().tolist())
    np.testing.assert_array_equal(list(drawn.values()), [rate.fetal_bpm or np.nan for rate in run.rates()])
    crosses = [
        x for strip in strips for line in strip.lines if line.get_marker() == "x" for x in line.get_xdata()
    ]
    assert crosses and all(1000 <= time_s < 1030 for time_s in crosses)


def test_a_lasting_fall_is_stated_although_it_is_no_deceleration_and_counts_are_not_microvolts(tmp_path):
    info = StreamInfo(500, ("a",), calibrated=False)
    sheet = next(sheets(open_run(make_run(tmp_path, steps((1800, 900, -60)), 2700, info=info)), None))
    assert "80 to 140 bpm" in [text.get_text() for text in sheet.figure.texts]
    assert sheet.figure.axes[0].get_ylabel() == "counts"


def test_failures_name_the_cause_and_leave_an_earlier_report(tmp_path):
    run = make_run(tmp_path / "run", steps(), 20)
    (tmp_path / "r.pdf").write_text("earlier")
    with pytest.raises(FecgError, match="not a run folder"):
        write_report(tmp_path, tmp_path / "r.pdf")
    with pytest.raises(FecgError, match="1 or 3"):
        write_report(run, tmp_path / "r.pdf", 2)
    with pytest.raises(FecgError, match="--out"):
        write_report(run, tmp_path / "r.pdf" / "r.pdf")
    with (run / "beats.csv").open("a") as file:
        file.write("rubbish\n")
    with pytest.raises(FecgError, match="damaged"):
        write_report(run, tmp_path / "r.pdf")
    assert (tmp_path / "r.pdf").read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"run", "r.pdf"}
