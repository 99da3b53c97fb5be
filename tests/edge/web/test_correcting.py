"""Corrections, through the routes and in a real browser."""

import asyncio
import io
import json
import subprocess
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from edge.runs import layout, open_run
from edge.runs.files import write_zip
from edge.web.reports import make_report
from tests.edge.browser import DESKTOP
from tests.edge.shapes import scripted_morphology
from tests.edge.web.saved import GAPS, WEARER, save_minute
from tests.edge.web.test_viewer_api import times_s, values

CORRECT = "/api/runs/run/corrections"
STRIKE = {"kind": "mother", "start_s": 48, "stop_s": 52, "who": "Ana"}
CHECK = {"kind": "checked", "start_s": 5, "stop_s": 15, "who": "Ana"}


def post(monitor, asked, **headers):
    return monitor.code(CORRECT, method="POST", body=json.dumps(asked), **headers)


def test_a_struck_stretch_is_a_gap_with_what_was_measured_still_in_sight(monitor):
    folder = save_minute(monitor.root / "run")
    measured = {path: path.read_bytes() for path in folder.iterdir()}
    assert monitor.code("/api/runs/run/strip?from_s=0&to_s=60") == post(monitor, STRIKE) == 200
    strip = monitor.json("/api/runs/run/strip?from_s=0&to_s=60")
    assert np.nanmax(values(strip["fetal"])) < 200 and np.nanmax(values(strip["fetal_measured"])) == 300
    assert times_s(strip["fetal_measured"])[np.nanargmax(values(strip["fetal_measured"]))] == 50
    overview = monitor.json("/api/runs/run/overview")
    assert overview["gaps"][:2] == GAPS and [48, 52.25, "struck_out"] in overview["gaps"]
    assert overview["irregular"] == [[40, 45]] and "correction by Ana" in overview["outcome"]["findings"][-1]
    signals = monitor.json("/api/runs/run/signals?from_s=48&to_s=52")
    assert not signals["beats"]["fetal"] and signals["rules"][0]["name"] == "struck_out"
    assert all(path.read_bytes() == content for path, content in measured.items())


def test_a_bad_foreign_or_stale_write_changes_nothing(monitor):
    folder = save_minute(monitor.root / "run")
    for asked in ([], {}, STRIKE | {"who": ""}, STRIKE | {"stop_s": 1e9}, STRIKE | {"start_s": float("nan")}):
        assert post(monitor, asked) == 400
    assert post(monitor, STRIKE, Origin="http://other.example") == 403
    assert post(monitor, STRIKE, Host="other.example") == 403
    assert post(monitor, STRIKE | {"note": "x" * 5000}) == 413
    assert monitor.code("/api/visits/run", method="POST", body='{"seen": true, "who": "Ana"}') == 404
    assert not (folder / layout.CORRECTIONS).exists()
    assert post(monitor, STRIKE) == 200 and post(monitor, CHECK | {"knowing": [0]}) == 409
    assert len(open_run(folder).corrections) == 1


def test_a_run_and_its_checked_stretches_come_as_zips(monitor, tmp_path):
    save_minute(monitor.root / "run")
    assert monitor.code("/api/runs/run/checked.zip") == 404 and post(monitor, CHECK) == 200
    with (
        monitor.open("/api/runs/run/checked.zip") as reply,
        zipfile.ZipFile(io.BytesIO(reply.read())) as files,
    ):
        (name,) = (name for name in files.namelist() if name.endswith(".fqrs.txt"))
        beats_s = np.loadtxt(files.open(name), skiprows=1) + 5
    assert beats_s == pytest.approx([one for one in WEARER.fetal_beats_s if 5 <= one <= 15], abs=1e-3)
    with monitor.open("/api/runs/run/run.zip") as reply:
        (tmp_path / "shared.zip").write_bytes(reply.read())
    assert open_run(tmp_path / "shared.zip").summary() == open_run(monitor.root / "run").summary()


def test_the_report_of_a_zip_has_the_corrections_that_lie_beside_it(tmp_path, program):
    (folder := tmp_path / "run").mkdir()
    with (path := tmp_path / "visit.zip").open("wb") as file:
        write_zip(save_minute(folder), file)
    open_run(path).correct(STRIKE, "Ana")
    pdf = asyncio.run(make_report(open_run(path)))
    assert b"correction by Ana" in subprocess.check_output([program("pdftotext"), "-", "-"], input=pdf)


