"""What the viewer reads from saved runs and recordings."""

import json
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import welch

from edge.engine.conditioning.filtering import condition_whole
from edge.phone.build import PACKAGES
from edge.runs import layout, open_run
from edge.runs.writer import RunWriter
from edge.study.sheets import STUDY_COLUMNS, is_sheet, write_sheet
from edge.web.routes import PAGE
from edge.web.viewer.chosen import Chosen
from edge.web.viewer.columns import read_columns
from edge.web.viewer.leads import Leads
from edge.web.viewer.series import series_json
from edge.web.viewer.spectrum import amplitude_spectrum
from edge.web.viewer.view import View
from firmware_bridge.recordings import open_recording
from tests.edge.daemon.rig import save_table
from tests.edge.web.saved import GAPS, NIGHT_S, WEARER, save_minute, save_night
from tests.edge.web.scripted import results, save_run, wait_until

RELEASED = Path(__file__).parents[2] / "release" / "stored" / "ed362e8"


def values(series):
    return np.array(series["values"], float)


def times_s(series):
    return series["time_s"] + series["step_s"] * np.arange(len(series["values"]))


def save_analysis(folder, recording):
    """Results as `fecg analyze` leaves them: with no raw signal."""
    stored = {"path": str(recording), "leads": None, "rate_hz": None, "unit": None}
    writer = RunWriter(folder, source="x", model="m", info=open_recording(recording).info, recording=stored)
    writer.add(results(0, 20))
    writer.close()
    return folder


@pytest.fixture
def table(tmp_path):
    save_table(path := tmp_path / "visit.csv", WEARER.render(0, 20).samples)
    return path


def test_the_overview_gives_each_gap_its_reason(monitor):
    save_minute(monitor.root / "run")
    overview = monitor.json("/api/runs/run/overview")
    assert (overview["gaps"], overview["irregular"]) == (GAPS, [[40, 45]])
    assert overview["outcome"]["headline"] == open_run(monitor.root / "run").headline()
    assert (overview["origin"], overview["participant"], overview["week"]) == ("demo", "P07", 38)
    assert [lead["fetal_to_noise"] for lead in overview["outcome"]["lead_figures"]] == [12, None]


@pytest.mark.parametrize("span_s", [(3.3, 12.1), (41.0, 41.5)])
def test_the_residual_is_the_lead_without_the_mother_at_any_zoom(tmp_path, span_s):
    signals = View(open_run(save_minute(tmp_path)), outside=False).signals(*span_s, 4000)
    truth = WEARER.render()
    fetal = condition_whole(truth.fetal, 500)
    strongest = int(np.ptp(fetal, axis=1).argmax())
    lead = signals["leads"][strongest]
    at = np.rint(times_s(lead["residual"]) * 500).astype(int)
    assert (at[0], at[-1]) == pytest.approx(np.multiply(span_s, 500), abs=1)
    assert values(lead["recorded"]) == pytest.approx(truth.samples[at, strongest], abs=0.1)
    errors = [np.std(values(lead[form]) - fetal[strongest, at]) for form in ("residual", "filtered")]
    assert errors[0] < min(2.5, errors[1] / 2)
    inside = WEARER.fetal_beats_s[(WEARER.fetal_beats_s > span_s[0]) & (WEARER.fetal_beats_s < span_s[1])]
    assert signals["beats"]["fetal"] == pytest.approx(inside, abs=1e-3)
    spectrum = lead["spectrum"]
    assert (40 + 1 + np.argmax(spectrum["values"][40:])) * spectrum["step_hz"] == 50


def test_the_fetal_ecg_is_a_gap_where_it_is_not_heard(tmp_path):
    fetal = View(open_run(save_minute(tmp_path)), outside=False).signals(15, 35, 500)["fetal"]
    assert times_s(fetal)[np.isnan(values(fetal))][[0, -1]] == pytest.approx([20, 30], abs=0.1)


def test_a_night_is_viewed_without_being_loaded_and_no_zoom_hides_a_rate(tmp_path):
    run = open_run(save_night(tmp_path))
    tracemalloc.start()
    try:
        view = View(run, outside=False)
        first, last = view.signals(6, 16, 1000), view.signals(NIGHT_S - 54, NIGHT_S - 44, 1000)
        whole = values(view.strip(0, NIGHT_S, 300)["fetal"])
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak_bytes < (tmp_path / "raw.dat").stat().st_size / 10
    assert len(whole) <= 600 and np.all(whole.reshape(-1, 2).max(axis=1) == 300)
    assert values(last["leads"][0]["residual"]) == pytest.approx(values(first["leads"][0]["residual"]), abs=1)


