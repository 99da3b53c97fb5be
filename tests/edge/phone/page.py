"""Using the app in a browser."""

import base64
import json
import shutil
import subprocess
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from boards.profile import load_profile
from edge.phone.demo import fecg_frames
from firmware_bridge.protocols import fecg, movesense
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.phone.belts import movesense_packet
from tests.edge.web.scripted import wait_until

TRUE_BPM = 127
CLEAR = {"fetal_bpm": TRUE_BPM, "fetal_uv": 30, "noise_uv": 2}
A_RATE = "#fetal:not(.blank)"
NOTIFICATION_BYTES = 244


def tap(part, name):
    part.get_by_role("button", name=name).first.tap()


def until(page, expression):
    """Playwright's own polling needs `eval`, which the app's content policy forbids."""
    return wait_until(lambda: page.evaluate(expression))


def saved(part, button, folder):
    """The file that a button in this part of the page saves."""
    with part.page.expect_download() as started:
        tap(part, button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def report_text(page, folder):
    """Of the run in the viewer."""
    pdftotext = shutil.which("pdftotext") or pytest.skip("pdftotext is not installed")
    path = saved(page.locator("#viewer"), "Report", folder)
    return subprocess.check_output([pdftotext, "-layout", path, "-"], text=True)


def put_in_range(page, board, name, start, packets, head_start_s=0, restarts=None):
    def encoded(packets):
        return [(time_s, base64.b64encode(data).decode()) for time_s, data in packets]

    belt = {"name": name, "ble": asdict(load_profile(board).ble), "start": list(start)}
    belt |= {"head_start_s": head_start_s, "packets": encoded(packets)}
    belt["restarts"] = restarts and list(map(encoded, restarts))
    page.add_init_script(
        f"{Path(__file__).with_name('bluetooth.js').read_text()}\nstandIn({json.dumps(belt)});"
    )


def movesense_in_range(page, duration_s=180):
    wearer = Wearer(Scenario(duration_s, leads=1, rate_hz=512, **CLEAR))
    counts = np.rint(wearer.render().samples / movesense.UV_PER_COUNT).reshape(-1, 16)
    packets = [(n / 32, movesense_packet(n * 1000 // 32 - 5000, row)) for n, row in enumerate(counts)]
    put_in_range(page, "movesense", "Movesense 1234", movesense.subscribe(512), packets)
    return wearer


def fast_belt_in_range(page, leads=1, duration_s=240, head_start_s=14):
    """Our own protocol. A replay may come at any pace, so its first seconds come at once."""
    wearer = Wearer(Scenario(duration_s, leads=leads, **CLEAR))
    data = b"".join(fecg_frames(wearer, fecg.FLAG_REPLAY))
    starts = range(0, len(data), NOTIFICATION_BYTES)
    packets = [(duration_s * at / len(data), data[at : at + NOTIFICATION_BYTES]) for at in starts]
    put_in_range(page, "fecg", "fecg belt", fecg.START, packets, head_start_s)
    return wearer


def expect_the_right_rate(page):
    shown = until(page, f"document.querySelector('{A_RATE}')?.textContent")
    assert int(shown) == pytest.approx(TRUE_BPM, abs=10)


def download(page, folder):
    page.locator("summary").tap()
    return saved(page.locator("#runs"), "Download", folder)
