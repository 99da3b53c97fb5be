"""The guided recording in a real browser, against the real server: its steps, words and accessibility."""

import re
import zipfile
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from edge.results import Reason
from edge.runs import open_run
from edge.web.study_file import StudyFile
from tests.edge.browser import DESKTOP, SMALL_PHONE
from tests.edge.daemon.rig import REPOSITORY
from tests.edge.web.scripted import MARKUP, Monitor, results, save_run

AXE = REPOSITORY / "node_modules" / "axe-core" / "axe.min.js"
STUDY = StudyFile(
    name={"en": f"Sofa {MARKUP}", "es": "Sofá"},
    minutes=2,
    call={"und": f"the ward {MARKUP}"},
    phone="+44 (0)20 7946 0000",
    not_heard_after_s=60,
    not_heard_words={"und": f"Not heard? {MARKUP}"},
    low_bpm=110,
    outside_after_s=30,
    outside_words={"und": "Call us {now}."},
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.web.live.UPDATE_OVERDUE_S", 60)
    with Monitor(tmp_path / "runs", study=STUDY) as running:
        running.status = replace(running.status, time_s=0, fetal_bpm=None, reason=Reason.LEARNING)
        yield running


def play(monitor, length_s, bpm, **status):
    from_s, reason = monitor.status.time_s, None if bpm else Reason.NO_FETAL_SIGNAL
    now = {"time_s": from_s + length_s, "fetal_bpm": bpm, "reason": reason} | status
    monitor.status = replace(monitor.status, **now)
    monitor.send(results(from_s, from_s + length_s, lambda _: bpm))


def steps(monitor):
    """Takes the monitor through a recording, and gives the name of each step as it is reached."""
    monitor.sink.open(None)
    yield "place"
    monitor.sink.open(monitor.run)
    play(monitor, 70, None)
    yield "find"
    play(monitor, 70, 140, battery_percent=10)
    yield "record"
    play(monitor, 60, 140)
    yield "enough"
    play(monitor, 40, 62)
    play(monitor, 10, None, reason=Reason.FETUS_LOST, last_bpm=62, last_heard_s=240, twins_expected=True)
    yield "lost"
    monitor.run.end()
    yield "ended"


def walk(page, monitor):
    page.goto(monitor.url)
    for step in steps(monitor):
        expect(page.locator("body")).to_have_attribute("data-step", step)
        yield step


def test_a_wearer_is_led_from_the_belt_to_the_shared_run(new_page, home):
    page, journey = new_page(), steps(home)
    page.goto(home.url)
    picture, finish = page.get_by_role("img", name="A belt"), page.get_by_role("button", name="Finish")

    def reach(heading):
        next(journey)
        expect(page.locator("#step")).to_have_text(heading)

    reach("Put the belt on")
    expect(picture).to_be_in_viewport(ratio=1)
    expect(page.locator("#study")).to_have_text(f"Sofa {MARKUP}")
    reach("Listening for your baby")
    expect(page.locator("#help")).to_have_text(f"Press these electrodes to the skin: {MARKUP}.")
    expect(page.locator("#study-words")).to_contain_text(f"Not heard? {MARKUP}")
    expect(page.locator("#study-words a")).to_have_attribute("href", "tel:+442079460000")
    reach("Recording")
    expect(page.locator("#study-words")).to_be_empty()
    finish.tap()  # too early: it asks, and the question is dismissed
    page.reload()
    expect(page.locator("#recorded")).to_have_text("Usable minutes recorded: 1 of 2")
    expect(page.locator("#strip")).to_be_hidden()
    page.get_by_role("button", name="Show all panels").tap()
    expect(page.get_by_role("img", name="the baby's from 140")).to_be_visible()
    page.get_by_role("button", name="Guided recording").tap()
    reach("Enough has been recorded")
    expect(page.locator("#help")).to_contain_text("does not mean that your baby is well")
    assert page.locator("img").count() == 0

    save_run(home.run.folder)
    finish.tap()
    with page.expect_download() as download:
        page.get_by_role("button", name="Share the recording").tap()
    download.value.save_as(path := home.root.parent / download.value.suggested_filename)
    assert zipfile.is_zipfile(path) and open_run(path).duration_s == pytest.approx(120, abs=1)
    expect(page.locator("#saved")).to_contain_text("Saved in your downloads as now.zip")
    page.evaluate("void (navigator.share = async ({files}) => (window.shared = files[0].name))")
    page.get_by_role("button", name="Share the recording").tap()
    expect(page.get_by_role("button", name="Share the recording")).to_be_enabled()
    assert page.evaluate("window.shared") == "now.zip"


def test_a_fall_and_a_stop_never_read_as_enough(new_page, home):
    page = new_page()
    page.goto(home.url)
    play(home, 200, 140)
    play(home, 40, 80)
    play(home, 30, 140)
    expect(page.locator("#study-words")).to_contain_text("Call us {now}.")
    expect(page.locator("#step")).to_have_text("Recording")
    expect(page.locator("#so-far")).to_contain_text("Lowest rate in this recording: 80 bpm")
    play(home, 5, 62)
    play(home, 5, None, reason=Reason.FETUS_LOST, last_bpm=62, last_heard_s=275)
    expect(page.locator("#step")).to_have_text("Your baby is not heard now")
    expect(page.locator("#belt")).to_be_hidden()
    home.run.end()
    expect(page.locator("#so-far")).to_contain_text("Last rate: 62 bpm, heard 0:05 before the end.")
    expect(page.locator("#study-words")).to_contain_text("Call us")


CUT_OFF = """() => [...document.querySelectorAll("[data-words], [data-words] *")].filter((one) => {
    const {left, right, width} = one.getBoundingClientRect();
    const spills = one.clientWidth && one.scrollWidth > one.clientWidth + 1 && one.id !== "source";
    return one.checkVisibility() && width > 1 && (left < 0 || right > innerWidth + 1 || spills);
}).map((one) => one.outerHTML)"""


def with_axe(page):
    if not AXE.is_file():
        pytest.skip("the npm packages are not installed (npm ci)")
    page.add_init_script(path=AXE)
    return page


def assert_accessible(page):
    found = page.evaluate("axe.run({preload: false, resultTypes: ['violations']})")["violations"]
    assert not [(one["id"], [node["html"] for node in one["nodes"]]) for one in found]
    page.evaluate("document.documentElement.style.fontSize = '200%'")
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert not page.evaluate(CUT_OFF)
    page.evaluate("document.documentElement.style.fontSize = ''")


@pytest.mark.parametrize(
    ("size", "scheme", "locale"),
    [(SMALL_PHONE, "light", "es"), (DESKTOP, "dark", "en")],
    ids=["phone", "desk"],
)
def test_every_step_passes_axe_and_fits_with_text_of_twice_the_size(new_page, home, size, scheme, locale):
    page = with_axe(new_page(size, color_scheme=scheme, locale=locale))
    for step in walk(page, home):
        assert_accessible(page)
        if step == "lost":
            page.locator("#view").click()
            assert_accessible(page)
            page.locator("#view").click()


def test_the_browsers_language_chooses_the_catalogue_and_the_studys_words(new_page, home):
    page = new_page(locale="es-MX")
    page.goto(home.url)
    play(home, 30, None, reason=Reason.MOVEMENT, save_error="No space left")
    expect(page.locator("#reason")).to_have_text("Demasiado movimiento. Quédese quieta un momento.")
    expect(page.locator("#notices")).to_contain_text("No se está guardando: No space left. La")
    expect(page.locator("#study")).to_have_text("Sofá")
    expect(page.locator("#translator")).to_contain_text("Model-translated and unchecked")
    assert [page.get_attribute(part, "lang") for part in ("html", "#trend")] == ["es", "en"]

    page = new_page(locale="fi")
    page.goto(home.url)
    expect(page.locator("#reason")).to_have_text(Reason.MOVEMENT.advice)
    expect(page.locator("#study")).to_contain_text("Sofa")
    assert page.get_attribute("html", "lang") == "en"


SHOWN = """() => [document.title, ...[...document.querySelectorAll("[data-words], [data-words] *")].flatMap(
    (one) => [one.ariaLabel, one.placeholder, ...[...one.childNodes].map((node) => node.data)],
)].join(" ")"""


def test_a_right_to_left_pseudo_language_leaves_no_english_and_mirrors_the_page(new_page, home):
    """Its letters are Hebrew, so any Latin one is a word that missed the catalogue."""
    polib = pytest.importorskip("polib")
    catalogue = polib.pofile(REPOSITORY / "edge/web/page/locale/es.po", wrapwidth=30)
    for entry in catalogue:
        entry.msgstr = re.sub(r"(\{\w+\})|[A-Za-z]", lambda found: found[1] or "ש", entry.msgid)
    catalogue.find("Mother").flags.append("fuzzy")
    page = new_page(locale="he")
    page.route("**/locale/he.po", lambda route: route.fulfill(body=str(catalogue).replace("\n", "\r\n")))
    untranslated = (
        f"Mother Sofa the ward Not heard Call us now {MARKUP}"  # a fuzzy entry, and the study's own
    )

    for step in walk(page, home):
        assert set(re.findall("[A-Za-z]+", page.evaluate(SHOWN))) <= set(
            re.findall("[A-Za-z]+", untranslated)
        )
        if step == "record":
            baby, mother = (page.locator(one).bounding_box()["x"] for one in ("#fetal", "#maternal"))
            assert baby > mother
    expect(page.locator(".maternal .who")).to_have_text("Mother")
    expect(page.locator("#call a")).to_have_css("direction", "ltr")
    expect(page.locator("#strip")).to_have_css("direction", "ltr")
