"""From each release to today's app: with its service worker, and the database that it left."""

import gzip
import json
import os
import re
import shutil
import zipfile

import numpy as np
import pytest
import wfdb
from playwright.sync_api import expect

from edge.phone.bench import serving
from edge.runs import open_run
from tests.edge.phone.page import report_text, saved, tap, until
from tests.edge.web.scripted import wait_until
from tests.edge.web.test_page import fetal_ink
from tests.release.contents import every, label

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
RELEASED_PAGE = "<title>released</title>"


def storage(release_zip):
    return gzip.decompress(release_zip.with_name("phone-storage.json.gz").read_bytes()).decode()


def assert_whole(path, release_zip):
    """The download against the one that the release itself made of the same run."""
    with zipfile.ZipFile(path) as ours, zipfile.ZipFile(release_zip) as its:
        now, then = ({name.split("/")[1]: one.read(name) for name in one.namelist()} for one in (ours, its))
    for name in then.keys() - {"summary.json", "events.csv", "fetal.hea", "fetal.fqrs"}:
        assert now[name] == then[name], name
    ours, its = open_run(path), open_run(release_zip)
    if "fetal.fqrs" in then:  # the first release's app wrote none
        marks = [wfdb.rdann(str(run.folder / "fetal"), "fqrs") for run in (ours, its)]
        assert marks[0].symbol == marks[1].symbol and np.abs(marks[0].sample - marks[1].sample).max() <= 1
    for read in ("beats", "rates", "events"):
        assert list(getattr(ours, read)()) == list(getattr(its, read)()), read
    for part in ("fetal", "abdominal", "heard"):
        np.testing.assert_array_equal(getattr(ours.trace(), part), getattr(its.trace(), part))
    np.testing.assert_array_equal(ours.average_beat().samples, its.average_beat().samples)
    for fact in (
        "source",
        "origin",
        "model",
        "model_sha256",
        "complete",
        "duration_s",
        "participant",
    ):
        assert getattr(ours, fact) == getattr(its, fact), fact
    # The first release's zip and its storage are of the same signal, but were recorded on different days.
    assert f"{ours.started:%Y-%m-%d_%H-%M-%S}" in storage(release_zip)


def host_the_release(folder, release_zip):
    """Its own service worker, with a placeholder for each file that it keeps."""
    script = shutil.copy(release_zip.with_name("phone-service-worker.txt"), folder / "service-worker.js")
    for name in json.loads(re.search(r"files:(\[.*?\])", script.read_text())[1]):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(RELEASED_PAGE)
    for file in folder.rglob("*"):
        os.utime(file, (0, 0))  # the host tells a changed file by its date


@pytest.mark.parametrize("release_zip", every("phone.zip"), ids=label)
def test_the_update_waits_for_the_old_window_and_then_opens_its_runs_offline(
    new_page, built, release_zip, tmp_path
):
    (site := tmp_path / "site").mkdir()
    host_the_release(site, release_zip)
    old = new_page()
    context = old.context
    with serving(site) as url:
        old.goto(url)
        old.evaluate(RESTORE, storage(release_zip))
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
    assert_whole(saved(belt, "Download", tmp_path), release_zip)

    tap(demo, "View")
    expect(page.locator("#view-origin")).to_contain_text("DEMO")
    expect(page.locator("#view-notices")).to_contain_text("cut off")
    expect(page.locator("#view-measures")).to_contain_text("Baseline")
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
        old.evaluate(RESTORE, storage(every("phone.zip")[0]))
        page = old.context.new_page()
        page.clock.install()
        page.goto(url)
        page.locator("summary").tap()
        wait_until(lambda: page.clock.fast_forward(11_000) or "another window" in page.inner_text("#runs"))
        old.close()
        page.locator("summary").tap()
        page.locator("summary").tap()
        expect(page.get_by_role("button", name="View")).to_have_count(2)
