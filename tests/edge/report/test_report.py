import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import edge
from boards.errors import FecgError
from edge.cli.app import app
from edge.report import paper, write_report
from edge.report.document import sheets
from edge.runs import open_run
from firmware_bridge.blocks import StreamInfo
from tests.edge.measures.traces import steps
from tests.edge.report.runs import STARTED, make_run, waveforms

VERDICTS = (
    r"(?i)\b((ab)?normal|healthy|reassuring|reactive|suspicious|pathological|distress|\w+cardia|well)\b"
)


@pytest.fixture
def text_of(program):
    return lambda path: subprocess.check_output([program("pdftotext"), "-layout", path, "-"], text=True)


def strips_of(sheet):
    """Without the overview, which is not to scale."""
    rates = [axes for axes in sheet.figure.axes if re.match("beats per minute|bpm", axes.get_ylabel())]
    return [axes for axes in rates if axes.bbox.height / sheet.figure.dpi * 2.54 > 7]


def words_of(sheet):
    return " ".join(text.get_text() for text in sheet.figure.texts)


def drawn_in(axes, colour):
    return next(line for line in axes.lines if line.get_color() == colour).get_xydata()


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
        "Range of the rate +90 to 160 bpm", "0:25:00 +−50 to 90 +1 min 30 s +2",
        "Movements marked +1", "QRS about 42 ms", "µV",
        r"0:11:40 +kick \$\\frac", r"\$belt\^\$", "page 2 of 2",
    ):  # fmt: skip
        assert re.search(expected, text), expected
    assert text.count("not a medical device") == 2
    assert not re.search(VERDICTS, text)


def test_a_cut_off_run_with_no_fetus_claims_nothing(tmp_path, text_of):
    run = make_run(tmp_path / "run", steps(), 40, lost=[(0, 40)], beat=None, close=False)
    with (run / "rates.csv").open("a") as file:
        file.write("40.00,14")
    write_report(run, tmp_path / "new" / "r.pdf")
    text = text_of(tmp_path / "new" / "r.pdf")
    assert "No fetal heart rate was found in this recording. Why: the wearer moving 40 s" in text
    assert "cut off" in text and "0 found" not in text and "page 1 of 1" in text
    assert "The only rate drawn is the mother's" in text
    (sheet,) = sheets(open_run(run), None)
    _, ecg = sheet.figure.axes
    np.testing.assert_allclose(
        drawn_in(ecg, paper.INK)[:, 1], waveforms(40).abdominal[7500:12_300], atol=0.001
    )


def test_a_long_run_opens_with_the_whole_of_it_its_hours_and_its_episodes(tmp_path):
    heart = steps((2000, 240, -60), (3000, 3, -100), (5200, 200, -40))
    content = {"lost": [(600, 780)], "irregular": (4000, 4090), "contractions": [1000, 4000]}
    run = make_run(tmp_path, heart, 5400, started=STARTED, participant=("P-17", 36), **content)
    first, *rest = sheets(open_run(run), None)
    for expected in (
        "21:30 90 % 140 140 140 0 0 0 s 1 0 2", "22:00 100 % 140 40 140 0 2 (2 prolonged) 1 min 30 s 1 0 3",
        "22:03:35 −60 to 80 4 min 3 prolonged", "22:56:55 −40 to 100 3 min 20 s 5 prolonged, still going",
        "unevenly spaced for 1 min 30 s",
        "A deceleration to 100 bpm was still going", "Likely contractions 2",
    ):  # fmt: skip
        assert expected in words_of(first), expected
    assert all("Participant P-17, week 36" in words_of(sheet) for sheet in (first, *rest))
    assert not re.search(VERDICTS, words_of(first))
    whole = drawn_in(first.figure.axes[1], paper.FETAL)
    assert (np.nanmin(whole[:, 1]), whole[-1, 0]) == (40, pytest.approx(5400, abs=5))

    rates, uterine = rest[1].figure.axes
    assert "page 3 of" in words_of(rest[1]) and rates.get_xlim() == uterine.get_xlim() == (1440, 2880)
    assert (uterine.get_xticks()[0], uterine.get_xticklabels()[0].get_text()) == (1545, "21:56")
    rates, uterine = rest[0].figure.axes
    assert "not pressure" in uterine.texts[0].get_text() and drawn_in(uterine, paper.UTERINE)[1000, 1] == 60
    assert np.isnan(drawn_in(uterine, paper.UTERINE)[600:780, 1]).all()
    assert np.isnan(drawn_in(rates, paper.GREY)[:, 1]).sum() == 4 * 180


