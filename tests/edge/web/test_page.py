"""The page in a real browser, against the real server."""

import contextlib
import socket
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from edge.daemon.wearings import STILL_WORN
from edge.results import LeadFigures, Notice, Rate, Reason, Results, UterineActivity
from edge.runs.wording import ONE_OF_TWO
from edge.sinks.sink import IRREGULAR_RHYTHM, ORIGIN_NOTICES
from tests.edge.browser import DESKTOP, PHONE, SMALL_PHONE, set_hidden
from tests.edge.web.scripted import MARKUP, Monitor, results, save_run, wait_until

PIXELS_PER_CM = 96 / 2.54
STRIP_LEFT, STRIP_TOP = 28, 8


def show(page, url):
    page.goto(url)
    expect(page.locator("#fetal")).to_have_text("140")
    return page


def fetal_ink(page, canvas):
    """The x and y of the canvas's pixels that have the fetal colour."""
    found = page.locator(canvas).evaluate(
        """async canvas => {
            await new Promise(requestAnimationFrame);
            const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            const found = [];
            for (let at = 0; at < data.length; at += 4)
                if (data[at] < 40 && data[at + 2] > 120 && data[at + 3] > 200)
                    found.push([(at / 4) % width, Math.floor(at / 4 / width)]);
            return found;
        }"""
    )
    return np.array(found).reshape(-1, 2).T


@pytest.mark.parametrize("size", [SMALL_PHONE, PHONE, DESKTOP], ids=["small", "phone", "desktop"])
def test_everything_is_shown_and_fits(new_page, monitor, size):
    monitor.status = replace(monitor.status, battery_percent=61)
    figures = LeadFigures(0, 0, "good", 24, 150, 2, 14, 1.0), LeadFigures(0, 1, "off")
    uterine = tuple(UterineActivity(second, 2.0 * second) for second in range(10))
    monitor.send(replace(results(0, 20), lead_figures=figures, uterine=uterine))
    page = show(new_page(size), monitor.url)
    expect(page.locator("#standing")).to_be_in_viewport(ratio=1)
    expect(page.locator("#lead-figures td")).to_have_text(["Well 12×", "24", "150", "2", "14", *"–" * 5])
    expect(page.locator("#uterus")).to_be_visible()
    expect(page.locator("#uterus")).to_contain_text("electrical, not pressure")
    expect(page.locator("#maternal")).to_have_text("80")
    expect(page.locator("#battery")).to_contain_text("61 %")
    expect(page.locator("#contact li")).to_have_text(["LeftGood", f"{MARKUP}Off"])
    expect(page.locator("#average-note")).to_have_text("30 beats · QRS 42 ms · 20 µV")
    for canvas in ("#strip", "#abdominal", "#extracted", "#average"):
        wait_until(lambda canvas=canvas: fetal_ink(page, canvas).size)
    assert page.evaluate("document.documentElement.scrollWidth") <= size["viewport"]["width"]
    number, button = page.locator("#fetal").bounding_box(), page.locator("#movement").bounding_box()
    assert number["height"] >= 85
    assert button["height"] >= 44
    assert button["y"] + button["height"] < size["viewport"]["height"]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_the_contrast_that_wcag_asks(new_page, monitor, scheme):
    page = show(new_page(color_scheme=scheme), monitor.url)

    def luminance(name):
        code = page.evaluate("name => getComputedStyle(document.body).getPropertyValue(`--${name}`)", name)
        values = np.array(list(bytes.fromhex(code[1:]))) / 255
        linear = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    assert (luminance("page") > 0.5) == (scheme == "light")
    pairs = [(ink, paper) for ink in ("ink", "muted", "fetal", "maternal") for paper in ("page", "card")]
    for pair in [*pairs, ("caution", "caution-fill"), ("on-accent", "fetal")]:
        darker, lighter = sorted(map(luminance, pair))
        assert lighter / darker >= 4.5, pair


def test_the_strip_is_to_scale_and_leaves_gaps_as_gaps(new_page, monitor):
    monitor.status = replace(monitor.status, time_s=90.0)
    monitor.send(results(0, 90, lambda time_s: 150.0 if time_s < 30 else None if time_s < 60 else 110.0))
    page = show(new_page(), monitor.url)
    for cm_per_minute in (3, 1):
        page.get_by_text(f"{cm_per_minute} cm/min").click()
        x, y = fetal_ink(page, "#strip")
        time_s = (x - STRIP_LEFT) / PIXELS_PER_CM / cm_per_minute * 60
        bpm = 210 - (y - STRIP_TOP) / PIXELS_PER_CM * 20
        assert time_s.max() == pytest.approx(90, abs=3)
        assert not np.any((time_s > 33) & (time_s < 57))
        assert bpm[time_s < 33] == pytest.approx(150, abs=1.5)
        assert bpm[time_s > 57] == pytest.approx(110, abs=1.5)


