import math
import os
import re
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

import edge
from boards.errors import FecgError
from edge.cli.app import app
from edge.report import fonts, paper, write_report
from edge.results import Notice
from edge.runs import open_run
from firmware_bridge.blocks import StreamInfo
from tests.edge.measures.traces import steps
from tests.edge.report.pages import VERDICTS, pages_of
from tests.edge.report.runs import STARTED, make_run, waveforms
from tests.edge.shapes import scripted_morphology


@pytest.fixture
def text_of(program):
    return lambda path: subprocess.check_output([program("pdftotext"), "-layout", path, "-"], text=True)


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
        "Movements marked +1", "µV",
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
    (page,) = pages_of(run)
    (ecg,) = page.lines(paper.INK)
    np.testing.assert_allclose(ecg.y, waveforms(40).abdominal[7500:12_300], atol=0.001)


def test_a_long_run_opens_with_the_whole_of_it_its_hours_and_its_episodes(tmp_path):
    heart = steps((2000, 240, -60), (3000, 3, -100), (5200, 200, -40))
    content = {"lost": [(600, 780)], "irregular": (4000, 4090), "contractions": [1000, 4000]}
    run = make_run(tmp_path, heart, 5400, started=STARTED, participant=("P-17", 36), **content)
    first, *rest = pages_of(run)
    for expected in (
        "21:30 90 % 140 140 140 0 0 0 s 1 0 2", "22:00 100 % 140 40 140 0 2 (2 prolonged) 1 min 30 s 1 0 3",
        "unevenly spaced for 1 min 30 s",
        "A deceleration to 100 bpm was still going", "Likely contractions 2",
    ):  # fmt: skip
        assert expected in first.words, expected
    for expected in (
        "22:03:35 −60 to 80 4 min 3 prolonged",
        "22:56:55 −40 to 100 3 min 20 s 5 prolonged, still",
    ):
        assert expected in first.words + rest[0].words
    assert all("Participant P-17, week 36" in page.words for page in (first, *rest))
    assert not re.search(VERDICTS, first.words)
    (whole,) = first.lines(paper.FETAL, "overview")
    assert (np.nanmin(whole.y), whole.x[-1]) == (40, pytest.approx(5400, abs=5))

    (rates,), (uterine,) = rest[1].lines(paper.FETAL), rest[1].lines(paper.UTERINE)
    assert "page 3 of" in rest[1].words and rates.plot.x_span == uterine.plot.x_span == (1440, 2880)
    assert rest[1].place_cm("21:56")[0] == pytest.approx(rates.plot.x_cm(1545))
    (baseline,), (uterine,) = rest[0].lines(paper.GREY), rest[0].lines(paper.UTERINE)
    assert "not pressure" in rest[0].words and uterine.y[1000] == 60 and np.isnan(uterine.y[600:780]).all()
    assert np.isnan(baseline.y).sum() == 4 * 180


def test_a_minute_is_too_short_and_its_ecg_has_a_gap_where_no_fetus_is_heard(tmp_path):
    run = make_run(tmp_path, steps(), 60, lost=[(t, t + 1) for t in range(0, 60, 5)])
    (page,) = pages_of(run)
    assert "Baseline too short to tell" in page.words and "too little" not in page.words
    fetal = page.lines(paper.FETAL)[-1].y
    assert (len(fetal), np.isnan(fetal).sum()) == (2500, 500)


def test_a_long_run_with_little_rate_is_not_called_too_short(tmp_path):
    page = pages_of(make_run(tmp_path, steps(), 900, lost=[(60, 900)]))[0]
    assert "Baseline too little signal" in page.words and "too short" not in page.words


@pytest.mark.parametrize("origin", ["demo", "replay", "live"])
def test_every_page_names_a_demo_or_a_replay_and_keeps_its_text_on_the_paper(tmp_path, origin):
    notes = [(t, text) for t in range(5) for text in ("W" * 200, "a long remark " * 14)]
    content = {"notes": notes, "origin": origin, "participant": ("CODE-" * 8, 40)}
    run = make_run(tmp_path / ("long" * 20), steps(), 20, started=STARTED, **content)
    pages = pages_of(run)
    assert {origin.upper() in page.words for page in pages} == {origin != "live"}
    assert sum(page.words.count("WW" * 5) for page in pages) >= 90
    title, label = pages[0].texts[:2]
    assert title.right_cm < label.left_cm
    assert max(text.right_cm for page in pages for text in page.texts) < paper.WIDTH_CM - 1.5


