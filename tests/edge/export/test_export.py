"""What is exported is read back by other people's readers: EDFlib, which is strict, edfio and NumPy."""

import csv
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from edge.export import export_checked, export_csv, export_edf
from edge.export.demo_recording import save_demo
from edge.runs import open_run
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from tests.edge.measures.traces import steps
from tests.edge.report.runs import STARTED, make_run, waveforms
from tests.edge.runs.scripted import everything, saved
from tests.firmware_bridge.recordings.files import signal_uv

pyedflib = pytest.importorskip("pyedflib")

RAW = signal_uv(50_000) + np.array([100_000, -300])
RAW[10_000:11_000] = np.nan
BLOCKS = [Block(0, RAW[:10_000]), Block(11_000, RAW[11_000:])]
FETAL = waveforms(200).fetal
FETAL[20_000:22_000] = np.nan  # no fetus is heard
NOTES = [(12.5, "coup de pied, très fort"), (13.0, "=1+1"), (14.0, "1/2"), (15.0, "a;=b")]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "night"
    make_run(folder, steps((150, 20, -30)), 200, lost=[(40, 44)], notes=NOTES, blocks=BLOCKS)
    result = CliRunner().invoke(app, ["export", str(folder)])
    assert result.exit_code == 0 and len(result.output.splitlines()) == 7
    return open_run(folder)


def exported(run, ending):
    return run.folder / "export" / f"night-{ending}"


def spans(edf, text):
    onsets_s, durations_s, texts = edf.readAnnotations()
    return onsets_s[texts == text].tolist(), durations_s[texts == text].tolist()


def raw_edf(folder, samples, info, lead_off=None):
    make_run(folder, steps(), 10, blocks=[Block(0, samples, lead_off)], info=info)
    return list(export_edf(open_run(folder), folder))[1]


def test_the_fetal_ecg_and_the_rates(run):
    with pyedflib.EdfReader(str(exported(run, "fetal.edf"))) as edf:
        assert edf.filetype == pyedflib.FILETYPE_EDFPLUS
        assert edf.getStartdatetime() == STARTED.replace(tzinfo=None)
        assert edf.getSignalLabels() == ["fetal ECG", "abdominal ECG", "fetal HR", "maternal HR"]
        assert (edf.getSampleFrequencies().tolist(), edf.getPhysicalDimension(0)) == ([500, 500, 4, 4], "uV")
        fetal = np.where(edf.readSignal(0, digital=True) == -32768, np.nan, edf.readSignal(0))
        np.testing.assert_allclose(fetal, FETAL, atol=0.01)
        assert spans(edf, "no fetus heard") == ([40], [4])
        np.testing.assert_allclose(
            edf.readSignal(2), [rate.fetal_bpm or 0 for rate in run.rates()], atol=0.01
        )


@pytest.mark.parametrize("ending", ["fetal.edf", "raw.edf"])
def test_beats_episodes_and_events_are_annotations(run, ending):
    with pyedflib.EdfReader(str(exported(run, ending))) as edf:
        onsets_s, durations_s, texts = edf.readAnnotations()
    for heart in ("fetal", "maternal"):
        expected_s = [beat.time_s for beat in run.beats() if beat.heart == heart and beat.reliable]
        np.testing.assert_allclose(onsets_s[texts == f"{heart} beat"], expected_s, atol=1e-6)
    assert (onsets_s[texts == "deceleration"], durations_s[texts == "deceleration"]) == (150, 20)
    assert onsets_s[texts == f"movement: {NOTES[0][1]}"] == 12.5
    assert len(edfio.read_edf(exported(run, ending)).annotations) == len(texts)


def test_the_raw_leads_keep_their_offset_and_their_gap(run):
    theirs = edfio.read_edf(exported(run, "raw.edf"))
    heard = np.isfinite(RAW[:, 0])
    np.testing.assert_allclose(theirs.signals[0].data[heard], RAW[heard, 0], atol=0.01)
    assert [(a.onset, a.duration) for a in theirs.annotations if a.text == "no signal"] == [(40, 4)]


@pytest.mark.parametrize("ending", ["raw.edf", "raw.csv"])
def test_an_export_can_be_analysed_again(run, ending):
    recording = open_recording(exported(run, ending))
    assert recording.info == StreamInfo(250, ("left", "right"))
    np.testing.assert_allclose(recording.read(), RAW, atol=0.01)


