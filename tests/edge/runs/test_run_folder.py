import json
import resource
import shutil
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.results import AverageBeat, Beat, Rate, Reason, Results, Trace
from edge.runs import Event, EventKind, list_runs, open_run
from edge.runs import writer as writer_module
from edge.runs.events import tidy_note
from edge.runs.files import claim_folder
from edge.runs.writer import RunWriter
from firmware_bridge.blocks import Block
from firmware_bridge.recordings import open_recording
from tests.edge.daemon.rig import INFO, STARTED, ramp, steady_second


def new_writer(folder, info=INFO, started=STARTED):
    return RunWriter(folder, source="belt", model="steady", info=info, started=started)


def add_seconds(writer, seconds):
    for second in seconds:
        writer.add(steady_second(second), blocks=[Block(500 * second, ramp(500 * second, 500))])
        writer.sync()


def saved(folder, results, events=(), **options):
    writer = new_writer(folder, **options)
    writer.add(results, events)
    writer.close()
    return open_run(folder)


@contextmanager
def files_limited_to(size):
    """The kernel then cuts writes short and fails them, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def cut_off(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cut") / "run"
    writer = new_writer(folder)
    add_seconds(writer, range(10))
    writer.abandon()
    return folder


def test_the_tables_are_as_documented(tmp_path):
    beats = (Beat(0.5, "fetal", 0.98765, True), Beat(0.61234, "maternal", 0.5, False))
    rates = (Rate(0.0, None, None, 0.0, Reason.LEARNING), Rate(0.25, 141.256, 80.0, 0.9))
    saved(tmp_path, Results(beats, rates), [Event(0.3, EventKind.MOVEMENT, 'a "kick", left')])
    assert (tmp_path / "beats.csv").read_text() == (
        "time_s,heart,confidence,reliable\n0.5000,fetal,0.988,1\n0.6123,maternal,0.500,0\n"
    )
    assert (tmp_path / "rates.csv").read_text() == (
        "time_s,fetal_bpm,maternal_bpm,quality\n0.00,,,0.000\n0.25,141.26,80.00,0.900\n"
    )
    assert (tmp_path / "events.csv").read_text() == (
        'time_s,kind,note\n0.3000,movement,"a ""kick"", left"\n0.0000,no_rate,learning\n'
    )


@given(
    st.lists(
        st.tuples(st.sampled_from(["fetal", "maternal"]), st.integers(25, 120), st.booleans(), st.booleans())
    ),
    st.lists(st.none() | st.sampled_from(Reason)),
    st.text(),
)
def test_beats_rates_and_notes_read_back_as_they_were_given(tmp_path_factory, steps, reasons, note):
    beats, last = [], {}
    for heart, hundredths, reliable, gap in steps:
        before = last.get(heart)
        measured = before and before.reliable and reliable and not gap
        time_s = round((before.time_s if before else 0) + hundredths / 100, 2)
        last[heart] = Beat(time_s, heart, 0.5, reliable, hundredths / 100 if measured else None)
        beats.append(last[heart])
    rates = [Rate(row / 4, None if why else 140.0, 80.0, 0.5, why) for row, why in enumerate(reasons)]
    folder = tmp_path_factory.mktemp("run")
    run = saved(
        folder, Results(tuple(beats), tuple(rates)), [Event(1, EventKind.MOVEMENT, note)], started=None
    )
    assert list(run.beats()) == beats
    assert list(run.rates()) == rates
    assert run.events() == [Event(1, EventKind.MOVEMENT, tidy_note(note))]


def test_no_interval_spans_results_that_were_dropped(tmp_path):
    writer = new_writer(tmp_path)
    add_seconds(writer, [0, 2])
    assert [beat.interval_s for beat in open_run(tmp_path).beats()] == [None, 0.5, None, 0.5]


def test_wfdb_reads_the_fetal_ecg_and_its_beats(tmp_path):
    fetal = 20 * np.sin(np.arange(1000) / 7)
    fetal[100:200] = np.nan
    traces = (Trace(0, 300 * fetal, fetal), Trace(100_000, fetal, fetal))
    beats = (Beat(0.5, "fetal", 1, True), Beat(0.7, "maternal", 1, True), Beat(200.5, "fetal", 0.2, False))
    run = saved(tmp_path, Results(beats=beats, traces=traces))
    record, marks = wfdb.rdrecord(tmp_path / "fetal"), wfdb.rdann(str(tmp_path / "fetal"), "fqrs")
    assert (record.fs, record.sig_name, record.units) == (500, ["fetal", "abdominal"], ["uV", "uV"])
    np.testing.assert_allclose(record.p_signal[:1000], np.column_stack([fetal, 300 * fetal]), atol=1e-3)
    assert np.isnan(record.p_signal[1000:100_000]).all()
    assert (marks.sample.tolist(), marks.symbol, marks.fs) == ([250, 100_250], ["N", "Q"], 500)
    trace = run.trace(200, 999)
    assert trace.first_index == 100_000
    np.testing.assert_allclose(trace.fetal, fetal, atol=1e-3)
    assert len(run.trace(500, 600).fetal) == 0


@pytest.mark.parametrize("size", [1e-5, 1.0, 1e8])
def test_counts_of_any_size_keep_their_shape_and_never_claim_microvolts(tmp_path, size):
    wave = size * np.sin(np.arange(500) / 7)
    traces = (Trace(0, 0 * wave, 0 * wave), Trace(500, wave, wave / 10))
    run = saved(tmp_path, Results(traces=traces), info=replace(INFO, calibrated=False))
    record = wfdb.rdrecord(tmp_path / "fetal")
    assert {run.unit, *record.units} == {"counts"}
    for read in (run.trace(1).fetal, record.p_signal[500:, 0]):
        np.testing.assert_allclose(read, wave / 10, atol=size * 1e-3)


def test_a_run_that_was_cut_off_gives_the_figures_of_a_finished_one(tmp_path):
    beat = AverageBeat(np.array([0.0, 12.5, -3.0]), 1, 38.0, 20)
    writer = new_writer(tmp_path)
    writer.add(Results(average_beat=beat))
    add_seconds(writer, range(70))
    killed = open_run(tmp_path)
    figures = killed.summary()
    assert (killed.complete, killed.duration_s, killed.started, killed.has_raw) == (False, 70, STARTED, True)
    assert killed.average_beat().samples.tolist() == [0.0, 12.5, -3.0]
    assert wfdb.rdrecord(tmp_path / "fetal").sig_len == 70 * 500
    writer.close()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["fetal"] == figures["fetal"]
    assert (summary["fetal"]["median_bpm"], summary["fetal"]["share_with_rate"]) == (120, 1)
    assert summary["measures"]["mean_rr_ms"] == figures["measures"]["mean_rr_ms"] == 500
    assert summary["complete"]


@given(st.integers(1, 30), st.sampled_from([b"", bytes(512)]))
def test_a_torn_last_write_loses_only_itself(cut_off, tmp_path_factory, lost, filler):
    folder = shutil.copytree(cut_off, tmp_path_factory.mktemp("torn") / "run")
    for name in ("beats.csv", "rates.csv", "events.csv", "fetal.dat", "raw.dat"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-lost] + filler)
    run, whole = open_run(folder), open_run(cut_off)
    for kept, before in ((list(run.beats()), list(whole.beats())), (list(run.rates()), list(whole.rates()))):
        assert len(kept) >= len(before) - 2
        assert kept == before[: len(kept)]
    assert run.summary()["fetal"]["min_bpm"] == 120
    np.testing.assert_array_equal(run.trace(0, 9.9).abdominal, whole.trace(0, 9.9).abdominal)
    np.testing.assert_array_equal(open_recording(folder, unit="uV").read()[:4990], ramp(0, 4990))


def test_after_a_full_disk_the_tables_are_whole_and_the_signal_keeps_its_time(tmp_path):
    writer = new_writer(tmp_path)
    add_seconds(writer, range(3))
    for second in range(3, 6):
        with files_limited_to(350), pytest.raises(OSError, match="File too large"):
            add_seconds(writer, [second])
    assert [rate.fetal_bpm for rate in open_run(tmp_path).rates()] == [120] * 12
    add_seconds(writer, range(6, 8))
    writer.close()
    run, raw = open_run(tmp_path), open_recording(tmp_path).read()
    assert [rate.time_s for rate in run.rates()] == [row / 4 for row in range(32)]
    assert len(list(run.beats())) == 16
    np.testing.assert_array_equal(run.trace().abdominal[::500], [10, 11, 12, np.nan, np.nan, np.nan, 16, 17])
    assert np.isnan(raw[1500:3000]).all()
    np.testing.assert_array_equal(raw[3000:], ramp(3000, 1000))


def test_rows_waiting_for_a_full_disk_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(writer_module, "MAX_UNSAVED_BYTES", 3000)
    writer = new_writer(tmp_path)
    add_seconds(writer, [0])
    for second in range(1, 50):
        with files_limited_to(1), pytest.raises(OSError):
            add_seconds(writer, [second])
    writer.close()
    beats = list(open_run(tmp_path).beats())
    assert 2 < len(beats) < 50
    assert {beat.interval_s for beat in beats} == {None, 0.5}


def test_only_the_owner_can_read_a_run(cut_off):
    assert {path.stat().st_mode & 0o777 for path in cut_off.iterdir()} == {0o600}
    assert cut_off.stat().st_mode & 0o777 == 0o700


def test_a_name_that_is_taken_is_never_used_again(tmp_path):
    (tmp_path / "a-2").write_text("a file")
    assert [claim_folder(tmp_path, "a").name for _ in range(3)] == ["a", "a-3", "a-4"]


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("summary.json", '"version": 1', '"version": 2', "Upgrade"),
        ("summary.json", "fecg-run", "other", "not written by fecg"),
        ("summary.json", "{", "", "damaged"),
        ("beats.csv", "1.1000,fetal", "1.1000,twin", "line 4 is damaged"),
        ("beats.csv", "time_s,heart", "heart,time_s", "line 1 is damaged"),
    ],
)
def test_a_damaged_or_newer_run_is_refused(cut_off, tmp_path, name, old, new, complaint):
    folder = shutil.copytree(cut_off, tmp_path / "run")
    (folder / name).write_text((folder / name).read_text().replace(old, new, 1))
    with pytest.raises(FecgError, match=complaint):
        open_run(folder).summary()


def test_runs_are_listed_newest_first_and_nothing_else_is(tmp_path):
    saved(tmp_path / "b", Results())
    saved(tmp_path / "a", Results(), started=STARTED + timedelta(hours=1))
    (tmp_path / "photos").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "a")
    assert [run.name for run in list_runs(tmp_path)] == ["a", "b"]
    assert list_runs(tmp_path / "absent") == []
    with pytest.raises(FecgError, match="not a run folder"):
        open_run(tmp_path / "photos")
