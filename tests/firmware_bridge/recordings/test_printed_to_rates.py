"""From a sketch's lines to heart rates: through a real pseudo-terminal, and from a saved copy."""

import itertools

import numpy as np
import pytest

from boards.errors import FecgError
from edge import Engine, open_recording
from firmware_bridge.simulation import Scenario, Wearer
from hil_tests.virtual.devices import LinesDevice
from tests.firmware_bridge.live.rig import stepped, until
from tests.firmware_bridge.recordings.files import write_table

SECONDS = 20


def adult():
    """One heart near 75 bpm and no fetus, in the counts of a 12-bit converter."""
    rng, time_s = np.random.default_rng(3), np.arange(500 * (SECONDS + 2)) / 500
    since_s = time_s[:, None] - np.cumsum(rng.normal(0.8, 0.02, 30))
    qrs, t_wave = 700 * np.exp(-((since_s / 0.016) ** 2)), 150 * np.exp(-(((since_s - 0.25) / 0.07) ** 2))
    return np.rint(rng.normal(2048, 8, len(time_s)) + (qrs + t_wave).sum(axis=1)).astype(int).tolist()


def pregnant():
    blocks = Wearer(Scenario(duration_s=SECONDS + 2, leads=2, rate_hz=500))
    return np.rint(np.vstack([block.samples for block in blocks])).astype(int).tolist()


def rates(source):
    engine = Engine(source.info)
    found = [rate for block in until(source, SECONDS) for rate in engine.push(block).rates]
    return [r.fetal_bpm for r in found if r.fetal_bpm], [r.maternal_bpm for r in found if r.maternal_bpm]


@pytest.fixture
def sketch(monkeypatch):
    """Gives a board that prints one of the texts for each sample."""

    def board(texts):
        lines = (f"{text}\r\n".encode() for text in itertools.cycle(texts))
        monkeypatch.setattr(LinesDevice, "packets", lambda _, samples, off: [next(lines) for _ in samples])
        return stepped("lines")

    return board


def test_a_line_of_bpm_makes_no_fetus_live_or_saved(tmp_path, sketch):
    texts = [f"{count}" + "\nBPM: 72" * (n % 200 == 0) for n, count in enumerate(adult())]
    with sketch(texts) as board:
        live = rates(board.open())
    for fetal_bpm, maternal_bpm in (live, rates(open_recording(write_table(tmp_path, texts), rate_hz=500))):
        assert fetal_bpm == [] and np.median(maternal_bpm) == pytest.approx(75, abs=3)


def test_a_counter_before_the_lead_does_not_hide_the_hearts(sketch):
    with sketch([f"{n % 256},{b}" for n, (_, b) in enumerate(pregnant())]) as board:
        source = board.open()
        fetal_bpm, maternal_bpm = rates(source)
    assert source.info.labels == ("ch2",)
    assert (np.median(fetal_bpm), np.median(maternal_bpm)) == pytest.approx((140, 80), abs=5)


@pytest.mark.parametrize(
    ("form", "leads", "labels"),
    [
        ("time:{ms},ecg:{a},bpm:75,chest:{b}", None, ("ecg",)),
        ("time:{ms},ecg:{a},bpm:75,chest:{b}", "chest,ch2", ("chest", "ecg")),
        ("ch1:{a}\nch2:{b}", None, ("ch1", "ch2")),
    ],
)
def test_a_live_board_s_labels_choose_its_leads(sketch, form, leads, labels):
    counts = adult()
    with sketch([form.format(ms=2 * n, a=a, b=counts[-n]) for n, a in enumerate(counts)]) as board:
        source = board.open(leads=leads)
        assert (source.info.labels, source.info.rate_hz) == (labels, 500)
        assert sum(len(block.samples) for block in until(source, 10)) >= 5000


def test_an_unreadable_line_is_quoted_and_the_baud_rate_is_not_blamed(sketch):
    with sketch(["0x01F4 0x01F2"]) as board, pytest.raises(FecgError, match="'0x01F4 0x01F2'") as caught:
        board.open()
    assert "such as 512,498" in str(caught.value) and "baud" not in str(caught.value)


def test_a_clock_at_199_hz_is_analysed_at_that_rate(tmp_path):
    leads = np.vstack([block.samples for block in Wearer(Scenario(duration_s=SECONDS, rate_hz=200))])
    lines = [",".join(map(str, [1.7e9 + n / 199, *row])) for n, row in enumerate(leads.round(1).tolist())]
    recording = open_recording(write_table(tmp_path, lines))
    assert recording.info.rate_hz == 199
    assert np.median(rates(recording)[0]) == pytest.approx(140, abs=5)
