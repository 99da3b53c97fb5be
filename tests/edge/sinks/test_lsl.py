"""The LSL sink, read back through real inlets on loopback."""

import secrets
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from edge.results import Beat, Rate, Reason, Results, Trace
from edge.runs import list_runs
from edge.sinks.lsl import LslSink, SignalClock
from edge.sinks.sink import Status, Update
from firmware_bridge.blocks import Block
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import RUN, started, wait_until
from tests.firmware_bridge.live.amplifiers import Recorder, describe


def test_both_twins_are_sent_and_what_is_not_known_is_nan(pylsl):
    name = secrets.token_hex(4)
    sink = LslSink(name)
    sink.open(replace(RUN, origin="demo"))
    recorder = Recorder(pylsl, name)
    assert recorder.inlets["rates"].info().desc().child_value("origin") == "demo"
    labels = recorder.inlets["rates"].info().get_channel_labels()
    assert labels == ["fetal_bpm", "second_bpm", "maternal_bpm", "quality"]
    results = Results(
        beats=(Beat(0.1, "fetal", 1, True), Beat(0.3, "maternal", 1, True), Beat(0.5, "fetal", 0.2, False)),
        second_beats=(Beat(0.2, "fetal", 1, True),),
        rates=(Rate(0, 140, 80, 0.5, second_bpm=120), Rate(0.25, None, 80, 0, Reason.MOVEMENT)),
        traces=(Trace(0, np.ones(3), np.array([1.0, 0, 3]), np.array([True, False, True])),),
    )
    for hours_ago in (2, 1):  # the second wearing has a clock of its own, and the same streams
        sink.open(RUN)
        block = Block(0, np.zeros((501, 2)), taken_at=time.monotonic() - 3600 * hours_ago + 1)
        began = pylsl.local_clock() - 3600 * hours_ago
        sink.write(Update(Status(), results, blocks=(block,)))
        hearts, beats_at = recorder.take("beats", 3)
        assert hearts == [["fetal"], ["second"], ["maternal"]]
        assert beats_at[0] - began == pytest.approx(0.1, abs=0.5)
        rates, rates_at = recorder.take("rates", 2)
        np.testing.assert_equal(rates, [[140, 120, 80, 0.5], [np.nan, np.nan, 80, 0]])
        ecg, ecg_at = recorder.take("ecg", 3)
        np.testing.assert_equal(ecg, [[1], [np.nan], [3]])
        after_s = np.r_[beats_at, rates_at, ecg_at] - ecg_at[0]
        assert after_s == pytest.approx([0.1, 0.2, 0.3, 0, 0.25, 0, 0.002, 0.004], abs=1e-4)
    sink.close()


@pytest.mark.parametrize("drift", [0, 0.02, -0.02])
def test_time_is_kept_through_late_blocks_a_drifting_clock_and_a_restart(drift):
    def true(time_s):
        return 1000 + time_s * (1 + drift) + (0.1 if time_s > 21 else 0)

    clock = SignalClock(500)
    for number in (*range(80), *range(88, 160)):
        end_s = (125 * number + 124) / 500
        clock.note(Block(125 * number, np.zeros((125, 1)), taken_at=true(end_s) + 0.08 * (number % 4 == 1)))
    times_s = [*np.arange(1, 19.9, 0.13), *np.arange(22.3, 38, 0.13)]
    assert clock.at(times_s) == pytest.approx([true(time_s) for time_s in times_s], abs=1e-6)


def test_the_monitor_reads_a_stream_and_its_beats_land_on_the_senders_clock(pylsl, tmp_path):
    name, stop = secrets.token_hex(4), threading.Event()

    signals = Wearer(Scenario(duration_s=120), seed=0).render(0, 120)
    outlet = pylsl.StreamOutlet(describe(pylsl, name, 4, 500, unit=["microvolts"] * 4))
    began, true_hz = pylsl.local_clock(), 501

    def send():
        sent = 0
        while not stop.wait(0.05):
            numbers = np.arange(sent, int((pylsl.local_clock() - began) * true_hz))
            outlet.push_chunk(signals.samples[numbers], (began + numbers / true_hz).tolist())
            sent += len(numbers)

    (tmp_path / "settings.toml").write_text(f'[lsl]\nname = "{name}"')
    sender = threading.Thread(target=send)
    sender.start()
    try:
        flags = "--lsl", "--no-web", "--settings", "settings.toml"
        with started("monitor", f"lsl:{name}", *flags, cwd=tmp_path) as monitor:
            wait_until(outlet.have_consumers)
            hearts, stamps = Recorder(pylsl, name).take("beats", 20)
            monitor.terminate()
            assert monitor.wait(60) == 0
    finally:
        stop.set()
        sender.join()
    (run,) = list_runs(tmp_path / "runs")
    start = next(iter(open_recording(run.folder))).samples[:50]
    windows = np.lib.stride_tricks.sliding_window_view(signals.samples, start.shape)[:, 0]
    first = np.abs(windows - start).max(axis=(1, 2)).argmin()
    found_s = np.array([beat.time_s for beat in run.beats() if beat.reliable and beat.heart == "fetal"])
    fetal_at = np.array(stamps)[np.ravel(hearts) == "fetal"]
    errors_s = np.abs(fetal_at[:, None] - (began + (first + 500 * found_s) / true_hz)).min(axis=1)
    assert len(fetal_at) > 8 and errors_s.max() < 0.005
