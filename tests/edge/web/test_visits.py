"""The table of visits, a participant's page, and what the viewer says of the dangerous minutes."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from edge.results import LeadFigures, Notice, Reason
from edge.runs import open_run
from edge.runs.files import write_zip
from edge.web.viewer.answers import ViewerApi
from edge.web.viewer.chosen import Chosen
from edge.web.viewer.visits import VisitTable
from tests.edge.browser import DESKTOP, PHONE
from tests.edge.web.scripted import MARKUP
from tests.edge.web.test_viewer_api import RELEASED
from tests.edge.web.visits import course, deep_dip, save_visit, stop, viewing

SEEN = json.dumps({"seen": True, "who": "Ana"})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for name in ("dip", "stop", "twins", "demo"):
        (root / name).mkdir()
    save_visit(root / "dip", deep_dip(), ("P07", 37), 0)
    save_visit(root / "stop", stop(), ("P07", 38), 7, reason=Reason.FETUS_LOST)
    save_visit(
        root / "twins",
        course(minutes=5),
        (MARKUP[:40], 36),
        3,
        second=course((2, 0), (2.5, -70), (3, 0), minutes=5, level=150),
        notices=(Notice(1, "two_hearts"), Notice(280, "heart_changed")),
        lead_figures=(LeadFigures(0, 0, "good", interference_uv=20, interference_period_s=0.4096),),
    )
    save_visit(root / "demo", course(minutes=1), ("P07", 20), 9, origin="demo")
    return root


def api_of(root, read_only=False):
    chosen = Chosen(root, None, root / ".scratch", lambda path: False)
    return ViewerApi(chosen, read_only, VisitTable(chosen.visits, chosen.single))


def rows_of(api):
    while True:
        rows = json.loads(api.answer("GET", "api/visits").text)["visits"]
        if not any(row.get("pending") for row in rows):
            return {row["name"]: row for row in rows}


def zip_into(folder, path):
    with path.open("wb") as file:
        write_zip(folder, file)


def test_a_row_cannot_hide_a_stop_an_unseen_dip_or_a_twins_fall(study):
    rows = rows_of(api_of(study))
    assert (rows["stop"]["baseline_bpm"], rows["stop"]["last_bpm"]) == pytest.approx((140, 62), abs=4)
    assert "No rate was heard in the last 3 min 30 s" in rows["stop"]["finding"]
    assert rows["dip"]["asides"]["lowest_bpm"] == "or lower"
    assert rows["twins"]["lowest_bpm"] < 95 and rows["twins"]["decelerations"] == 1


def test_new_damaged_and_released_files_are_listed_without_a_restart(study, tmp_path):
    api = api_of(tmp_path)
    shutil.copytree(study / "demo", tmp_path / "P01" / "visit")
    assert list(rows_of(api)) == ["visit"]
    shutil.copytree(study / "twins", tmp_path / "P00" / "visit")
    shutil.copy(RELEASED / "phone.zip", tmp_path)
    (tmp_path / "late.zip").write_bytes(b"PK, still arriving")
    rows = rows_of(api)
    assert rows["visit"]["origin"] == "demo" and rows["visit-P00"]["two_hearts"]
    assert rows["phone"]["last_bpm"] > 100 and "late.zip: damaged" in rows["late"]["trouble"]
    zip_into(study / "dip", tmp_path / "late.zip")
    (tmp_path / "P01" / "visit" / "summary.json").write_text("{")
    rows = rows_of(api)
    assert rows["late"]["week"] == 37 and "summary.json: damaged" in rows["visit"]["trouble"]


def test_a_run_counts_once_and_the_copy_that_was_marked_stands_for_it(study, tmp_path):
    shutil.copytree(study / "demo", tmp_path / "folder")
    zip_into(study / "demo", tmp_path / "zip.zip")
    api, packed = api_of(tmp_path), (tmp_path / "zip.zip").read_bytes()
    assert [name for name, row in rows_of(api).items() if row["copy"]] == ["zip"]
    assert api.answer("POST", "api/visits/zip", SEEN).status == 200
    assert [(name, row["seen"]) for name, row in rows_of(api).items() if not row["copy"]] == [("zip", True)]
    assert (tmp_path / "zip.zip").read_bytes() == packed


def test_two_recordings_of_one_date_and_length_are_two_visits(study, tmp_path):
    for name in "ab":
        summary = shutil.copytree(study / "demo", tmp_path / name) / "summary.json"
        summary.write_text(
            json.dumps(json.loads(summary.read_text()) | {"recording": {"path": f"{name}.edf"}})
        )
    assert [row["copy"] for row in rows_of(api_of(tmp_path)).values()] == [False, False]


def test_no_value_in_one_summary_takes_the_table_down(study, tmp_path):
    path = shutil.copytree(study / "twins", tmp_path / "odd") / "summary.json"
    good = json.loads(path.read_text())
    for part in (good, good["fetal"], good["measures"], good["second_heart"]):
        for key, value in list(part.items()):
            for part[key] in (None, float("nan"), "x", []):
                path.write_text(json.dumps(good))
                if key not in ("complete", "outcome"):  # without which the tables are read, slowly
                    assert api_of(tmp_path).answer("GET", "api/visits").status == 200
            part[key] = value


def test_a_read_only_viewer_writes_nothing(study):
    api, before = api_of(study, read_only=True), sorted(study.rglob("*"))
    strike = json.dumps({"kind": "artefact", "start_s": 1, "stop_s": 2, "who": "Ana"})
    assert api.answer("POST", "api/visits/dip", SEEN).status == 403
    assert api.answer("POST", "api/runs/dip/corrections", strike).status == 403
    assert sorted(study.rglob("*")) == before


def test_the_midwife_sorts_filters_marks_and_opens_a_participant(new_page, study, tmp_path):
    shutil.copytree(study, root := tmp_path / "study")
    with viewing(root) as url:
        page = new_page(DESKTOP)
        page.goto(url)
        weeks = page.locator("#visit-rows [data-title=Week]")
        expect(weeks).to_have_text(["20", "38", "36", "37"])
        expect(page.locator("#visit-counts")).to_have_text(
            "Visits: 3, of which 3 unseen. Demos and replays: 1."
        )
        expect(page.locator("[data-name=demo]")).to_contain_text("DEMO")
        expect(page.locator(".sketch canvas")).to_have_count(4)

        page.locator("[data-name=stop] button").click()
        page.get_by_role("dialog").get_by_label("Your name").fill("Ana")
        page.get_by_label("Comment").fill(MARKUP)
        page.get_by_role("button", name="Mark as seen").click()
        expect(weeks).to_have_text(["20", "36", "37", "38"])
        expect(page.locator("[data-name=stop]")).to_contain_text(f"“{MARKUP}” Ana")
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="Lowest").click()
        expect(weeks).to_have_text(["38", "36", "37", "20"])
        page.get_by_role("textbox", name="Filter").fill("p07")
        page.get_by_label("Which visits").select_option("real")
        expect(weeks).to_have_text(["38", "37"])
        page.get_by_role("link", name="P07").first.click()
        expect(page.locator("#visit-plots canvas")).to_have_count(4)
        expect(page.locator("#visit-plots")).to_contain_text("2 of 2 visits")
        page.emulate_media(media="print")
        expect(page.get_by_role("button", name="Print")).to_be_hidden()
        expect(page.locator("#visit-plots canvas").first).to_be_visible()
        page.emulate_media(media="screen")

        page.get_by_role("link", name="All visits").click()
        zip_into(study / "demo", root / "arrived.zip")
        expect(page.locator("#visit-counts")).to_contain_text("Copies and older analyses: 1.")

        for number in range(120):
            (root / f"cut-{number}.zip").touch()
        page.get_by_role("textbox", name="Filter").fill("")
        expect(weeks).to_have_count(100)
        weeks.last.scroll_into_view_if_needed()
        expect(weeks).to_have_count(123)


def test_a_run_opens_on_its_findings_in_the_terminals_words(new_page, study):
    with viewing(study, "--read-only") as url:
        page = new_page(PHONE)
        page.goto(url)
        expect(page.locator("#visit-notices")).to_contain_text("Read-only")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
        for name in ("stop", "dip", "twins"):
            run = open_run(study / name)
            page.goto(f"{url}#run={name}")
            expect(page.locator("#view-findings p")).to_have_text(run.findings())
            expect(page.locator("#view-findings p").first).to_be_in_viewport()
            expect(page.locator("#view-outcome")).to_contain_text(run.headline(), ignore_case=True)
            expect(page.locator("#view-not-seen")).to_be_visible(visible=name != "twins")
            expect(page.locator("#view-second")).to_be_visible(visible=name == "twins")
        expect(page.get_by_role("img", name=re.compile(r"the baby's from [78]\d to"))).to_be_visible()
        expect(page.locator("#view-notes")).to_contain_text("4:40May be another heart")
        expect(page.locator("#view-figures")).to_contain_text("409.6 ms")
        expect(page.locator("#view-seen, #view-correct").filter(visible=True)).to_have_count(0)
        page.goto(f"{url}#run=dip")
        expect(page.locator("#view-notes")).to_contain_text("The lowest point was not seen")
        page.locator("#view-notes button").click()
        expect(page.locator("#view-rules")).to_contain_text("by the rule low_quality. The chance")