@given(st.lists(st.integers(-999, 999) | st.just(np.nan), max_size=60), st.integers(1, 12))
def test_thinning_keeps_the_extremes_and_invents_nothing(numbers, columns):
    series = series_json(np.array(numbers, float), 10.0, 1.0, columns)
    kept, known = {value for value in series["values"] if value is not None}, set(numbers) - {np.nan}
    assert len(series["values"]) <= 2 * columns and kept <= known
    assert not known or {min(known), max(known)} <= kept
    assert np.all((times_s(series) >= 10) & (times_s(series) < 10 + len(numbers) * (1 + 1 / columns) + 1))


def test_an_electrodes_offset_does_not_round_its_signal_away():
    assert series_json(np.array([180_000.25, 180_003.5]), 0, 1, 9)["values"] == [180_000.25, 180_003.5]


def test_the_spectrum_is_welchs_and_passes_over_gaps():
    noise = np.random.default_rng(0).normal(5, 3, 10_000)
    step_hz, density = amplitude_spectrum(np.r_[noise, np.full(999, np.nan)], 500)
    assert (step_hz, len(density)) == (0.5, 499)
    assert density == pytest.approx(np.sqrt(welch(noise, 500, np.hanning(1000))[1][1:500]))
    assert not len(amplitude_spectrum(np.full(5000, np.nan), 500)[1])


@pytest.mark.parametrize("ending", [b"", b"60.00,14", b"60.00,14\0\0\0\n60.25,140,80,1\n"])
def test_the_quick_reader_agrees_with_the_runs_own(tmp_path, ending):
    with (save_minute(tmp_path) / layout.RATES).open("ab") as file:
        file.write(ending)
    rows = [(one.time_s, one.fetal_bpm, one.maternal_bpm, one.quality) for one in open_run(tmp_path).rates()]
    np.testing.assert_array_equal(read_columns(open_run(tmp_path), layout.RATES).T, np.array(rows, float))


@pytest.mark.parametrize(
    "row", ["1,2,3\n", "60,x,80,1\n", "1e15,140,80,1\n", "9000,140,80,1\n", "2,inf,80,1\n", "nan,140,80,1\n"]
)
def test_a_damaged_table_is_named(monitor, row):
    with (save_run(monitor.root / "run", 2) / layout.RATES).open("a") as file:
        file.write(row)
    assert "rates.csv: damaged" in monitor.json("/api/runs/run/overview")["error"]


def test_a_bad_stretch_is_refused_and_one_past_the_end_is_empty(monitor):
    save_minute(monitor.root / "run")
    for part in ("strip", "signals"):
        for query in (
            "",
            "from_s=2&to_s=1",
            "from_s=nan&to_s=1",
            "from_s=0&to_s=inf",
            "from_s=0&to_s=1&columns=0",
        ):
            assert monitor.code(f"/api/runs/run/{part}?{query}") == 400
        assert monitor.json(f"/api/runs/run/{part}?from_s=900&to_s=9000")["fetal"]["values"] == []
        assert monitor.code(f"/api/runs/other/{part}?from_s=0&to_s=1") == 404


@pytest.mark.parametrize("name", ["a{1}", os.fsdecode(b"caf\xe9"), "50% #2?", "a%2Fb", "слева"])
def test_a_run_opens_whatever_its_name(monitor, name):
    save_run(monitor.root / name, 2)
    (listed,) = monitor.json("/api/runs")["runs"]
    for part in ("overview", "rates.csv"):
        assert monitor.code(f"/api/runs/{quote(listed['name'])}/{part}") == 200


@pytest.mark.parametrize("path", ["/api/movement", "/api/runs/run/seen"])
def test_a_body_that_is_not_the_gzip_it_claims_is_refused_in_json(monitor, path):
    with monitor.open(path, "POST", b"not gzip at all", Content_Encoding="gzip") as reply:
        assert reply.status == 400 and "not encoded as" in json.load(reply)["error"]