def test_the_strip_widens_rather_than_hide_a_rate(new_page, monitor):
    monitor.status = replace(monitor.status, time_s=90.0)
    monitor.send(results(0, 90, lambda time_s: 320.0 if time_s < 30 else None if time_s < 60 else 35.0))
    page = show(new_page(), monitor.url)
    expect(page.locator("#widened")).to_have_text("Scale widened: 30 to 330 bpm")
    x, y = fetal_ink(page, "#strip")
    time_s, bpm = (x - STRIP_LEFT) / PIXELS_PER_CM * 20, 330 - (y - STRIP_TOP) / (8 * PIXELS_PER_CM) * 300
    assert time_s.max() == pytest.approx(90, abs=3)
    assert bpm[time_s < 45] == pytest.approx(320, abs=2.5)
    assert bpm[time_s > 45] == pytest.approx(35, abs=2.5)


def test_an_unheard_fetus_is_a_gap_and_the_residual_can_be_shown(new_page, monitor):
    news = results(0, 20)
    unheard = {"fetal": np.zeros(500), "heard": np.zeros(500, bool), "residual": news.traces[0].fetal}
    monitor.send(Results(traces=tuple(replace(trace, **unheard) for trace in news.traces)))
    page = show(new_page(), monitor.url)
    expect(page.locator("#extracted-range")).to_have_text("not heard just now")
    assert not fetal_ink(page, "#extracted").size
    page.get_by_text("As measured", exact=True).click()
    expect(page.locator("#extracted-range")).to_have_text("±30 µV")


def test_an_irregular_rhythm_is_said_in_plain_words(new_page, monitor):
    page = show(new_page(), monitor.url)
    monitor.status = replace(monitor.status, irregular=True)
    monitor.send(Results(rates=(Rate(10.0, 140.0, 80.0, 0.9, irregular=True),)))
    expect(page.locator("#reason")).to_have_text(IRREGULAR_RHYTHM)
    expect(page.locator("#irregular")).to_be_visible()
    expect(page.locator("#irregular-key")).to_be_visible()


def test_advice_does_not_flicker_and_is_never_untrue(new_page, monitor):
    page = show(new_page(), monitor.url)

    def shown(reasons):
        """The words for each second, given its reason or a dot for a rate."""
        return page.evaluate(
            """async reasons => {
                const advice = new (await import("./advice.js")).Advice();
                const names = {U: "uncertain_beats", L: "fetus_lost"};
                return [...reasons].map((reason, second) => advice.follow(
                    {fetal_bpm: reason === "." ? 140 : null, advice: reason, reason: names[reason]},
                    second).words);
            }""",
            reasons,
        )

    assert "".join(shown("ABABABBABABAA")) == "AAAAAABBBBBBA"
    following, once, again, other = shown(".A.")[0], *shown(".A." + "." * 20 + "B")[1:3], shown(".B")[1]
    assert (once, again, other) == ("A", following, "B")
    words = shown("..A" * 10 + "." * 12)
    assert set(words[5:40]) == {"The rate comes and goes. A"} and words[-1] == following
    # That beats are heard is never held, and that the baby is lost neither waits nor lingers.
    assert "".join(shown("UUAAL")) == "UUAAL" and shown("..A..AL.")[-2:] == ["L", following]


def test_twins_are_shown_alike_and_one_does_not_stand_in_for_both(new_page, monitor):
    news = results(0, 20)
    notices = Notice(5, "two_hearts"), Notice(9, "heart_changed"), Notice(12, "interference", "every 410 ms")
    rates = tuple(replace(rate, second_bpm=35.0) for rate in news.rates)
    monitor.status = replace(monitor.status, second_bpm=135.0, twins_expected=True)
    monitor.send(replace(news, rates=rates, notices=notices))
    page = show(new_page(), monitor.url)
    expect(page.locator(".rate")).to_contain_text(["One baby 140", "Other baby 135", "Mother 80"])
    assert page.locator("#fetal").bounding_box()["height"] == page.locator("#second").bounding_box()["height"]
    expect(page.get_by_role("img", name="The other baby's: from 35 to 35 bpm")).to_be_visible()
    expect(page.locator("#widened")).to_contain_text("30 to 210")
    expect(page.locator("#notes li")).to_contain_text(["A second heart", "another heart", "every 410 ms"])
    expect(page.locator("#remarks")).to_contain_text("may now be from another heart")
    monitor.status = replace(monitor.status, second_bpm=None)
    expect(page.locator("#reason.caution")).to_have_text(ONE_OF_TWO)
    monitor.status = replace(monitor.status, second_bpm=135.0)
    expect(page.locator("#second")).to_have_text("135")
    set_hidden(page, True)
    assert page.locator("#second").text_content() == "no rate"


