"""Runs the app's timing screen in headless Chromium. The slowed CPU is an emulation, and no real phone."""

import json
import re
import shutil
import statistics
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from boards.errors import FecgError

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

SLOWDOWN = 6  # Chromium's own setting for a low-end phone
BUDGET_MS = 250
TIMED_STEPS = 40
PASSES = 5
SIGNAL_S = 52  # the warm-up, those steps, and the filter's delay
TIMING_FILE = "timing.bin"
BEGAN, ENDED = "step began", "step ended"  # the page's marks, which a trace stamps with CPU time
TIMEOUT_MS = 600_000
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        """A line for each file would bury the figures."""


@contextmanager
def serving(folder: Path, port: int = 0) -> Iterator[str]:
    """Serves a folder on loopback, and gives its address."""
    with ThreadingHTTPServer(("127.0.0.1", port), partial(_QuietHandler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def time_steps(page: "Page", url: str, slowdown: int) -> dict[str, float]:
    """The timing screen's figures, in milliseconds."""
    page.goto(f"{url}timing.html")
    page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": slowdown})
    page.click("#run")
    page.wait_for_selector("#run:enabled", timeout=TIMEOUT_MS)
    figures = re.findall(r"(.+): ([\d.]+) ms", page.inner_text("#figures"))
    if not figures:
        raise FecgError(f"The timing failed: {page.inner_text('#reason')}")
    return {name: float(ms) for name, ms in figures}


def _cpu_ms(browser: "Browser", url: str, slowdown: int) -> list[float]:
    """The CPU time of the warm-up, then of each step. The page is new, so its code starts cold."""
    page = browser.new_page()
    browser.start_tracing(page=page, categories=["blink.user_timing"])
    time_steps(page, url, slowdown)
    events = json.loads(browser.stop_tracing())["traceEvents"]
    page.close()
    marks = sorted(
        (event["tts"] / 1000, event["name"]) for event in events if event["name"] in (BEGAN, ENDED)
    )
    return [stop - start for (start, _), (stop, name) in pairwise(marks) if name == ENDED]


def summarise(passes: list[list[float]]) -> dict[str, float]:
    """Every pass does the same work. A dear step is slow in each, and a stall of the host is in only one."""
    first, *steps = map(statistics.median, zip(*passes, strict=True))
    return {
        "Typical step": statistics.median(steps),
        "Slowest step": max(steps),
        "Slowest in any pass": max(max(times[1:]) for times in passes),
        "Warm-up, once": first,
    }


def run_bench(built: Path) -> bool:
    """Prints the figures, and returns whether the slowest slowed step was within the budget."""
    from playwright.sync_api import sync_playwright

    if not (built / "timing.html").is_file():
        raise FecgError(f"{built}: not a build of the app. Run `make phone`.")
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if chromium is None:
        raise FecgError("chromium is not on PATH. Install it, or open the timing screen on a phone.")
    with serving(built) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        passes = [[_cpu_ms(browser, url, slowdown) for slowdown in (1, SLOWDOWN)] for _ in range(PASSES)]
    full, slowed = (summarise(list(times)) for times in zip(*passes, strict=True))
    print(f"Each step's time is its median over {PASSES} passes.")
    print(f"{'CPU ms':20}{'full speed':>12}{f'slowed {SLOWDOWN}x':>12}{'ratio':>8}")
    for name in full:
        print(f"{name:20}{full[name]:12.1f}{slowed[name]:12.1f}{slowed[name] / full[name]:8.1f}")
    passed = slowed["Slowest step"] < BUDGET_MS
    print(f"{'Within' if passed else 'OVER'} the budget of {BUDGET_MS} ms of CPU time a step.")
    return passed