def test_the_answers_need_no_server(tmp_path):
    save_minute(tmp_path / "visit 1")
    script = """
import pathlib, sys
sys.modules.update(aiohttp=None, scipy=None, asyncio=None)
from edge.web.viewer.answers import ViewerApi
from edge.web.viewer.catalogue import RunsFolder
api = ViewerApi(RunsFolder(pathlib.Path(sys.argv[1])))
print(api.answer("GET", "api/runs/visit%201/signals?from_s=5&to_s=9").text)
"""
    answer = json.loads(subprocess.check_output([sys.executable, "-c", script, tmp_path]))
    assert len(answer["leads"]) == 2


def test_a_table_gives_any_stretch_in_any_order(table):
    recording = open_recording(table)
    leads, whole = Leads(recording), recording.read()
    for start, stop in ((10, 20), (8000, 9000), (0, 8300), (9990, 20_000), (30_000, 31_000)):
        np.testing.assert_array_equal(leads.read(start, stop), whole[start:stop])


def test_an_analysed_run_gets_its_leads_and_reference_from_its_recording(tmp_path, table):
    run = open_run(save_analysis(tmp_path / "out", table))
    table.with_suffix(".fqrs.txt").write_text("1.5\n2.0\n2.5\n")
    signals = View(run, outside=True).signals(0, 2.2, 100)
    assert (len(signals["leads"]), signals["beats"]["reference"]) == (2, [1.5, 2.0])

    def notice():
        view = View(run, outside=True)
        assert view.signals(10, 12, 100)["abdominal"]["values"]
        return view.overview()["notices"][-1]

    table.with_suffix(".fqrs.txt").write_text("soon\nlater\n")
    assert notice().startswith("No reference beats")
    save_table(table, WEARER.render(0, 30).samples)
    assert "is not the recording that was analysed" in notice()
    table.unlink()
    assert f"no longer at {table}" in notice()


def test_the_daemon_views_nothing_outside_its_run_folders(monitor, table):
    save_analysis(monitor.root / "analysed", table)
    assert monitor.json("/api/runs/analysed/signals?from_s=0&to_s=5")["leads"] == []
    raw = save_run(monitor.root / "linked", 2) / "raw.dat"
    raw.unlink()
    raw.symlink_to(table)
    assert monitor.code("/api/runs/linked/overview") == 404


@pytest.mark.parametrize("name", ["2030-01-02_03-04-05", "phone.zip"])
def test_runs_of_the_first_release_open(name):
    view = View(open_run(RELEASED / name), outside=True)
    assert "median 1" in view.overview()["outcome"]["headline"]
    assert np.isfinite(values(view.signals(5, 9, 500)["leads"][0]["residual"])).any()


def test_a_folder_offers_its_runs_zips_and_recordings(tmp_path, table):
    save_run(tmp_path / "night", 2)
    save_analysis(tmp_path / "analysed", table)
    shutil.copy(RELEASED / "phone.zip", tmp_path)
    write_sheet(tmp_path / "study.csv", STUDY_COLUMNS, [])
    catalogue = Chosen(tmp_path, None, tmp_path / "scratch", is_sheet)
    assert sorted(entry["name"] for entry in catalogue.entries()) == ["analysed", "night", "phone", "visit"]
    assert catalogue.find("phone").run.complete and catalogue.find("../night") is None


def test_a_recording_can_be_viewed_while_it_is_analysed(tmp_path, table):
    go_on = threading.Event()

    def analyse(_, out, progress):
        save_run(out / "run", 2)
        progress(0.25)
        go_on.wait()
        return ("check --rate",)

    catalogue = Chosen(table, analyse, tmp_path / "scratch", is_sheet)
    found = catalogue.find("visit")
    assert (found.run.duration_s, found.progress) == (2, 0.25)
    go_on.set()
    wait_until(lambda: catalogue.find("visit").progress is None)
    assert catalogue.find("visit").warnings == ("check --rate",)


def test_the_plotting_library_is_the_pinned_one_with_its_licence(monitor):
    if not (package := PACKAGES / "uplot").is_dir():
        pytest.skip("the npm packages are not installed (npm ci)")
    for path in (PAGE / "uplot").iterdir():
        original = package / ("LICENSE" if path.stem == "LICENSE" else f"dist/{path.name}")
        with monitor.open(f"/uplot/{path.name}") as reply:
            assert reply.read() == original.read_bytes()
    assert monitor.code("/uplot/LICENSE.txt") == 200
