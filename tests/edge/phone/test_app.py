"""The built app in a real browser at a phone's size, with a stand-in for Bluetooth sending real packets."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from edge.phone.bench import CHROMIUM_FLAGS, serving, time_steps
from edge.phone.worker.timing import is_fast_enough
from edge.runs import open_run
from firmware_bridge.protocols import fecg, movesense
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from tests.boards.sketch import BOOT_S
from tests.edge.browser import set_hidden
from tests.edge.phone.belts import notifications
from tests.edge.phone.page import (
    A_RATE,
    CLEAR,
    download,
    expect_the_right_rate,
    fast_belt_in_range,
    movesense_in_range,
    put_in_range,
    report_text,
    tap,
    until,
)
from tests.edge.web.scripted import wait_until
from tests.edge.web.test_page import fetal_ink

NOTE = '=1+1, "a kick"'


def seconds_to_blank(page, fault):
    """Timed inside the page, from the last packet."""
    return page.evaluate(
        f"""async () => {{
            {fault};
            while (document.querySelector("{A_RATE}")) await new Promise(done => setTimeout(done, 20));
            return (performance.now() - belt.sent_ms) / 1000;
        }}"""
    )


def fecg_command(*arguments):
    done = subprocess.run([sys.executable, "-m", "edge.cli", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def reliable_beats_s(run):
    return np.array([beat.time_s for beat in run.beats() if beat.heart == "fetal" and beat.reliable])


def connect_hurriedly(page, url, seconds):
    """The first seconds pass at once: the belt, the page and the worker all go by the page's clock."""
    page.clock.install(time=0)
    page.clock.pause_at(time.time())
    page.goto(url)
    tap(page, "Connect")
    until(page, "belt.written.length")
    page.clock.run_for(1000 * seconds)
    page.clock.resume()


# As the specification has it: sharing needs a recent tap, and the wearer may cancel.
SHARE = """
    navigator.canShare = ({ files }) => files.every((file) => file.type === "application/pdf");
    navigator.share = async ({ files: [file] }) => {
        if (window.share_fault) throw new DOMException("Share failed", share_fault);
        window.shared = [file.name, await file.slice(0, 4).text()];
    };
"""
KEEP_WORKER = (
    "Worker = class extends Worker { constructor(...all) { super(...all); window.worker ??= this; } };"
)
NOTE_ADVICE = """
    window.advice = [];
    new MutationObserver(() => advice.push(document.querySelector("#reason")?.textContent))
        .observe(document, { subtree: true, childList: true });
"""


def test_our_firmwares_four_leads_a_drop_the_view_and_the_report(new_page, url, sketch, tmp_path):
    board = sketch("FecgBle", "Nano 33 BLE", signal_uv=Wearer(Scenario(120, **CLEAR)).render().samples)
    board.run(BOOT_S)
    before = notifications(board, 60, mtu=185, battery=4200)
    board.run(1 + BOOT_S, disconnect=1)  # the belt restarts
    page = new_page()
    put_in_range(page, "fecg", "fecg-belt", fecg.START, before, restarts=[notifications(board, 60, mtu=100)])
    page.add_init_script(SHARE)
    connect_hurriedly(page, url, 14)
    expect_the_right_rate(page)
    expect(page.locator("#link")).to_contain_text("Live")
    expect(page.locator("#battery")).to_contain_text("100 %")
    expect(page.locator("#contact li")).to_have_count(4)
    expect(page.locator("#lead-figures tbody tr")).to_have_count(4)
    page.get_by_label("Participant code").fill("P-17")
    page.get_by_label("Week of pregnancy").fill("36")
    tap(page, "Save")

    assert seconds_to_blank(page, "belt.inRange = false; belt.gatt.disconnect()") < 3
    expect(page.locator("#reason")).to_contain_text("Link lost")
    page.evaluate("belt.inRange = true")
    expect_the_right_rate(page)
    tap(page, "Stop")
    expect(page.locator("#reason")).to_have_text("Monitoring has stopped.")
    until(page, "!belt.gatt.connected")
    assert page.evaluate("belt.written.at(-1)") == list(fecg.STOP)

    page.locator("summary").tap()
    expect(page.locator("#runs")).to_contain_text("P-17, week 36")
    tap(page, "View")
    expect(page.locator("#view-outcome")).to_contain_text(re.compile(r"median 1[23]\d bpm"))
    expect(page.locator("#view-gaps")).to_contain_text("link lost")
    expect(page.locator("#view-measures")).to_contain_text("Baseline")
    expect(page.locator("#view-lanes figure")).to_have_count(1 + 2 * 4)
    expect(page.locator("#view-figures tbody tr")).to_have_count(4)
    strip = page.locator("#view-rates .u-over")
    strip.tap(position={"x": 0.3 * strip.bounding_box()["width"], "y": 50})
    wait_until(lambda: fetal_ink(page, ".of-fetal canvas").size)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    text = report_text(page, tmp_path)
    for words in (
        "Participant P-17, week 36",
        "link lost",
        r"the rate +1\d\d to 1[23]\d",
        "not a medical device",
    ):
        assert re.search(words, text), words
    for fault, words in (("NotAllowedError", "Tap Share again"), ("AbortError", "^$"), (None, "^$")):
        page.evaluate("fault => window.share_fault = fault", fault)
        tap(page, "Share")
        expect(page.locator("#view-trouble")).to_have_text(re.compile(words))
    assert until(page, "window.shared") == [next(tmp_path.glob("*.pdf")).name, "%PDF"]

    page.get_by_role("link", name="Back").tap()
    page.on("dialog", lambda question: question.accept())
    tap(page, "Delete")
    expect(page.locator("#runs")).to_have_text("No runs yet.")