def test_the_tables(run):
    table = np.genfromtxt(exported(run, "fetal.csv"), delimiter=",", skip_header=1)
    np.testing.assert_allclose(table[:, 0], np.arange(100_000) / 500)
    np.testing.assert_allclose(table[:, 1], FETAL, atol=0.001)
    rates, beats, events = (
        list(csv.DictReader(exported(run, f"{name}.csv").read_text("utf-8").splitlines()))
        for name in ("rates", "beats", "events")
    )
    assert (rates[0]["fetal_bpm"], rates[160]["fetal_bpm"], rates[160]["reason"]) == ("140.0", "", "movement")
    assert (beats[0]["interval_s"], beats[1]["interval_s"]) == ("", "0.4286")
    assert [event["note"] for event in events] == [NOTES[0][1], "'=1+1", "'1/2", "a;=b"]
    assert '"a;=b"' in exported(run, "events.csv").read_text("utf-8")


def test_a_demo_with_uterine_activity_an_irregular_rhythm_and_a_fall_that_does_not_end(tmp_path):
    heart, content = (
        steps((160, 300, -50)),
        {"lost": [(10, 30)], "irregular": (50, 70), "contractions": [100]},
    )
    run = open_run(make_run(tmp_path / "d", heart, 300, origin="demo", **content))
    (path,) = export_edf(run, tmp_path)
    activity = np.array([row.activity for row in run.uterine()], float)
    assert np.isnan(activity).sum() == 20 and np.nanmax(activity) == 60
    with pyedflib.EdfReader(str(path)) as edf:
        assert (edf.getLabel(4), edf.getSampleFrequency(4)) == ("uterine activity", 1)
        assert "not pressure" in edf.getPrefilter(4)
        np.testing.assert_allclose(edf.readSignal(4), np.nan_to_num(activity, nan=-10), atol=0.01)
        assert spans(edf, "likely contraction") == ([70], [60])
        assert spans(edf, "no fetus heard") == ([10], [20])
        assert spans(edf, "deceleration") == spans(edf, "still going at the end") == ([160], [140])
        for text, onset_s in (
            ("demo: a simulated signal", 0),
            ("irregular rhythm", 50),
            ("regular rhythm", 70),
        ):
            assert spans(edf, text)[0] == [onset_s]
    *_, events, uterine = export_csv(run, tmp_path)
    np.testing.assert_array_equal(np.genfromtxt(uterine, delimiter=",", names=True)["activity"], activity)
    kinds = [row["kind"] for row in csv.DictReader(events.read_text().splitlines())]
    assert kinds == ["demo", "irregular_rhythm", "regular_rhythm", "contraction"]


def test_the_files_are_as_private_as_the_run(run):
    assert {path.stat().st_mode & 0o777 for path in (run.folder / "export").iterdir()} == {0o600}


def test_a_fractional_rate_and_uncalibrated_counts(tmp_path):
    path = raw_edf(tmp_path, signal_uv(5000) + 8e6, StreamInfo(497.861, ("a", "b"), calibrated=False))
    with pyedflib.EdfReader(str(path)) as edf:
        assert edf.getSampleFrequency(0) == pytest.approx(497.861, abs=0.001)
        assert edf.getPhysicalDimension(0) == "counts"
        np.testing.assert_allclose(edf.readSignal(0)[:5000], signal_uv(5000)[:, 0] + 8e6, atol=0.01, rtol=0)


def test_drift_and_rails_do_not_cost_the_small_signal(tmp_path):
    times_s = np.arange(100_000) / 500
    small = 5 * np.sin(2 * np.pi * 30 * times_s)
    samples, off = np.column_stack([small + 500 * times_s, small]), np.zeros((100_000, 2), bool)
    samples[:500, 1], off[:500, 1] = -187_500, True
    path = raw_edf(tmp_path, samples, StreamInfo(500, ("a", "b")), off)
    assert [signal.prefiltering for signal in edfio.read_edf(path).signals] == ["HP:0.5Hz", ""]
    drifted, railed = open_recording(path).read().T
    np.testing.assert_allclose(drifted[5000:] - drifted[5000:].mean(), small[5000:], atol=0.35)
    np.testing.assert_allclose(railed, np.where(off[:, 1], np.nan, small), atol=0.01)


def test_a_run_with_torn_files_and_an_analysis_with_no_raw_signal(tmp_path):
    folder = make_run(tmp_path / "cut", steps(), 20, blocks=BLOCKS[:1], close=False)
    for name in ("raw.dat", "fetal.dat", "beats.csv", "rates.csv"):
        (folder / name).write_bytes((folder / name).read_bytes()[:-5])
    assert [edfio.read_edf(path).duration for path in export_edf(open_run(folder), tmp_path)] == [20, 40]
    assert len(list(export_csv(open_run(folder), tmp_path))) == 5

    analysis = make_run(tmp_path / "a01", steps(), 20)
    result = CliRunner().invoke(app, ["export", str(analysis), "--format", "edf", "--out", str(tmp_path)])
    assert result.output.split() == [str(tmp_path / "a01-fetal.edf")]
    pyedflib.EdfReader(str(tmp_path / "a01-fetal.edf")).close()


