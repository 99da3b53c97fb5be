"""The viewer in a real browser: from the daemon's list of runs, and from `fecg view`."""

import re
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from boards.errors import FecgError
from edge.cli.view import view
from tests.edge.browser import DESKTOP, PHONE
from tests.edge.daemon.rig import environment, save_table
from tests.edge.web.saved import WEARER, save_minute, save_night
from tests.edge.web.scripted import MARKUP, save_run, wait_until
from tests.edge.web.test_page import fetal_ink, show

VIEW = [sys.executable, "-m", "edge.cli", "view", "--port", "0"]


def span_s(page, part):
    page.evaluate("new Promise(requestAnimationFrame)")
    ends = page.locator(f"#{part}-span").text_content().split(" to ")
    return [float(np.polyval([float(number) for number in end.split(":")], 60)) for end in ends]


def tap_strip(page, share):
    area = page.locator("#view-rates .u-over")
    area.click(position={"x": share * area.bounding_box()["width"], "y": 50})


@pytest.mark.parametrize("size", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_an_earlier_run_opens_from_the_list_with_all_its_parts(new_page, monitor, size):
    save_minute(monitor.root / "last night")
    page = show(new_page(size), monitor.url)
    page.get_by_text("Runs and reports").click()
    expect(page.locator("#runs li")).to_contain_text(f"DEMO · P07, week 38 · 1:00 · {MARKUP}")
    page.get_by_role("button", name="View").click()
    expect(page.get_by_role("img", name="the baby's from 140 to 300 bpm")).to_be_visible()
    expect(page.locator("#link")).to_be_hidden()
    expect(page.locator("#view-origin")).to_contain_text("DEMO")
    expect(page.locator("#view-irregular")).to_be_visible()
    expect(page.locator("#view-about")).not_to_contain_text("rregular")  # five seconds earn no headline
    expect(page.locator("#view-seen")).to_be_hidden()
    expect(page.locator("#view-gaps")).to_have_text("No rate: electrode off 6 s, movement 4 s.")
    expect(page.locator("#view-uterus")).to_be_visible()
    expect(page.locator("#view-lanes figure")).to_have_count(5)
    expect(page.locator("#view-figures tbody tr").first).to_contain_text("12×")
    expect(page.locator("#view-spectrum canvas")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= size["viewport"]["width"]
    assert page.locator("img").count() == 0

    wait_until(lambda: fetal_ink(page, ".of-fetal canvas").size)
    page.get_by_role("button", name="Next gap").click()
    assert np.mean(span_s(page, "signals")) == pytest.approx(20, abs=0.1)
    tap_strip(page, 26 / 60)
    expect(page.locator("#view-cursor")).to_contain_text("baby: electrode off")
    page.get_by_role("button", name="Signals: zoom in").click()
    expect(page.locator("#view-beats")).to_have_text("0 fetal beats")
    wait_until(lambda: not fetal_ink(page, ".of-fetal canvas").size)

    page.get_by_role("link", name="Back").click()
    expect(page.locator("#fetal")).to_be_visible()


def test_a_night_zooms_and_pans_down_to_one_beat(new_page, monitor):
    save_night(monitor.root / "night")
    page, sizes = new_page(DESKTOP), []
    page.on("response", lambda reply: sizes.append(int(reply.headers.get("content-length", 0))))
    page.goto(f"{monitor.url}#run=night")
    expect(page.locator("#strip-span")).to_have_text("0:00 to 12:00:00")
    box = page.locator("#view-rates .u-over").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 50
    page.mouse.move(x, y)
    page.mouse.wheel(0, -400)
    wait_until(lambda: span_s(page, "strip") == pytest.approx([4.5 * 3600, 7.5 * 3600], abs=60))
    page.mouse.down()
    page.mouse.move(x - box["width"] / 3, y, steps=4)
    page.mouse.up()
    assert span_s(page, "strip") == pytest.approx([5.5 * 3600, 8.5 * 3600], abs=90)
    page.keyboard.press("End")
    tap_strip(page, 0.9999)
    for key in ["End", *"+" * 6]:
        page.locator("#view-signals").press(key)
    from_s, to_s = span_s(page, "signals")
    assert to_s - from_s < 0.4 and from_s > 12 * 3600 - 30
    expect(page.locator("#view-beats")).to_have_text(re.compile("^[01] fetal"))
    wait_until(lambda: fetal_ink(page, ".of-fetal canvas").size)
    assert max(sizes) < 300_000


def test_two_fingers_zoom_the_strip(new_page, monitor):
    save_minute(monitor.root / "run")
    page = new_page()
    page.goto(f"{monitor.url}#run=run")
    expect(page.locator("#strip-span")).to_have_text("0:00 to 1:00")
    box, browser = page.locator("#view-rates .u-over").bounding_box(), page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90)):
        fingers = [{"x": box["x"] + box["width"] / 2 + side * apart, "y": box["y"] + 50} for side in (-1, 1)]
        browser.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    wait_until(lambda: span_s(page, "strip") == pytest.approx([20, 40], abs=2))


def test_fecg_view_opens_a_folder_of_recordings_and_leaves_nothing_behind(new_page, tmp_path):
    (folder := tmp_path / "visits").mkdir()
    (scratch := tmp_path / "tmp").mkdir()
    truth = WEARER.render(0, 14)
    save_table(folder / "good.csv", truth.samples)
    np.savetxt(folder / "good.fqrs.txt", WEARER.fetal_beats_s[WEARER.fetal_beats_s < 14])
    save_table(folder / "short.csv", truth.samples[:600])
    before = set(folder.iterdir())
    options = {"stdout": subprocess.PIPE, "text": True, "env": environment() | {"TMPDIR": str(scratch)}}
    with subprocess.Popen([*VIEW, folder], **options) as viewer:
        try:
            page = new_page(DESKTOP)
            page.goto(viewer.stdout.readline().split()[-1])
            expect(page.locator("#now")).to_be_hidden()
            page.get_by_role("link", name="short").click()
            expect(page.locator("#view-notices")).to_contain_text("too short")
            page.go_back()
            page.get_by_role("link", name="good").click()
            expect(page.locator("#view-outcome")).to_contain_text(re.compile("median 1[34]"))
            expect(page.locator("#view-beats")).to_have_text(
                re.compile(r"2\d fetal beats, 2\d in the reference")
            )
            page.get_by_role("link", name="Back").click()
            expect(page.locator("[data-name=good] [data-title=Last]")).to_have_text(re.compile("^1[34]"))
            assert page.request.get(page.url, headers={"Origin": "http://other.example"}).status == 403
            viewer.terminate()
            assert viewer.wait() == 0
        finally:
            viewer.kill()
    assert set(folder.iterdir()) == before and not list(scratch.glob("fecg-*"))


def test_fecg_view_refuses_what_it_cannot_do_before_it_serves(tmp_path):
    with pytest.raises(FecgError, match=r"absent\.edf: no such file"):
        view(tmp_path / "absent.edf")
    with pytest.raises(FecgError, match="no runs, zips or recordings in this folder"):
        view(tmp_path)
    with pytest.raises(FecgError, match="a run is shown as it was saved"):
        view(save_run(tmp_path / "run", 2), leads="1")