def test_notes_print_in_any_script_and_right_to_left_ones_in_their_order(tmp_path, text_of):
    notes = list(enumerate(["сильный Ελλάδα 低い {nb}", "שלום עולם"]))
    write_report(make_run(tmp_path, steps(), 20, notes=notes, participant=("Мария", 30)), tmp_path / "r.pdf")
    text = text_of(tmp_path / "r.pdf")
    assert all(note in text for _, note in notes) and "Participant Мария" in text
    assert fonts.as_printed("שלום (12)") == "(12) םולש"
    # Seen, initial; lam with alef, final; meem, isolated. Then a non-joiner that parts two letters.
    assert fonts.as_printed("سلام") == "\ufee1\ufefc\ufeb3"
    assert (fonts.as_printed("بب"), fonts.as_printed("ب\u200cب")) == ("\ufe90\ufe91", "\ufe8f\ufe8f")


def test_a_report_needs_neither_matplotlib_nor_pillow_nor_scipy(tmp_path):
    script = (
        "import sys, pathlib; sys.modules.update(dict.fromkeys(['matplotlib', 'PIL', 'scipy']));"
        "from edge.report import report_bytes; from edge.runs import open_run;"
        "sys.stdout.buffer.write(report_bytes(open_run(sys.argv[1]), fonts=pathlib.Path(sys.argv[2])))"
    )
    arguments = make_run(tmp_path, steps(), 20), fonts.folder()
    assert subprocess.check_output([sys.executable, "-c", script, *arguments]).startswith(b"%PDF")


def test_the_colours_are_those_of_the_page():
    theme = (Path(edge.__file__).parent / "web" / "page" / "theme.css").read_text()
    for name, colour in (("fetal", paper.FETAL), ("maternal", paper.MATERNAL), ("second", paper.SECOND)):
        assert re.search(f"--{name}: (#\\w+)", theme)[1] == colour


@pytest.mark.parametrize(("duration_s", "asked", "cm_per_min"), [(400, None, 3), (400, 1, 1), (600, None, 1)])
def test_the_printed_strip_is_to_scale(tmp_path, program, duration_s, asked, cm_per_min):
    write_report(make_run(tmp_path, steps((120, 60, 40)), duration_s, beat=None), tmp_path / "r.pdf", asked)
    subprocess.run([program("pdftoppm"), "-r", "127", "-png", "-singlefile", "r.pdf", "r"], cwd=tmp_path)
    red, _, blue = imread(tmp_path / "r.png")[:, :, :3].transpose(2, 0, 1)
    trace = (blue - red > 0.2)[250:]  # below the figures in the same colour
    top, level = (np.flatnonzero(trace.sum(axis=1) > least)[0] for least in (40, 200))
    assert np.array([trace[top].sum(), level - top]) / 50 == pytest.approx((cm_per_min, 2), abs=0.06)


def test_every_rate_is_drawn_and_gaps_stay_gaps(tmp_path):
    run = make_run(tmp_path, steps((1000, 30, 190), (1100, 30, -110)), 1500, lost=[(470, 500)])
    strips = [line for page in pages_of(run, 3) for line in page.lines(paper.FETAL, "strip")]
    drawn = {time_s: bpm for strip in strips for time_s, bpm in zip(strip.x, strip.y, strict=True)}
    rates = open_run(run).rates()
    np.testing.assert_array_equal(list(drawn.values()), [rate.fetal_bpm or np.nan for rate in rates])
    assert [strip.plot.y_span for strip in strips] == [(50, 210), (50, 210), (28, 332), (50, 210)]
    assert strips[2].plot.height_cm / strips[0].plot.height_cm == pytest.approx(304 / 160)


def first_lines(page):
    """All that stands above the usual figures."""
    tables_cm = page.place_cm("Baby's heart rate")[1]
    return " ".join(text.text for text in page.texts if text.top_cm < tables_cm)


def test_a_lasting_fall_is_told_in_order_before_any_usual_figure_and_counts_are_not_microvolts(tmp_path):
    info = StreamInfo(500, ("a",), calibrated=False)
    page = pages_of(make_run(tmp_path, steps((1000, 780, -60)), 1780, info=info))[0]
    for expected in (
        "Under 110 bpm 13 min",
        "Over 160 bpm 0 s",
        "Last rate 80 bpm",
        "fell from 140 to 80 bpm",
    ):
        assert expected in first_lines(page), expected
    for expected in (
        "Baseline 140, then 80 bpm",
        "Decelerations 0 found; baseline fell",
        "140 → 80",
        "counts",
    ):
        assert expected in page.words, expected
    assert "µV" not in page.words


def test_a_heart_that_slows_and_stops_is_seen_to_on_the_first_page(tmp_path):
    def slowing(time_s):
        return float(np.interp(time_s, (150, 200), (140, 60)))

    first, *rest = pages_of(make_run(tmp_path, slowing, 300, lost=[(220, 300)], contractions=[100]))
    assert "Last rate 60 bpm, 1 min 20 s before the end" in first_lines(first)
    assert np.nanmin(first.lines(paper.FETAL, "overview")[0].y) == 60
    assert any("the lowest sustained rate" in page.words for page in rest)