def test_a_leads_figures_end_with_its_contact_and_with_the_rate(new_page, monitor):
    """The second lead has come off since its figures were made."""
    figures = (
        LeadFigures(0, 0, "good", 24, 150, 2, 14, 1, 12, 0.4096),
        LeadFigures(0, 1, "good", 11, 150, 2, 14),
    )
    monitor.send(replace(results(0, 20), lead_figures=figures))
    page = show(new_page(), monitor.url)
    expect(page.locator(".hearing")).to_have_text(["Well 12×", "–"])
    expect(page.locator("#lead-figures")).to_contain_text("Interference on Left: 12 µV, every 409.6 ms.")
    lost = {"reason": Reason.FETUS_LOST, "last_bpm": 62.0, "last_heard_s": 18.0}
    monitor.status = replace(monitor.status, fetal_bpm=None, **lost)
    expect(page.locator("#reason")).to_have_text(f"{Reason.FETUS_LOST.advice} The last rate was 62 bpm.")
    assert page.locator(".hearing").all_inner_texts() == ["–", "–"]


def test_a_demo_or_a_replay_says_so_and_never_live(new_page, monitor):
    page = show(new_page(SMALL_PHONE), monitor.url)
    expect(page.locator("#link")).to_have_text("Live 0:20")
    for origin in ("demo", "replay"):
        monitor.sink.open(replace(monitor.run, origin=origin))
        expect(page.locator("#link")).to_have_text(f"{origin.title()} 0:20")
        expect(page.locator("#origin")).to_have_text(ORIGIN_NOTICES[origin])
        page.locator("footer").scroll_into_view_if_needed()
        expect(page.locator("#origin")).to_be_in_viewport()
        assert "Live" not in page.inner_text("body")


def test_a_run_is_named_ended_and_followed_by_another(new_page, monitor):
    first = monitor.status

    def start_next():
        monitor.status = first
        # As in the daemon, the run is opened by another thread than the server's, which `open` waits for.
        threading.Thread(
            target=monitor.sink.open, args=[replace(monitor.run, folder=monitor.root / "next")]
        ).start()

    monitor.sink.open(replace(monitor.run, start_next=start_next))
    page = show(new_page(), monitor.url)
    page.get_by_label("Participant code").fill("P07")
    page.get_by_label("Week of pregnancy").fill("38")
    page.get_by_role("button", name="Save").tap()
    expect(page.locator("#run-answer")).to_have_text("Saved with this run.")
    page.reload()
    expect(page.get_by_label("Week of pregnancy")).to_have_value("38")

    page.get_by_role("button", name="End run").tap()  # the question is dismissed
    assert (monitor.status.participant, monitor.status.ended) == ("P07", False)
    page.on("dialog", lambda question: question.accept())
    page.get_by_role("button", name="End run").tap()
    expect(page.locator("#reason")).to_have_text(STILL_WORN)
    page.get_by_role("button", name="Start a new run").tap()
    expect(page.locator("#fetal")).to_have_text("140")
    expect(page.get_by_label("Participant code")).to_have_value("")


def test_the_strip_can_be_wound_back(new_page, monitor):
    monitor.status = replace(monitor.status, time_s=900.0)
    monitor.send(results(0, 900, lambda time_s: 100.0 if time_s < 400 else 140.0))
    page = show(new_page(), monitor.url)
    page.get_by_role("slider").press("Home")
    expect(page.get_by_role("img", name="from 0:00 on: the baby's from 100 to 100 bpm")).to_be_visible()
    page.get_by_role("button", name="Back to now").click()
    expect(page.get_by_role("img", name="from 140 to 140 bpm")).to_be_visible()


