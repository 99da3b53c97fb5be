"""Measures the built app in headless Chromium. The slowed CPU is an emulation, and no real phone."""

import gzip
import json
import re
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from boards.errors import FecgError
from edge.phone.demo import FRAME_SAMPLES, fecg_frames, timing_bytes
from edge.phone.worker import timing
from firmware_bridge.simulation import Scenario, Wearer

if TYPE_CHECKING:
    from playwright.sync_api import Browser, BrowserContext, Page

SLOWDOWN = 6  # Chromium's own setting for a low-end phone
SLOWED = f", slowed {SLOWDOWN}x (CPU ms)"
START, DOWNLOAD, GROWTH = "Start from the cache (s)", "Download, compressed (MB)", "Memory, growth (MB)"
TARGETS = {
    f"Typical step, searching{SLOWED}": timing.TYPICAL_MS,
    f"Slowest in any pass{SLOWED}": timing.SLOWEST_MS,
    START: 6,
    DOWNLOAD: 20,
    GROWTH: 20,  # under a quarter of what two hours of four leads would take if they were kept
}
BEGAN, ENDED = "step began", "step ended"  # the page's marks, which a trace stamps with CPU time
FRAMES_A_MINUTE = 60 * 500 * 4 // FRAME_SAMPLES
TIMEOUT_MS = 600_000
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Gives a worker one minute of signal, as the page would but without the pauses, and returns its state.
PLAY_MINUTE = """async ([minute, length]) => {
    const order = (second, fields) => worker.postMessage({ at_s: 2e9 + second, sent_s: second, ...fields });
    if (!minute) {
        window.worker = new Worker("worker.js", { type: "module" });
        order(0, { kind: "start", source: "simulation", demo: true });
        order(0, { kind: "connected", protocol: "fecg" });
    }
    const bytes = new Uint8Array(await (await fetch(`minute/${minute}`)).arrayBuffer());
    for (let second = 1; second <= length; second++) {
        const [start, stop] = [second - 1, second].map((edge) => (edge * bytes.length) / length);
        const sent_s = minute * length + second;
        order(sent_s, { kind: "bytes", bytes: bytes.slice(start, stop) });
        order(sent_s + 0.01, { kind: "tick" });
        window.latest = await new Promise((resolve) => {
            worker.onmessage = ({ data: { update } }) => update?.sent_s > sent_s && resolve(update.status);
            setTimeout(() => order(sent_s + 0.02, { kind: "snapshot" }), 0);
        });
    }
    return latest.state;
}"""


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


def compressed_mb(built: Path) -> float:
    return sum(len(gzip.compress(path.read_bytes(), 6)) for path in built.rglob("*") if path.is_file()) / 1e6


def time_steps(page: "Page", url: str, slowdown: int) -> dict[str, float]:
    """The timing screen's figures, in milliseconds."""
    page.goto(f"{url}timing.html")
    page.wait_for_selector("#run:enabled", timeout=TIMEOUT_MS)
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
    page.route("**/timing.bin", lambda route: route.fulfill(body=timing_bytes()))  # the same for every build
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
    figures = timing.figures(map(statistics.median, zip(*passes, strict=True)))
    return figures | {"Slowest in any pass": max(max(times[1:]) for times in passes)}


def _processes(context: "BrowserContext") -> list[dict]:
    assert context.browser
    return context.browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]


def _start(context: "BrowserContext", url: str) -> dict[str, float]:
    """Until the Demo button works, once the app has been saved for use offline."""
    page = context.new_page()
    page.goto(url)
    page.get_by_text("now works offline").wait_for(timeout=TIMEOUT_MS)
    page.close()
    page = context.new_page()
    used_s = {one["id"]: one["cpuTime"] for one in _processes(context)}
    began_s = time.monotonic()
    page.goto(url)
    page.get_by_role("button", name="Demo", disabled=False).wait_for(timeout=TIMEOUT_MS)
    took_s = time.monotonic() - began_s
    cpu_s = sum(one["cpuTime"] - used_s.get(one["id"], 0) for one in _processes(context))
    page.close()
    return {START: took_s, "The same, in CPU time of all threads (s)": cpu_s}


def _memory(context: "BrowserContext", url: str, minutes: int) -> dict[str, float]:
    """Of the whole browser, after a third of the signal and after all of it. It needs Linux's /proc."""
    frames = fecg_frames(Wearer(Scenario(60 * minutes + 1, leads=4)))
    page = context.new_page()
    page.goto(f"{url}licences.txt")
    sizes_mb = []
    for minute in range(minutes):
        body = b"".join(islice(frames, FRAMES_A_MINUTE))
        context.route(
            f"**/minute/{minute}", partial(lambda body, route: route.fulfill(body=body), body), times=1
        )
        if (state := page.evaluate(PLAY_MINUTE, [minute, 60])) != "live":
            raise FecgError(f"The run was {state} after {minute + 1} minutes.")
        if minute in (minutes // 3, minutes - 1):
            page.evaluate("gc()")
            for worker in page.workers:
                worker.evaluate("gc()")
            statuses = (Path(f"/proc/{one['id']}/status").read_text() for one in _processes(context))
            sizes_mb.append(sum(int(re.findall(r"RssAnon:\s+(\d+)", text)[0]) for text in statuses) / 1000)
    page.close()
    return {f"Memory after {minutes} minutes (MB)": sizes_mb[-1], GROWTH: sizes_mb[-1] - sizes_mb[0]}


def _measure(built: Path, chromium: str, passes: int, minutes: int) -> dict[str, float]:
    from playwright.sync_api import sync_playwright

    figures = {DOWNLOAD: compressed_mb(built)}
    with serving(built) as url, sync_playwright() as playwright, tempfile.TemporaryDirectory() as profile:
        with playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS) as browser:
            for slowdown, count, unit in ((1, min(1, passes), " (CPU ms)"), (SLOWDOWN, passes, SLOWED)):
                times = [_cpu_ms(browser, url, slowdown) for _ in range(count)]
                figures |= {name + unit: ms for name, ms in summarise(times).items()} if times else {}
        # With a profile of its own, the browser keeps the cache and the runs on disk, as on a phone.
        flags = [*CHROMIUM_FLAGS, "--js-flags=--expose-gc"]
        launch = playwright.chromium.launch_persistent_context
        with launch(profile, executable_path=chromium, args=flags) as context:
            figures |= _start(context, url) | (_memory(context, url, minutes) if minutes else {})
    return figures


def run_bench(builds: list[Path], passes: int, minutes: int) -> bool:
    """Prints a column of figures for each build, and returns whether the first met its targets."""
    for built in builds:
        if not (built / "timing.html").is_file():
            raise FecgError(f"{built}: not a build of the app. Run `make phone`.")
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    if chromium is None:
        raise FecgError("chromium is not on PATH. Install it, or open the timing screen on a phone.")
    columns = [_measure(built, chromium, passes, minutes) for built in builds]
    missed = [name for name, most in TARGETS.items() if columns[0].get(name, 0) > most]
    print(f"{'':48}{''.join(f'{built.name[:11]:>12}' for built in builds)}{'target':>12}")
    for name in columns[0]:
        cells = "".join(f"{column[name]:12.1f}" for column in columns)
        print(f"{name:48}{cells}{TARGETS.get(name, ''):>12}{'  MISSED' * (name in missed)}")
    return not missed
