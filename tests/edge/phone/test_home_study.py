"""A home study from end to end: the wearer's phone, its zip, the analysis, the list and a correction."""

import csv
import re

import pytest
from playwright.sync_api import expect

from edge.runs import open_run
from tests.edge.browser import DESKTOP
from tests.edge.phone.page import (
    TRUE_BPM,
    download,
    expect_the_right_rate,
    fast_belt_in_range,
    report_text,
    tap,
)
from tests.edge.phone.test_app import fecg_command
from tests.edge.web.test_correcting import press
from tests.edge.web.visits import viewing


def study_row(results):
    (row,) = csv.DictReader((results / "study.csv").read_text().splitlines())
    return row


def test_a_visit_goes_from_the_phone_to_the_corrected_table_and_report(new_page, url, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    results = tmp_path / "results"
    phone = new_page()
    fast_belt_in_range(phone, duration_s=120, head_start_s=30)
    phone.goto(url)
    tap(phone, "Connect")
    expect_the_right_rate(phone)
    phone.get_by_label("Participant code").fill("P07")
    phone.get_by_label("Week of pregnancy").fill("38")
    tap(phone, "Save")
    phone.get_by_label("Note with the movement").fill("a kick")
    tap(phone, "Mark a movement")
    expect(phone.locator("#notes")).to_contain_text("a kick")
    tap(phone, "Stop")
    expect(phone.locator("#link")).to_contain_text("Ended")
    recorded = open_run(download(phone, inbox))
    phone.close()

    fecg_command("analyze", inbox, "--out", results)
    measured = study_row(results)
    assert (measured["participant"], measured["week"], measured["origin"]) == ("P07", "38", recorded.origin)
    assert float(measured["last_bpm"]) == pytest.approx(TRUE_BPM, abs=10)

    with viewing(results) as address:
        page = new_page(DESKTOP | {"has_touch": True})
        page.goto(address)
        row = page.locator("#visit-rows tr")
        expect(row).to_contain_text(re.compile(f"UnseenP07.*38{recorded.started:%Y-%m-%d %H:%M}"))
        row.locator("[data-title=Date] a").click()
        expect(page.locator("#view-notes")).to_contain_text("a kick")
        tap(page, "Correct")
        page.locator("#correct-who").fill("Ana")
        press(page, "strip", (0, float(measured["duration_s"])), 10, 20)
        tap(page, "Artefact")
        expect(page.locator("#view-findings")).to_contain_text("1 correction by Ana, with 10 s struck out")
        report = " ".join(report_text(page, tmp_path).split())
        assert "P07" in report and "1 correction by Ana, with 10 s struck out" in report
        tap(page, "Mark seen")
        tap(page, "Mark as seen")
        page.get_by_role("link", name="Back").click()
        expect(row).to_contain_text(re.compile("Seen.*Corrected"))

    fecg_command("analyze", inbox, "--out", results, "--resume")
    corrected = study_row(results)
    lost_percent = float(measured["with_rate_percent"]) - float(corrected["with_rate_percent"])
    assert lost_percent == pytest.approx(100 * 10 / recorded.duration_s, rel=0.15)
    assert (corrected["corrections"], corrected["seen"]) == ("1", "yes")