def test_a_movesense_is_followed_through_a_drop_and_its_run_outlives_a_reload(new_page, url, tmp_path):
    page = new_page(timezone_id="Asia/Kolkata")
    wearer = movesense_in_range(page)
    connect_hurriedly(page, url, 12)
    expect_the_right_rate(page)
    expect(page.locator("#battery")).to_contain_text("73 %")
    page.get_by_label("Note with the movement").fill(NOTE)
    tap(page, "Mark a movement")

    page.evaluate("belt.inRange = false; belt.gatt.disconnect()")
    expect(page.locator("#reason")).to_contain_text("Link lost")
    page.evaluate("belt.inRange = true")
    expect(page.locator("#link")).to_contain_text("Live")
    until(page, "belt.connections > 1")
    page.wait_for_timeout(1500)  # for the next save
    sent_s = page.evaluate("belt.sent") / 32

    page.reload()
    expect(page.locator("#reason")).to_contain_text("The last run was interrupted")
    expect(page.locator("#fetal")).to_have_text("no rate")
    expect(page.get_by_role("img", name="the baby's from 1")).to_be_visible()
    path = download(page, tmp_path)

    run = open_run(path)
    assert (run.source, run.complete) == ("Movesense 1234", False)
    assert run.started.strftime("%z") == "+0530"
    assert run.duration_s > sent_s - 3
    assert {event.kind for event in run.events()} == {"movement", "link_lost", "link_back"}
    assert NOTE in [event.note for event in run.events()]
    raw = open_recording(path).read()
    assert raw[:5000] == pytest.approx(wearer.render(0, 5000 / 512).samples, abs=0.2)
    assert np.isnan(raw).any()

    fecg_command("analyze", path, "--out", tmp_path / "out")
    on_phone, again = reliable_beats_s(run), reliable_beats_s(open_run(tmp_path / "out" / path.stem))
    assert np.mean(np.abs(on_phone[:, None] - again).min(axis=1) < 0.004) > 0.9


def test_the_first_load_shows_its_progress_and_then_the_demo_runs_offline(new_page, built):
    page = new_page()
    page.add_init_script(NOTE_ADVICE)
    with serving(built) as url:
        page.goto(url)
        expect(page.locator("#offline")).to_contain_text("now works offline")
        percents = list(map(int, re.findall(r"Downloading\D+(\d+) %", page.evaluate("advice.join()"))))
        assert percents == sorted(percents) and percents[0] < 50 < percents[-1]
    page.context.set_offline(True)
    page.close()
    page = page.context.new_page()
    page.clock.install()
    page.goto(url)
    expect(page.locator("#reason")).to_contain_text("This browser has no Bluetooth")
    page.get_by_label("Twins are expected").check()
    tap(page, "Demo")
    expect(page.locator("#link")).to_contain_text("Demo")
    expect(page.locator("#origin")).to_contain_text("DEMO")
    page.clock.fast_forward(14_000)
    expect(page.locator(A_RATE)).to_contain_text("1")
    expect(page.locator("#now")).to_contain_text("only one heart is heard", use_inner_text=True)
    expect(page.locator("#source")).to_have_text("simulation")
    expect(page.locator("#contact li")).to_have_count(4)
    page.locator("footer").scroll_into_view_if_needed()
    expect(page.locator("#origin")).to_be_in_viewport(ratio=1)
    tap(page, "Stop")
    expect(page.locator("#reason")).to_have_text("Monitoring has stopped.")
    expect(page.locator("#fetal")).to_have_text("no rate")
    page.locator("summary").tap()
    tap(page, "View")
    page.locator("#view-spectra").scroll_into_view_if_needed()
    expect(page.locator("#view-origin")).to_contain_text("DEMO")
    expect(page.locator("#view-origin")).to_be_in_viewport(ratio=1)


