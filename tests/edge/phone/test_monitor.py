"""The app's worker under Node, from a belt's bytes to the page's updates and the run's zip."""

import numpy as np
import pytest
import wfdb

from edge.phone import facts
from edge.phone.demo import fecg_frames
from edge.runs.summary import Tally
from firmware_bridge.protocols import fecg
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from tests.boards.sketch import BOOT_S, STEP_UV
from tests.edge.phone.belts import notifications
from tests.edge.phone.stored import Stored, assert_alike

TRUE_BPM = 127


def monitored(port, arrivals):
    """The updates while the run went on, and the run."""
    orders = [(0, {"kind": "start", "source": "fecg-belt", "demo": False})]
    orders += [(0, {"kind": "connected", "protocol": "fecg"})]
    orders += [(time_s, {"kind": "bytes", "bytes": data}) for time_s, data in arrivals]
    updates = port.ask("monitor", orders=[*orders, (orders[-1][0], {"kind": "stop", "why": "Stopped."})])
    live = [update for update in updates if update["status"]["state"] == "live"]
    return live, Stored(port, updates[-1]["run"]["name"])


def test_eight_leads_from_the_firmware_in_cut_notifications_with_one_coming_loose(port, sketch, tmp_path):
    truth = Wearer(Scenario(30, leads=8, fetal_bpm=TRUE_BPM, fetal_uv=30, noise_uv=2)).render()
    board = sketch("FecgBle", "Nano 33 BLE", "FECG_CHANNELS=0xFF", signal_uv=truth.samples)
    board.run(BOOT_S)
    arrivals = notifications(board, 9, mtu=64, battery=4200)
    arrivals += [(9 + time_s, data) for time_s, data in notifications(board, 15, loose=0b100, battery=3710)]
    assert max(len(data) for _, data in arrivals) == 61
    live, stored = monitored(port, arrivals)

    status = live[-1]["status"]
    assert status["fetal_bpm"] == pytest.approx(TRUE_BPM, abs=10)
    assert (live[0]["status"]["battery_percent"], status["battery_percent"]) == (
        100,
        pytest.approx(15, abs=2),
    )
    assert [lead["state"] == "off" for lead in status["contact"]] == [at == 2 for at in range(8)]
    assert [lead["fetal_to_noise"] is None for lead in status["lead_figures"]] == [at == 2 for at in range(8)]
    assert sum(len(update["rates"]) for update in live) > 4 * 20

    run = stored.downloaded(tmp_path)
    assert (run.complete, run.origin, run.model_sha256) == (True, "live", facts.MODEL_SHA256)
    blocks = list(open_recording(run.folder))
    raw, off = (np.concatenate([getattr(one, name) for one in blocks]) for name in ("samples", "missing"))
    start = np.abs(truth.samples - raw[0]).sum(axis=1).argmin()
    assert raw[:4000] == pytest.approx(truth.samples[start : start + 4000], abs=2 * STEP_UV)
    assert len(raw) > 23 * 500 and not off[:4000].any()
    assert [(row.lead, row.state == "off") for row in run.lead_figures() if row.time_s == 10] == [
        (at, at == 2) for at in range(8)
    ]
    theirs = Tally.of(run.folder, run.labels).figures()
    assert_alike({key: run._stored[key] for key in theirs}, theirs, 0.0101)
    assert theirs["best_lead"] and len(list(run.uterine())) > 20
    extracted = wfdb.rdrecord(run.folder / "fetal").p_signal[5000:, 0]  # it may turn over as a lead is lost
    leads = truth.fetal[start + 5000 :][: len(extracted)].T
    assert max(abs(np.corrcoef(np.nan_to_num(extracted), lead)[0, 1]) for lead in leads) > 0.8


def test_of_more_than_eight_leads_the_first_eight_are_followed_and_all_are_saved(port, tmp_path):
    frames = fecg_frames(Wearer(Scenario(2, leads=10)), fecg.FLAG_REPLAY)
    live, stored = monitored(port, [(at / 80, frame) for at, frame in enumerate(frames)])
    assert live[-1]["status"]["notices"] == ["Following the first 8 of 10 leads. All are saved."]
    assert open_recording(stored.downloaded(tmp_path).folder).read().shape == (1000, 10)