def test_a_run_with_no_signal_is_refused(tmp_path):
    with pytest.raises(FecgError, match="no signal"):
        list(export_edf(open_run(make_run(tmp_path, steps(), 0)), tmp_path))


def test_labels_that_edf_cannot_hold_stay_apart_there_and_whole_in_csv(tmp_path):
    path = raw_edf(tmp_path, signal_uv(2500), StreamInfo(250, ("слева", "低")))
    assert edfio.read_edf(path).labels == ("lead 1", "lead 2")
    table = list(export_csv(open_run(tmp_path), tmp_path))[1]
    assert open_recording(table).info.labels == ("слева", "低")


def test_a_second_heart_the_beats_shape_and_corrections_are_in_both_formats(tmp_path):
    results = replace(everything(), traces=(waveforms(150),))
    saved(tmp_path / "twins", results).correct({"kind": "artefact", "start_s": 140, "stop_s": 145}, "Ana")
    run = open_run(tmp_path / "twins")
    tables = {
        path.stem.removeprefix("twins-"): list(csv.DictReader(path.read_text().splitlines()))
        for path in export_csv(run, tmp_path)
        if path.stem != "twins-fetal"
    }
    assert (tables["rates"][570]["fetal_bpm"], tables["second_heart"][570]["bpm"]) == ("", "150.0")
    assert tables["second_beats"][-1]["interval_s"] == "0.4"
    assert [row["kind"] for row in tables["events"]] == [
        "corrected",
        "struck_out",
        "two_hearts",
        "interference",
    ]
    assert [(row["qt_ms"], row["qt_reason"]) for row in tables["morphology"]] == [
        ("", "in_noise"),
        ("240.0", ""),
    ]
    peak = next(row for row in tables["averages"] if row["time_ms"] == "0")
    assert (float(peak["combined"]), peak["b"]) == (
        pytest.approx(results.morphology[0].samples[110], rel=1e-3),
        "",
    )

    with pyedflib.EdfReader(str(next(export_edf(run, tmp_path)))) as edf:
        assert edf.getSignalLabels()[2:] == ["fetal HR", "maternal HR", "second heart HR"]
        assert edf.readSignal(4)[[0, 570]] == pytest.approx([0, 150], abs=0.01)
        assert len(spans(edf, "second heart beat")[0]) == sum(b.reliable for b in results.second_beats)
        assert spans(edf, "QT 240 ms") == ([70], [60])
        assert spans(edf, "lowest point not seen") == ([110], [10])
        assert spans(edf, "corrected: by Ana")[0] == [0]


def test_a_checked_stretch_is_scored_and_learned_from_until_it_is_withdrawn(tmp_path):
    own = pytest.importorskip("training.data.own")
    save_demo(tmp_path / "belt.hea", 45)
    assert (
        CliRunner().invoke(app, ["analyze", f"{tmp_path}/belt.hea", "--out", f"{tmp_path}/out"]).exit_code
        == 0
    )
    folder = tmp_path / "out" / "belt"
    request = {"kind": "checked", "start_s": 15.3, "stop_s": 44, "accept_unsure": True}
    check = open_run(folder).correct(request, "Ana")
    open_run(folder).correct({"kind": "artefact", "start_s": 40, "stop_s": 45}, "Ana")
    written = CliRunner().invoke(app, ["export", str(folder), "--format", "checked"]).output.split()
    signal, beats = map(Path, written)

    clip, source = open_recording(signal), open_recording(tmp_path / "belt.hea")
    np.testing.assert_allclose(clip.read(), source.read(15.3, 40), atol=1e-3)
    true_s = read_beats(find_beats(source.path), source) - 15.3
    assert find_beats(signal) == beats
    assert read_beats(beats, clip) == pytest.approx(true_s[(true_s > 0) & (true_s < 24.7)], abs=0.02)
    scored = CliRunner().invoke(app, ["score", str(signal.parent), "--out", str(tmp_path / "scored")])
    assert scored.exit_code == 0, scored.output
    assert (
        float(next(csv.DictReader((tmp_path / "scored" / "scores.csv").open(encoding="utf-8-sig")))["f1"])
        > 90
    )
    said = []
    assert own.load_own(signal.parent, None, said.append).labelled == 1
    assert len(said) == 1 and said[0].endswith(f"of 25 s, labelled by {beats.name}")

    open_run(folder).correct({"kind": "undo", "target": check.id}, "Ana")
    assert list(export_checked(open_run(folder), folder / "export")) == list(signal.parent.iterdir()) == []