def start_correcting(page, url, who):
    page.goto(url)
    page.get_by_role("button", name="Correct", exact=True).click()
    page.locator("#correct-who").fill(who)
    return page


def press(page, part, span_s, *times_s):
    """A tap at one time, or a drag from one to another, on the strip or the fetal ECG."""
    area = page.locator("#view-rates .u-over" if part == "strip" else ".of-fetal .u-over")
    area.evaluate("area => area.scrollIntoView({block: 'center'})")
    box = area.bounding_box()
    xs = box["x"] + box["width"] * (np.array(times_s) - span_s[0]) / np.ptp(span_s)
    page.mouse.move(xs[0], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(xs[-1], box["y"] + 40, steps=3)
    page.mouse.up()


def test_two_readers_correct_beats_stretches_and_marks_without_overwriting(new_page, monitor):
    folder = save_minute(monitor.root / "run")
    (folder / layout.MORPHOLOGY).write_text(
        json.dumps(scripted_morphology(leads=2, stop_s=45).to_json()) + "\n"
    )
    with (folder / layout.BEATS).open("a") as beats:
        beats.write("59.9900,fetal,0.200,0\n")
    ana, bea = (start_correcting(new_page(DESKTOP), f"{monitor.url}#run=run", who) for who in ("Ana", "Bea"))
    log, beats_s = ana.locator("#correction-log li"), WEARER.fetal_beats_s

    def fetal_s():
        return [beat.time_s for beat in open_run(folder).beats() if beat.heart == "fetal"]

    shown_s = 0, ana.evaluate("document.querySelector('#view-body').clientWidth") / 110
    ana.get_by_text("Beats", exact=True).click()
    count = int(np.sum(beats_s < shown_s[1]))
    expect(ana.locator("#view-beats")).to_have_text(f"{count} fetal beats")
    press(ana, "signals", shown_s, beats_s[2])
    expect(ana.locator("#view-beats")).to_have_text(f"{count - 1} fetal beats")
    press(ana, "signals", shown_s, beats_s[2] + 0.025)
    expect(ana.locator("#view-beats")).to_have_text(f"{count} fetal beats")
    assert fetal_s()[:5] == pytest.approx(beats_s[:5], abs=0.008)
    press(ana, "signals", shown_s, beats_s[3], beats_s[3] + 0.15)
    expect(log).to_have_count(3)
    assert fetal_s()[3] == pytest.approx(beats_s[3] + 0.15, abs=0.05)

    press(bea, "strip", (0, 60), 48, 52)
    bea.get_by_role("button", name="Artefact").click()
    expect(bea.locator("#correction-log li")).to_have_count(4)
    ana.get_by_role("button", name="Checked").click()
    expect(ana.locator("#correct-trouble")).to_contain_text("corrected in another page")
    ana.get_by_role("button", name="Undo").click()
    expect(log).to_contain_text(["Struck out as artefact Bea", "Beat added Ana", "Beat removed Ana"])
    expect(log).to_have_count(3)
    assert fetal_s()[3] == pytest.approx(beats_s[3], abs=1e-3)
    ana.get_by_role("button", name="Checked").click()
    with ana.expect_download() as download:
        ana.get_by_role("button", name="Export reference beats").click()
    assert len(zipfile.ZipFile(download.value.path()).namelist()) == 2

    press(bea, "strip", (0, 60), 56, 61)
    bea.get_by_role("button", name="Undo").click()
    expect(bea.locator("#correction-log li")).to_have_count(3)
    bea.get_by_role("button", name="Checked").click()
    bea.get_by_role("button", name="Accept them").click()
    expect(bea.locator("#correction-log li")).to_have_count(4)

    paper = ana.locator("#shape-paper canvas")
    paper.evaluate("area => area.scrollIntoView({block: 'center'})")
    box = paper.bounding_box()
    at = np.interp([216, 256], [-220, 378], [box["x"], box["x"] + box["width"]])
    ana.mouse.move(at[0], box["y"] + 200)
    ana.mouse.down()
    ana.mouse.move(at[1], box["y"] + 200, steps=3)
    ana.mouse.up()
    expect(ana.locator("#shape-figures")).to_contain_text("as a reader marked it")
    assert open_run(folder).morphology()[0].qt.ms == pytest.approx(280, abs=2)
    ana.get_by_role("checkbox", name="P starts").uncheck()
    expect(ana.locator("#shape-figures")).to_contain_text("A reader took one of its marks away")