def test_a_minute_is_too_short_and_its_ecg_has_a_gap_where_no_fetus_is_heard(tmp_path):
    run = make_run(tmp_path, steps(), 60, lost=[(t, t + 1) for t in range(0, 60, 5)])
    (sheet,) = sheets(open_run(run), None)
    assert "Baseline too short to tell" in words_of(sheet) and "too little" not in words_of(sheet)
    fetal = drawn_in(sheet.figure.axes[-1], paper.FETAL)[:, 1]
    assert (len(fetal), np.isnan(fetal).sum()) == (2500, 500)


def test_a_long_run_with_little_rate_is_not_called_too_short(tmp_path):
    sheet = next(sheets(open_run(make_run(tmp_path, steps(), 900, lost=[(60, 900)])), None))
    assert "Baseline too little signal" in words_of(sheet) and "too short" not in words_of(sheet)


@pytest.mark.parametrize("origin", ["demo", "replay", "live"])
def test_every_page_names_a_demo_or_a_replay_and_keeps_its_text_on_the_paper(tmp_path, origin):
    notes = [(t, text) for t in range(5) for text in ("W" * 200, "a long remark " * 14)]
    content = {"notes": notes, "origin": origin, "participant": ("CODE-" * 8, 40)}
    run = make_run(tmp_path / ("long" * 20), steps(), 20, started=STARTED, **content)
    pages = list(sheets(open_run(run), None))
    assert {origin.upper() in words_of(sheet) for sheet in pages} == {origin != "live"}
    assert sum(words_of(sheet).count("WW" * 5) for sheet in pages) >= 90
    title, label = (text.get_window_extent() for text in pages[0].figure.texts[:2])
    assert title.x1 < label.x0
    texts = [text for sheet in pages for text in sheet.figure.texts]
    right_cm = max(text.get_window_extent().x1 / text.figure.dpi * 2.54 for text in texts)
    assert right_cm < paper.WIDTH_CM - 1.5


def test_the_colours_are_those_of_the_page():
    theme = (Path(edge.__file__).parent / "web" / "page" / "theme.css").read_text()
    for name, colour in (("fetal", paper.FETAL), ("maternal", paper.MATERNAL)):
        assert re.search(f"--{name}: (#\\w+)", theme)[1] == colour


@pytest.mark.parametrize(("duration_s", "asked", "cm_per_min"), [(400, None, 3), (400, 1, 1), (600, None, 1)])
def test_the_strip_is_to_scale(tmp_path, duration_s, asked, cm_per_min):
    (sheet,) = sheets(open_run(make_run(tmp_path, steps(), duration_s)), asked)
    origin, moved = strips_of(sheet)[0].transData.transform([(0, 100), (60, 120)])
    np.testing.assert_allclose((moved - origin) / sheet.figure.dpi * 2.54, (cm_per_min, 1))


def test_every_rate_is_drawn_and_gaps_stay_gaps(tmp_path):
    run = open_run(make_run(tmp_path, steps((1000, 30, 190), (1100, 30, -110)), 1500, lost=[(470, 500)]))
    strips = [strip for sheet in sheets(run, 3) for strip in strips_of(sheet)]
    drawn = dict(point for strip in strips for point in drawn_in(strip, paper.FETAL).tolist())
    np.testing.assert_array_equal(list(drawn.values()), [rate.fetal_bpm or np.nan for rate in run.rates()])
    assert [strip.get_ylim() for strip in strips] == [(50, 210), (50, 210), (28, 332), (50, 210)]
    assert strips[2].bbox.height / strips[0].bbox.height == pytest.approx(304 / 160)


def test_a_lasting_fall_is_stated_although_it_is_no_deceleration_and_counts_are_not_microvolts(tmp_path):
    info = StreamInfo(500, ("a",), calibrated=False)
    sheet = next(sheets(open_run(make_run(tmp_path, steps((1800, 900, -60)), 2700, info=info)), None))
    assert "(80 to 140)" in words_of(sheet) and "it was 80 bpm at 30 min" in words_of(sheet)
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