def test_a_dip_whose_bottom_is_a_gap_is_marked_and_its_bottom_is_not_invented(tmp_path):
    def dip(time_s):
        return 140 - 85 * math.exp(-(((time_s - 300) / 35) ** 2))

    page = pages_of(make_run(tmp_path, dip, 600, lost=[(280, 325)]))[0]
    (rates,) = page.lines(paper.FETAL, "strip")
    assert "lowest point of a dip was not seen" in first_lines(page) and np.nanmin(rates.y) > 75
    assert rates.plot.x_cm(280) < page.place_cm("?")[0] < rates.plot.x_cm(325)
    assert "15 bpm from it for 8 s of a fall" in page.words


@pytest.mark.parametrize(("seconds", "told"), [(1, False), (30, True)])
def test_one_irregular_second_is_marked_on_the_strip_and_is_no_finding(tmp_path, seconds, told):
    pages = pages_of(make_run(tmp_path, steps(), 100, irregular=(40, 40 + seconds)))
    assert ("Irregular rhythm" in first_lines(pages[0])) == told and "▬ irregular rhythm" in pages[0].words
    assert any(": irregular rhythm" in page.words for page in pages) == told


def test_both_hearts_of_twins_are_drawn_and_measured_and_a_change_of_heart_is_marked(tmp_path):
    content = {"second": steps((200, 200, -110), level=152), "lost": [(595, 610)]}
    pages = pages_of(make_run(tmp_path, steps(), 700, notices=(Notice(600, "heart_changed"),), **content))
    assert re.search("first trace 140 bpm.*second heart 42 bpm.*which twin is which", first_lines(pages[0]))
    page = next(page for page in pages if page.lines(paper.SECOND, "strip"))
    (second,), (change,) = page.lines(paper.SECOND, "strip"), page.lines(paper.INK, "strip")
    assert second.plot.y_span[0] < second.y.min() == 42 and list(change.x) == [600, 600]
    words = " ".join(page.words for page in pages)
    assert re.search("Decelerations: second heart.*−110 to 42", words) and "may be another heart" in words
    assert "Variability: second heart" in words and not re.search(VERDICTS, words)


def test_the_long_average_is_on_paper_with_its_marks_as_a_reader_moved_them(tmp_path):
    averages = scripted_morphology(0, 2, qt=False, noise=0.1), scripted_morphology(60, 2)
    run = make_run(tmp_path, steps(), 130, morphology=averages, info=StreamInfo(250, ("слева", "b")))
    marks = asdict(averages[0].marks) | {"p_onset_ms": -140.0}
    open_run(run).correct({"kind": "caliper", "time_s": 0, "marks": marks}, "Ana")
    page = next(page for page in pages_of(run) if "The shape of the beat" in page.words)
    for expected in (
        "PR 116 ms, as a reader marked it", "QRS 50 ± 5 ms", "QT Not given. The wave does not stand above",
        "A small square is 5 ms by 1 µV", "слева", "no signal", "0:01:00 104 50 240 460",
    ):  # fmt: skip
        assert expected in page.words, expected
    drawn = [line for line in page.lines(paper.INK) if len(line.x) == 2]
    assert [line.x[0] for line in drawn] == [-140, -24, 26]
    plot = drawn[0].plot
    assert (plot.x_cm(5) - plot.x_cm(0), plot.y_cm(0) - plot.y_cm(1)) == pytest.approx((0.1, 0.1))


def test_corrections_are_used_and_every_page_says_so(tmp_path):
    run = make_run(tmp_path, steps((100, 60, -60)), 600)
    open_run(run).correct({"kind": "mother", "start_s": 95, "stop_s": 165, "note": "her pulse"}, "Ana")
    pages = pages_of(run, 3)
    assert all("corrected" in page.words for page in pages) and len(pages) > 1
    assert re.search("Under 110 bpm 0 s.*1 correction by Ana.*lowest rate was 80", first_lines(pages[0]))
    assert "struck out by a reader 1 min 10 s" in pages[0].words and "mother's pulse" not in pages[0].words
    assert re.search(
        r"0:01:35 Struck out as the mother's, for 1 min 10 s. By Ana, .* her pulse", pages[0].words
    )
    assert min(np.nanmin(line.y) for page in pages for line in page.lines(paper.FETAL, "strip")) > 139


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    run = make_run(tmp_path, steps(), 20)
    with Path("/dev/full").open("wb") as full:
        monkeypatch.setattr(os, "fdopen", lambda descriptor, mode: os.close(descriptor) or full)
        with pytest.raises(FecgError, match=r"r\.pdf: not written: No space left on device"):
            write_report(run, tmp_path / "r.pdf")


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
