"""The app's Python, run natively: from a belt's bytes to the page's updates and the stored run."""

import io
import json
import logging

import numpy as np
import pytest

from edge.phone.demo import fecg_frames
from edge.phone.worker import monitor as module
from edge.phone.worker.stored import StoredRuns
from edge.results import Rate, Reason, Results
from edge.runs import open_run
from firmware_bridge.protocols import fecg
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from tests.boards.sketch import BOOT_S, STEP_UV
from tests.edge.phone.belts import movesense_packet, notifications
from tests.edge.phone.native import Phone, paced, record

TRUE_BPM = 127
HZ = 200


class Literal:
    """Stands in for the engine. It hears the rate that the samples hold, and fails at a negative one."""

    model_name, model_sha256 = "literal", None

    def __init__(self, _info, _model):
        self.rows = 0

    def push(self, block):
        if (bpm := float(np.nan_to_num(block.samples[-1, 0]))) < 0:
            raise MemoryError if bpm == -1 else ZeroDivisionError("a slip")
        rows, self.rows = range(self.rows, 4 * block.end_index // HZ), 4 * block.end_index // HZ
        reason = None if bpm else Reason.NO_FETAL_SIGNAL
        return Results(rates=tuple(Rate(row / 4, bpm or None, None, 0.9, reason) for row in rows))

    def flush(self):
        return Results()


@pytest.fixture
def phone(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_FirstLeads", Literal)
    return Phone(tmp_path, twins=True)


def wear(phone, bpm, seconds, rate_hz=HZ):
    """The belt's counter has been running since the phone's clock began."""
    first, samples = round(phone.now_s * rate_hz), np.full((rate_hz // 2, 1), bpm)
    starts = range(first, first + seconds * rate_hz, len(samples))
    phone.play(paced((fecg.encode_data(samples, at, HZ, fecg.PICOVOLTS_PER_UV) for at in starts), seconds))


def test_eight_leads_from_the_firmware_in_cut_notifications_with_one_coming_loose(sketch, tmp_path):
    truth = Wearer(Scenario(30, leads=8, fetal_bpm=TRUE_BPM, fetal_uv=30, noise_uv=2)).render()
    board = sketch("FecgBle", "Nano 33 BLE", "FECG_CHANNELS=0xFF", signal_uv=truth.samples)
    board.run(BOOT_S)
    phone = Phone(tmp_path)
    phone.play(notifications(board, 9, mtu=64, battery=4200))
    assert phone.status["battery_percent"] == 100
    phone.play(notifications(board, 15, loose=0b100, battery=3710))
    assert phone.status["fetal_bpm"] == pytest.approx(TRUE_BPM, abs=10)
    assert phone.status["battery_percent"] == pytest.approx(15, abs=2)
    assert [lead["state"] == "off" for lead in phone.status["contact"]] == [at == 2 for at in range(8)]

    phone.order("stop", why="Stopped.")
    assert (phone.running, phone.status["advice"], phone.status["fetal_bpm"]) == (False, "Stopped.", None)
    assert (phone.run.complete, phone.run.origin, len(phone.run.model_sha256)) == (True, "live", 64)
    raw = open_recording(phone.run.folder).read()
    start = np.abs(truth.samples - raw[0]).sum(axis=1).argmin()
    assert raw[:4000] == pytest.approx(truth.samples[start : start + 4000], abs=2 * STEP_UV)


def test_of_more_than_eight_leads_the_first_eight_are_followed_and_all_are_saved(tmp_path):
    phone = Phone(tmp_path)
    phone.play(paced(fecg_frames(Wearer(Scenario(12, leads=10))), 12)[:-1])
    assert phone.status["notices"] == ["Following the first 8 of 10 leads. All are saved."]
    phone.order("stop", why="")
    assert open_recording(phone.run.folder).read().shape[1] == 10
    assert phone.run.complete and not phone.status["notices"]


def test_a_silent_belt_blanks_the_rate_and_one_that_is_back_within_half_an_hour_goes_on(phone):
    wear(phone, 140, 20)
    assert (phone.status["fetal_bpm"], phone.status["one_of_two"]) == (140, True)
    phone.wait(2)
    assert (phone.status["state"], phone.status["fetal_bpm"]) == ("no_link", None)
    phone.order("lost")
    phone.wait(20 * 60, step_s=60)
    phone.order("connected", protocol="fecg")
    wear(phone, 150, 70)
    assert (phone.running, phone.status["fetal_bpm"]) == (True, 150)

    phone.order("lost")
    phone.wait(31 * 60, step_s=60)
    assert not phone.running and "silent for 30 minutes" in phone.status["advice"]
    assert phone.run.duration_s == pytest.approx(22 + 20 * 60 + 70 + 30, abs=1)
    assert phone.run.summary()["twins_expected"]


def test_ten_minutes_without_a_heart_end_the_run_and_are_cut_off(phone):
    wear(phone, 140, 20)
    wear(phone, 0, 595)
    assert phone.running
    wear(phone, 0, 10)
    assert not phone.running and "No heart was heard for 10 minutes" in phone.status["advice"]
    assert (phone.run.complete, phone.run.duration_s) == (True, 50)


@pytest.mark.parametrize(("bpm", "cause"), [(-1, "it ran out of memory"), (-2, "a slip")])
def test_a_failure_blanks_the_rate_keeps_the_run_and_says_so(phone, bpm, cause, caplog):
    caplog.set_level(logging.CRITICAL)
    wear(phone, 140, 20)
    wear(phone, bpm, 2)
    assert (phone.running, phone.status["state"], phone.status["fetal_bpm"]) == (False, "ended", None)
    assert cause in phone.status["advice"] and "is kept" in phone.status["advice"]
    assert [rate.fetal_bpm for rate in phone.run.rates()] == [140] * 80


def test_a_belt_whose_sample_rate_is_not_as_declared_is_refused_before_ten_seconds_of_it(phone):
    wear(phone, 140, 30, rate_hz=250)
    assert not phone.running and "about 250 samples a second, not 200" in phone.status["advice"]
    assert phone.run.duration_s < 10


def test_packets_cut_by_a_small_mtu_are_explained(tmp_path):
    phone = Phone(tmp_path, "movesense")
    phone.play((n / 32, movesense_packet(n * 1000 // 32, [n] * 16)[:20]) for n in range(6 * 32))
    assert not phone.running and "no whole ECG packet" in phone.status["advice"]


def test_a_bad_week_is_refused_and_the_run_goes_on(phone):
    wear(phone, 140, 2)
    assert "week of pregnancy" in phone.monitor.set_participant("P1", 99)
    assert phone.monitor.set_participant("P1", 36) is None
    wear(phone, 140, 2)
    assert (phone.running, phone.status["participant"], phone.status["week"]) == (True, "P1", 36)


def test_a_clock_that_is_set_back_leaves_no_stale_rate(phone, monkeypatch):
    wear(phone, 140, 20)
    monkeypatch.setattr("tests.edge.phone.native.BEGAN_S", 1_800_000_000)
    phone.wait(2)
    assert phone.status["fetal_bpm"] is None


def test_a_stored_run_comes_as_a_zip_and_a_missing_one_as_an_error(tmp_path):
    folder = record(tmp_path / "runs", Wearer(Scenario(12, leads=1)))
    runs, content = StoredRuns(str(tmp_path / "runs")), io.BytesIO()
    assert runs.answer("GET", f"api/runs/{folder.name}/run.zip", "", content.write) == 200
    (tmp_path / "run.zip").write_bytes(content.getvalue())
    assert open_run(tmp_path / "run.zip").summary() == open_run(folder).summary()
    assert runs.answer("GET", "api/runs/gone/run.zip", "", (parts := []).append) >= 400
    assert json.loads(parts[-1])["error"] == "No such run."