def test_it_is_installable(chromium, url, tmp_path, program):
    # Nothing can be installed from a private window, so this test has a profile of its own.
    options = {"executable_path": program("chromium"), "args": CHROMIUM_FLAGS}
    with chromium.browser_type.launch_persistent_context(tmp_path, **options) as context:
        page = context.new_page()
        page.goto(url)
        expect(page.locator("#offline")).to_contain_text("now works offline")
        assert (
            context.new_cdp_session(page).send("Page.getInstallabilityErrors")["installabilityErrors"] == []
        )


def test_refusals_and_a_lost_wake_lock_are_told_and_a_stopped_movesense_is_let_go(new_page, url):
    page = new_page()
    movesense_in_range(page, duration_s=60)
    page.add_init_script(path=Path(__file__).with_name("wake-lock.js"))
    page.goto(url)
    for refusal, words in (
        (["User denied the browser permission to scan for Bluetooth devices.", "NotFoundError"], "refused"),
        (["Bluetooth adapter not available.", "NotFoundError"], "Bluetooth is off"),
        (["Access to the feature is disallowed.", "SecurityError"], "permission was refused"),
        (["User cancelled the requestDevice() chooser.", "NotFoundError"], "No belt was chosen"),
    ):
        page.evaluate("refusal => belt.refusal = refusal", refusal)
        tap(page, "Connect")
        expect(page.locator("#reason")).to_contain_text(words)
    page.evaluate("belt.refusal = null")
    tap(page, "Connect")
    until(page, "system.held() === 1")
    notices = page.locator("#notices")
    expect(page.locator("#link")).to_contain_text("Live")
    expect(notices).to_be_empty()

    page.evaluate("system.saving_battery = true; system.releaseAll()")
    expect(notices).to_contain_text("The screen may switch off")
    assert until(page, "system.requests > 1 && system.requests") < 10, "it asks again, but at a pace"
    assert page.evaluate("system.held()") == 0
    page.evaluate("system.saving_battery = false")
    until(page, "system.held() === 1")
    expect(notices).to_have_text(
        re.compile("^The phone stopped keeping the screen on[^.]*. Check its battery.$")
    )

    set_hidden(page, True)
    set_hidden(page, False)
    expect(notices).to_contain_text("This page was in the background")
    until(page, "system.held() === 1")
    tap(page, "Stop")
    until(page, "!belt.gatt.connected")
    assert page.evaluate("system.held()") == 0
    assert page.evaluate("belt.written.slice(-2)") == [
        list(movesense.subscribe(512)),
        list(movesense.UNSUBSCRIBE),
    ]
    expect(notices).to_be_empty()


def test_through_full_storage_silence_and_a_failure_no_rate_is_stale_and_nothing_is_lost(
    new_page, url, tmp_path
):
    page = new_page(service_workers="block")
    fast_belt_in_range(page)
    page.add_init_script(KEEP_WORKER)
    page.goto(url)
    browser, origin = page.context.new_cdp_session(page), {"origin": url.rstrip("/")}
    browser.send("Storage.overrideQuotaForOrigin", origin | {"quotaSize": 1})
    tap(page, "Connect")
    expect(page.locator("#notices")).to_contain_text("Not saving: this phone's storage is full")
    expect_the_right_rate(page)
    browser.send("Storage.overrideQuotaForOrigin", origin)
    expect(page.locator("#notices")).not_to_contain_text("Not saving")
    whole_s = page.evaluate("belt.heard_s")

    set_hidden(page, True)
    assert page.locator("#fetal").text_content() == "no rate"
    set_hidden(page, False)
    expect_the_right_rate(page)

    assert seconds_to_blank(page, "belt.silent = true") < 3
    until(page, "belt.connections > 1")
    assert list(fecg.STOP) in page.evaluate("belt.written")
    page.evaluate("belt.silent = false")
    expect_the_right_rate(page)

    # The browser gives Python no more memory, and then it is sent more than it has room for.
    sent_s = page.evaluate("belt.heard_s")
    page.workers[0].evaluate(
        "() => { WebAssembly.Memory.prototype.grow = () => { throw new RangeError(); }; }"
    )
    page.evaluate("worker.postMessage({kind: 'bytes', bytes: new Uint8Array(2 ** 27), at_s: 0, sent_s: 0})")
    expect(page.locator("#reason")).to_contain_text(
        "it ran out of memory. What was recorded until now is kept."
    )
    assert page.locator("#fetal").text_content() == "no rate"
    until(page, "!belt.gatt.connected")
    path = download(page, tmp_path)
    raw = open_recording(path).read()
    assert len(raw) > 500 * (sent_s - 1) and not np.isnan(raw[: int(500 * (whole_s - 1))]).any()
    assert {"not_saving", "saving_again"} <= {event.kind for event in open_run(path).events()}


def test_the_timing_screen_gives_its_figures(new_page, url):
    page = new_page(service_workers="block")
    figures = time_steps(page, url, slowdown=1)
    assert 0 < figures["Typical step, searching"] <= figures["Slowest step"]
    assert ("Fast enough" in page.inner_text("#reason")) == is_fast_enough(figures)
