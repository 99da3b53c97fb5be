"""From the first release, ed362e8, to today's app: with its service worker, and the database that it left."""

import gzip
import json
import os
import re
import shutil
import zipfile

from playwright.sync_api import expect

from edge.phone.bench import serving
from tests.edge.phone.page import report_text, saved, tap, until
from tests.edge.web.scripted import wait_until
from tests.edge.web.test_page import fetal_ink
from tests.release.contents import STORED

RESTORE = """async (text) => {
    const revive = (_, one) => (one?.typed ? window[one.typed].from(one.values) : one);
    const { version, stores } = JSON.parse(text, revive);
    const opening = indexedDB.open("fecg-edge", version);
    opening.onupgradeneeded = () => {
        for (const [name, { keyPath, keys, values }] of Object.entries(stores)) {
            const store = opening.result.createObjectStore(name, { keyPath });
            values.forEach((value, at) => store.put(value, keyPath ? undefined : keys[at]));
        }
    };
    window.database = await new Promise((resolve) => (opening.onsuccess = () => resolve(opening.result)));
}"""
STORAGE = gzip.decompress((STORED / "phone-storage.json.gz").read_bytes()).decode()
RELEASED_PAGE = "<title>released</title>"


def host_the_release(folder):
    """Its own service worker, with a placeholder for each file that it keeps."""
    script = shutil.copy(STORED / "phone-service-worker.txt", folder / "service-worker.js")
    for name in json.loads(re.search(r"files:(\[.*?\])", script.read_text())[1]):
        (folder / name).write_text(RELEASED_PAGE)
    for file in folder.iterdir():
        os.utime(file, (0, 0))  # the host tells a changed file by its date


def test_the_update_waits_for_the_old_window_and_then_opens_its_runs_offline(new_page, built, tmp_path):
    (site := tmp_path / "site").mkdir()
    host_the_release(site)
    old = new_page()
    context = old.context
    with serving(site) as url:
        old.goto(url)
        old.evaluate(RESTORE, STORAGE)
        old.evaluate("navigator.serviceWorker.register('service-worker.js')")
        old.evaluate("navigator.serviceWorker.ready")
        shutil.copytree(built, site, dirs_exist_ok=True)
        with context.expect_event("serviceworker") as update:
            old.evaluate("navigator.serviceWorker.ready.then((one) => void one.update())")
        until(old, "navigator.serviceWorker.ready.then((one) => Boolean(one.waiting))")
        assert old.evaluate("fetch('main.js').then((reply) => reply.text())") == RELEASED_PAGE
    old.close()
    until(update.value, "caches.keys().then((names) => names.length === 1)")
    context.set_offline(True)

    page = context.new_page()
    page.goto(url)
    expect(page.locator("#reason")).to_contain_text("This browser has no Bluetooth")
    expect(page.get_by_role("img", name="the baby's from 1")).to_be_visible()
    page.locator("summary").tap()
    demo, belt = (page.locator("#runs li").nth(at) for at in range(2))
    with (
        zipfile.ZipFile(saved(belt, "Download", tmp_path)) as ours,
        zipfile.ZipFile(STORED / "phone.zip") as its,
    ):
        now, then = ({name.split("/")[1]: one.read(name) for name in one.namelist()} for one in (ours, its))
    for name in ("beats.csv", "rates.csv", "events.csv", "fetal.hea", "fetal.dat", "raw.hea", "raw.dat"):
        assert now[name] == then[name], name

    tap(demo, "View")
    expect(page.locator("#view-origin")).to_contain_text("DEMO")
    expect(page.locator("#view-notices")).to_contain_text("cut off")
    expect(page.locator("#view-measures")).to_contain_text("Movements marked1")
    assert "DEMO: a simulated signal" in report_text(page, tmp_path)

    page.go_back()
    tap(belt, "View")
    page.goto(page.url.replace("#", "index.html#"))
    expect(page.locator("#view-outcome")).to_contain_text(re.compile(r"median 12\d bpm"))
    expect(page.locator("#view-beats")).to_have_text(re.compile(r"[1-9] fetal beats"))
    wait_until(lambda: fetal_ink(page, ".of-fetal canvas").size)


def test_an_old_window_that_holds_the_runs_is_named_and_can_be_closed(new_page, built):
    """The two versions meet only without the service worker, as after a forced reload."""
    old = new_page(service_workers="block")
    with serving(built) as url:
        old.goto(f"{url}licences.txt")
        old.evaluate(RESTORE, STORAGE)
        page = old.context.new_page()
        page.clock.install()
        page.goto(url)
        page.locator("summary").tap()
        wait_until(lambda: page.clock.fast_forward(11_000) or "another window" in page.inner_text("#runs"))
        old.close()
        page.locator("summary").tap()
        page.locator("summary").tap()
        expect(page.get_by_role("button", name="View")).to_have_count(2)
