"""The app's report against Python's, of the same zip."""

import re
import subprocess
from collections import Counter
from enum import EnumMeta
from string import Formatter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.report import paper, phrases
from edge.report.document import sheets
from tests.edge.measures.traces import steps
from tests.edge.phone.stored import store_copy
from tests.edge.report.runs import make_run

GROUPS = [group for group in vars(phrases).values() if isinstance(group, EnumMeta)]
PHRASES = [phrase for group in GROUPS for phrase in group]
FIELDS = {name for phrase in PHRASES for _, name, _, _ in Formatter().parse(phrase) if name}
RUNS = {
    "long": (
        steps((100, 30, 20), (500, 240, -60), (900, 200, -50), (1500, 700, 45), (2750, 200, -40)),
        2940,
        {"lost": [(1100, 1200)], "irregular": (300, 390), "contractions": [600, 2000]}
        | {"participant": ("P-17", 36), "notes": [(700, "a kick, «strong» " * 11), (20, "")]},
    ),
    "short demo": (
        steps((60, 20, 190)),
        150,
        {"irregular": (100, 130), "origin": "demo", "lost": [(40, 42)]},
    ),
    "no fetus, cut off": (steps(), 40, {"lost": [(0, 40)], "beat": None, "close": False, "origin": "replay"}),
}


def words_of(sheet):
    """Without the scales of the ECG and the beat, whose round numbers each library chooses."""
    texts = [text.get_text() for text in sheet.figure.texts]
    for axes in sheet.figure.axes:
        texts += [text.get_text() for text in axes.texts] + [axes.get_xlabel(), axes.get_ylabel()]
        if not axes.get_xlabel():
            texts += [label.get_text() for label in axes.get_xticklabels()]
    return Counter(" ".join(texts).split())


@pytest.mark.parametrize("name", RUNS)
def test_every_page_has_the_words_of_pythons_and_no_others(port, program, tmp_path, name):
    heart, duration_s, content = RUNS[name]
    stored = store_copy(port, make_run(tmp_path / "run", heart, duration_s, **content))
    command = [program("pdftotext"), "-raw", stored.save("report", tmp_path / "report.pdf"), "-"]
    pages = subprocess.check_output(command, text=True).split("\f")[:-1]
    for page, sheet in zip(pages, sheets(stored.downloaded(tmp_path), None), strict=True):
        ours, theirs = Counter(page.split()), words_of(sheet)
        assert not theirs - ours
        assert [word for word in ours - theirs if not re.fullmatch(r"−?[\d.]+", word)] == []
        lines = [" ".join(text.get_text().split()) for text in sheet.figure.texts]
        assert [line for line in lines if line not in " ".join(page.split())] == []


def test_the_strip_is_to_scale_with_its_gap_and_a_missing_letter_is_a_box(port, program, tmp_path):
    folder = make_run(tmp_path / "run", steps((120, 60, -40)), 400, lost=[(300, 320)], notes=[(9, "踢 kick")])
    path = store_copy(port, folder).save("report", tmp_path / "report.pdf")
    assert "□ kick" in subprocess.check_output([program("pdftotext"), path, "-"], text=True)
    picture = subprocess.check_output([program("pdftoppm"), "-l", "1", "-r", "254", path])
    _, size, _, pixels = picture.split(b"\n", 3)
    pixels = np.frombuffer(pixels, np.uint8).reshape(-1, int(size.split()[0]), 3)  # 100 to the centimetre
    is_fetal = np.abs(pixels[700:1600] - np.array([*bytes.fromhex(paper.FETAL[1:])])).max(axis=2) < 20

    def height_cm(time_s):
        return np.flatnonzero(is_fetal[:, round(100 * (paper.LEFT_CM + 3 * time_s / 60))]) / 100

    assert height_cm(123).mean() - height_cm(117).mean() == pytest.approx(40 / 20, abs=0.02)
    assert [len(height_cm(time_s)) > 0 for time_s in (299, 301, 319, 321)] == [True, False, False, True]


@given(st.integers(-(10**7), 10**7).map(lambda eighths: eighths / 8) | st.floats(-400, 400))
def test_every_phrase_is_filled_in_as_python_does(port, value):
    formats = [phrase for phrase in PHRASES if ":." in phrase or ":+" in phrase]
    for some, number in ((formats, value or 0.0), (PHRASES, round(value))):
        wanted = {name for phrase in some for _, name, spec, _ in Formatter().parse(phrase) if spec}
        fields = {name: number if name in wanted else "text" for name in FIELDS}
        ours = port.ask("format", phrases=some, fields=fields)
        assert ours == [phrase.format(**fields) for phrase in some]
