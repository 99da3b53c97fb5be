"""How the files in stored/ were made. They stand for what users have on disk, so never make them again.

    cd RELEASE && npm ci && PYTHONPATH=. python THIS_FILE [STEP...]    # RELEASE: a checkout of ed362e8

settings.toml, my-board.toml and tiny.toml were written from that release's manual, with every key.
"""

import gzip
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from contents import READERS, RUN, STORED, contents

RELEASE = Path.cwd()


def python(*arguments, check=True):
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=check)


def run():
    """With a movement, a gap and a stretch without a rate."""
    from edge import Engine
    from edge.daemon.loop import Daemon
    from firmware_bridge.simulation import Scenario, Wearer

    class Belt(Wearer):
        def __iter__(self):
            for second, block in enumerate(super().__iter__()):
                clock[0] = second + 1.0
                if second == 12:
                    daemon.mark_movement('a kick, "strong"')
                if second not in (16, 17, 18):
                    yield block

    clock, started = [0.0], datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC).timestamp()
    belt = Belt(Scenario(duration_s=30, leads=2, rate_hz=250, fetal_uv=30, noise_uv=2))
    clocks = {"clock": lambda: clock[0], "wall_clock": lambda: started + clock[0]}
    daemon = Daemon(belt, Engine(belt.info), out=STORED, **clocks)
    daemon.run()
    assert daemon.folder.name == RUN


def phone():
    """Downloaded from the app in Chromium."""
    from playwright.sync_api import expect, sync_playwright

    from edge.phone.bench import CHROMIUM_FLAGS, serving
    from edge.phone.build import build
    from tests.edge.browser import PHONE
    from tests.edge.phone.test_app import download, fast_belt_in_range, tap

    build(Path("app"))
    with sync_playwright() as playwright, serving(Path("app")) as url:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_context(**PHONE).new_page()
        fast_belt_in_range(page, duration_s=16, head_start_s=16)
        page.goto(url)
        tap(page, "Connect")
        expect(page.locator("#reason")).to_have_text("The recording has ended.", timeout=120_000)
        shutil.copy(download(page, Path()), STORED / "phone.zip")


DUMP_STORAGE = """async () => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const database = await done(indexedDB.open("fecg-edge"));
    const stores = {};
    for (const name of database.objectStoreNames) {
        const store = database.transaction(name).objectStore(name);
        const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
        stores[name] = {keyPath: store.keyPath, keys, values};
    }
    const typed = (value) => ({typed: value.constructor.name, values: [...value]});
    const dump = {version: database.version, stores};
    return JSON.stringify(dump, (_, value) => (ArrayBuffer.isView(value) ? typed(value) : value));
}"""


def phone_storage():
    """The app's service worker, and its database after the run of phone.zip and a demo that was cut off."""
    from playwright.sync_api import expect, sync_playwright

    from edge.phone.bench import CHROMIUM_FLAGS, serving
    from edge.phone.build import build
    from tests.edge.browser import PHONE
    from tests.edge.phone.test_app import A_RATE, fast_belt_in_range, tap

    build(Path("app"))
    shutil.copy("app/service-worker.js", STORED / "phone-service-worker.txt")
    with sync_playwright() as playwright, serving(Path("app")) as url:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_context(**PHONE).new_page()
        fast_belt_in_range(page, duration_s=16, head_start_s=16)
        page.goto(url)
        tap(page, "Connect")
        expect(page.locator("#reason")).to_have_text("The recording has ended.", timeout=120_000)
        tap(page, "Demo")
        expect(page.locator(A_RATE)).to_be_visible(timeout=120_000)
        tap(page, "Mark a movement")
        page.wait_for_timeout(2500)
        page.reload()
        (STORED / "phone-storage.json.gz").write_bytes(gzip.compress(page.evaluate(DUMP_STORAGE).encode()))


def profiles():
    python("edge.cli", "install-service", "ble:Movesense", "--host", "0.0.0.0", "--root", "root")
    text = Path("root/etc/fecg/settings.toml").read_text()
    text = re.sub(r'token = ".*"', 'token = "not-a-secret-0123456789"', text)
    (STORED / "service-settings.toml").write_text(text)
    shutil.copy(RELEASE / "boards/profiles/cyton.toml", STORED)
    shutil.copy(RELEASE / "boards/hosts/generic.toml", STORED / "my-host.toml")


def model():
    python("training", "train", STORED / "tiny.toml", "--out", "tiny")
    python("training", "simulate", "--out", "simulated", "--count", 2, "--duration", 20)
    python("compress", "tiny", "--out", "tiny", "--score-on", "simulated", "--max-drop", 100)
    for name in ("checkpoint.safetensors", "tiny-int8.onnx", "tiny-int8.tflite"):
        shutil.copy(f"tiny/{name}", STORED)


def bench():
    """Its times mean nothing, and the machine's names are taken out."""
    python("hil_tests", "bench", "--duration", 15, "--live", 15, "--backend", "onnx", check=False)
    result = json.loads(Path("out/bench/bench.json").read_text())
    result["machine"] |= {"cpu": "a processor", "system": "Linux"}
    (STORED / "bench.json").write_text(json.dumps(result) + "\n")


def expected():
    lines = (f"{json.dumps(name)}: {json.dumps(contents(name), separators=(',', ':'))}" for name in READERS)
    (STORED / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    steps = {step.__name__: step for step in (run, phone, phone_storage, profiles, model, bench, expected)}
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.pop("FECG_DATA", None)
        os.environ |= {"PYTHONPATH": str(RELEASE), "XDG_CACHE_HOME": scratch, "TZ": "UTC"}
        os.chdir(scratch)
        for name in sys.argv[1:] or steps:
            steps[name]()
