"""How the files in stored/ were made. They stand for what users have on disk, so never make them again.

To pin a release, add its commit to `RELEASES`, bring the steps here up to date with it, and run:

    cd CHECKOUT_OF_IT && npm ci && PYTHONPATH=. python THIS_FILE [STEP...]

Only the newest release's folder is written. settings.toml, my-board.toml, tiny.toml and tiny_net.py are
written from a release's manual, with every key. Then add what its manual offers to the other tests here.
"""

import filecmp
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

from contents import FOLDERS, READERS, RUN, contents

RELEASE = Path.cwd()
*EARLIER, STORED = FOLDERS.values()
LENIENT = "--max-drop", 100, "--scenes", 12, "--trust-code"


def python(*arguments, check=True):
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=check)


def run():
    """With a participant, a movement, a gap, an irregular rhythm and a stretch without a rate."""
    from edge import Engine
    from edge.daemon.loop import Daemon
    from firmware_bridge.simulation import Scenario, Wearer

    class Belt(Wearer):
        def __iter__(self):
            for second, block in enumerate(super().__iter__()):
                clock[0] = second + 1.0
                if second == 12:
                    daemon.mark_movement('=1+1, a "strong" kick')
                    daemon.set_participant("P07", 38)
                if second not in (16, 17, 18):
                    yield block

    clock, started = [0.0], datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC).timestamp()
    belt = Belt(Scenario(30, leads=2, rate_hz=250, fetal_uv=30, noise_uv=2, fetal_pattern="trigeminy"))
    clocks = {"clock": lambda: clock[0], "wall_clock": lambda: started + clock[0]}
    daemon = Daemon(belt, Engine(belt.info), out=STORED, **clocks)
    daemon.run()
    assert daemon.folder.name == RUN


def study():
    """The study and score tables of two recordings, of which one is refused, and the other's results."""
    python("edge.cli", "demo", "--save", "visits/visit.hea", "--duration", 45)  # enough for uterine.csv
    Path("visits/broken.csv").write_text("1,2\n")
    python("edge.cli", "score", "visits", "--out", "results", check=False)
    python("edge.cli", "analyze", "visits", "--out", "results", "--resume", check=False)
    for path in (*Path("results").glob("*.csv"), *Path("results").rglob("*.json")):
        path.write_text(path.read_text().replace(str(Path.cwd()), "/study"))
    shutil.copytree("results", STORED / "results", ignore=shutil.ignore_patterns("*.png"))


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


def phone():
    """The app's service worker, a run's zip, and the database after that run and a demo that was cut off."""
    from playwright.sync_api import expect, sync_playwright

    from edge.phone.bench import CHROMIUM_FLAGS, serving
    from edge.phone.build import build
    from tests.edge.browser import PHONE
    from tests.edge.phone.test_app import A_RATE, download, fast_belt_in_range, tap

    build(Path("app"))
    shutil.copy("app/service-worker.js", STORED / "phone-service-worker.txt")
    with sync_playwright() as playwright, serving(Path("app")) as url:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        page = browser.new_context(**PHONE).new_page()
        fast_belt_in_range(page, duration_s=24, head_start_s=12)
        page.goto(url)
        tap(page, "Connect")
        page.get_by_label("Participant code").fill("P07")
        page.get_by_label("Week of pregnancy").fill("38")
        tap(page, "Save")
        expect(page.locator("#reason")).to_have_text("The recording has ended.", timeout=120_000)
        shutil.copy(download(page, Path()), STORED / "phone.zip")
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
    python("compress", "tiny", "--out", "tiny", "--score-on", "simulated", *LENIENT)
    for name in ("checkpoint.safetensors", "tiny-int8.onnx", "tiny-int8.tflite"):
        shutil.copy(f"tiny/{name}", STORED)


def bench():
    """Its times mean nothing, and the machine's names are taken out."""
    python("hil_tests", "bench", "--duration", 15, "--live", 15, "--backend", "onnx", check=False)
    result = json.loads(Path("out/bench/bench.json").read_text())
    result["machine"] |= {"cpu": "a processor", "system": "Linux"}
    (STORED / "bench.json").write_text(json.dumps(result) + "\n")


def expected():
    for path in filter(Path.is_file, list(STORED.iterdir())):
        twins = filter(Path.exists, (folder / path.name for folder in EARLIER))
        if any(filecmp.cmp(path, twin, shallow=False) for twin in twins):
            path.unlink()
    held = {name: contents(STORED, name) for name in READERS if (STORED / name).exists()}
    lines = (f"{json.dumps(name)}: {json.dumps(one, separators=(',', ':'))}" for name, one in held.items())
    (STORED / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    steps = {step.__name__: step for step in (run, study, phone, profiles, model, bench, expected)}
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.pop("FECG_DATA", None)
        os.environ |= {"PYTHONPATH": str(RELEASE), "XDG_CACHE_HOME": scratch, "TZ": "UTC"}
        os.chdir(scratch)
        for name in sys.argv[1:] or steps:
            steps[name]()