def test_no_rate_and_no_saving_are_explained(new_page, monitor):
    page = show(new_page(), monitor.url)
    monitor.status = replace(monitor.status, disk_warning="The disk has room for 3 more hours.")
    expect(page.locator("#notices")).to_have_text("The disk has room for 3 more hours.")
    monitor.status = replace(
        monitor.status, fetal_bpm=None, reason=Reason.MATERNAL_PULSE, save_error="No space left on device"
    )
    expect(page.locator("#reason")).to_have_text(Reason.MATERNAL_PULSE.advice)
    expect(page.locator("#fetal")).to_have_text("no rate")
    expect(page.locator("#notices")).to_contain_text("Not saving: No space left on device")


def test_a_movement_is_marked_and_names_and_notes_stay_text(new_page, monitor):
    page = show(new_page(), monitor.url)
    page.evaluate("void (setTimeout = () => 0)")  # the answer stays until it has been read
    page.get_by_role("button", name="Mark a movement").tap()
    expect(page.locator("#movement")).to_have_text("Movement marked")
    assert len(monitor.marks) == 1
    page.get_by_label("Note with the movement").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Note with the movement")).to_have_value("")
    expect(page.locator("#notes")).to_have_text(f"0:20 {MARKUP}")
    expect(page.locator("#source")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0


def test_an_earlier_run_gives_its_report(new_page, monitor):
    save_run(monitor.root / "last-night", source=MARKUP)
    page = show(new_page(), monitor.url)
    page.get_by_text("Runs and reports").click()
    expect(page.locator("#runs li")).to_contain_text(f"2:00 · {MARKUP}")
    with page.expect_download(timeout=300_000) as download:
        page.get_by_role("button", name="Report").click()
    assert download.value.suggested_filename == "last-night.pdf"
    assert download.value.path().read_bytes().startswith(b"%PDF")


class Relay:
    """A network that can stall: it holds what the server sends until it is told to go on."""

    def __init__(self, port):
        self.flowing = threading.Event()
        self.flowing.set()
        self._port, self._listener = port, socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink):
        with source, contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                self.flowing.wait()
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.flowing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


@pytest.fixture
def relay(monitor):
    with contextlib.closing(Relay(monitor.port)) as network:
        yield network


def test_silence_blanks_the_rate_within_three_seconds_and_it_comes_back(new_page, monitor, relay):
    monitor.send(results(0, 20))
    page = new_page()
    page.clock.install()
    show(page, relay.url)
    relay.flowing.clear()
    page.clock.run_for(2900)
    assert page.locator("#fetal").text_content() == page.locator("#maternal").text_content() == "no rate"
    expect(page.locator("#reason")).to_contain_text("No connection to the monitor")
    expect(page.locator("#movement")).to_be_disabled()
    assert not fetal_ink(page, "#extracted").size
    assert fetal_ink(page, "#strip").size
    relay.flowing.set()
    expect(page.locator("#fetal")).to_have_text("140")


def test_rates_that_a_stalled_network_delivers_late_are_never_shown(new_page, monitor, relay):
    page = new_page()
    # Without its watchdog the page stays on the stalled connection, and must judge each update by its age.
    page.add_init_script("setInterval = () => 0")
    show(page, relay.url)
    page.evaluate(
        """() => {
            window.shown = [];
            const note = records => shown.push(...records.map(record => record.addedNodes[0].textContent));
            new MutationObserver(note).observe(document.getElementById("fetal"), {childList: true});
        }"""
    )
    relay.flowing.clear()
    monitor.status = replace(monitor.status, fetal_bpm=99.0)
    monitor.send()
    monitor.status = replace(monitor.status, fetal_bpm=150.0)
    time.sleep(2.5)
    relay.flowing.set()
    expect(page.locator("#fetal")).to_have_text("150")
    assert "99" not in page.evaluate("shown")


def test_a_hidden_page_holds_no_rate(new_page, monitor):
    page = show(new_page(), monitor.url)
    set_hidden(page, True)
    assert page.locator("#fetal").text_content() == "no rate"
    set_hidden(page, False)
    expect(page.locator("#fetal")).to_have_text("140")


def test_the_page_outlives_the_daemon_and_asks_for_a_new_token(new_page, tmp_path):
    page = new_page()
    with Monitor(tmp_path, token="the-first-long-token") as first:
        show(page, first.url)
        assert "token" not in page.url
    expect(page.locator("#reason")).to_have_text("Monitoring has stopped.")
    expect(page.locator("#fetal")).to_have_text("no rate")
    with Monitor(tmp_path, port=first.port, token="the-first-long-token"):
        expect(page.locator("#fetal")).to_have_text("140")
    with Monitor(tmp_path, port=first.port, token="another-long-token"):
        expect(page.locator("#reason")).to_contain_text("scan the QR code")
