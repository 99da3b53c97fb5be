"""How long the table of visits takes to open: `python -m tests.edge.web.bench_visits [VISITS]`."""

import json
import shutil
import statistics
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from playwright.sync_api import sync_playwright

from edge.runs import layout
from edge.runs.files import write_zip
from tests.edge.browser import CHROMIUM_FLAGS, DESKTOP
from tests.edge.shapes import scripted_morphology
from tests.edge.web.scripted import STARTED
from tests.edge.web.visits import deep_dip, save_visit, viewing

TARGET_S = 2.0
PASSES = 5
PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def make_study(root, count, zipped):
    """Visits of twenty minutes, without their signal, which the table never reads."""
    (first := root / ".first").mkdir(parents=True)
    save_visit(first, deep_dip(), morphology=(scripted_morphology(),))
    for signal in first.glob("*.dat"):
        signal.unlink()
    summary = json.loads((first / layout.SUMMARY).read_text())
    for number in range(count):
        who = {
            "participant": f"P{number // 25:02}",
            "started": (STARTED + timedelta(hours=number)).isoformat(),
        }
        (first / layout.SUMMARY).write_text(json.dumps(summary | who, indent=2))
        if zipped:
            with (root / f"visit{number}.zip").open("wb") as file:
                write_zip(first, file)
        else:
            shutil.copytree(first, root / f"visit{number}")
    return root


def time_opening(browser, root):
    """With a new server and page: how long the command takes to start, and then the sorted table to show."""
    began = time.perf_counter()
    with viewing(root) as url, browser.new_context(**DESKTOP) as context:
        start_s, page = time.perf_counter() - began, context.new_page()
        began = time.perf_counter()
        page.goto(url)
        page.wait_for_function("() => document.querySelector('#visit-rows tr')")
        page.evaluate(PAINTED)
        return start_s, time.perf_counter() - began


def main(count=1000):
    worst_s, small_s = 0, None
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        for visits, kind in ((10, "folders"), (count, "folders"), (count, "zips")):
            root = make_study(Path(scratch, f"{visits}-{kind}"), visits, kind == "zips")
            passes = [time_opening(browser, root) for _ in range(PASSES)]
            start_s, open_s = map(statistics.median, zip(*passes, strict=True))
            worst_s, small_s = max(worst_s, open_s), small_s or open_s
            print(f"{visits} {kind}: the command starts in {start_s:.2f} s, and the table opens in ", end="")
            print(f"{open_s:.2f} s ({open_s / small_s:.1f} times the first), as the median of {PASSES}")
    sys.exit(f"The target of {TARGET_S} s is missed." if worst_s >= TARGET_S else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
