"""The app's Python in Chromium, where integers have 32 bits, against the same Python run natively."""

import base64
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.phone.bench import serving
from edge.phone.build import bundle
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation import Scenario, Wearer

AGREE_S, AGREE_BPM, MIN_SHARE = 0.004, 1.0, 0.99


@pytest.fixture(scope="module")
def worker(chromium, built, tmp_path_factory):
    site = shutil.copytree(built, tmp_path_factory.mktemp("probe") / "app")
    bundle([Path(__file__).with_name("probe.js")], site)
    with serving(site) as url, chromium.new_context() as context:
        page = context.new_page()
        page.goto(f"{url}licences.txt")
        with page.expect_worker() as started:
            page.evaluate("void (window.worker = new Worker('probe.js', {type: 'module'}))")
        yield started.value


def in_browser(worker, function, *arguments):
    """Calls a function that imports what it needs. Its arguments and its result pass as JSON."""
    call = f"json.dumps({function.__name__}(*json.loads({json.dumps(arguments)!r})))"
    code = f"import json\n{inspect.getsource(function)}\n{call}"
    return json.loads(worker.evaluate("async (code) => (await probe).python.runPython(code)", code))


def follow(rate_hz, leads, samples):
    import base64

    import numpy as np

    from edge import Block, Engine, StreamInfo

    engine = Engine(StreamInfo(rate_hz, tuple("abcdefgh"[:leads])))
    samples = np.frombuffer(base64.b64decode(samples), "<f4").reshape(-1, leads)
    parts = engine.push(Block(0, samples)), engine.flush()
    beats = [beat for part in parts for beat in part.beats if beat.reliable]
    rates = [rate for part in parts for rate in part.rates]
    return {
        heart: (
            [float(beat.time_s) for beat in beats if beat.heart == heart],
            [float(getattr(rate, f"{heart}_bpm") or 0) for rate in rates],
        )
        for heart in ("fetal", "maternal")
    }


def compare(worker, rate_hz, samples):
    """Gives the number of reliable fetal beats."""
    arguments = rate_hz, samples.shape[1], base64.b64encode(samples.astype("<f4").tobytes()).decode()
    ours, native = in_browser(worker, follow, *arguments), follow(*arguments)
    for heart, (beats_s, rates) in native.items():
        close = np.abs(np.subtract.outer(ours[heart][0], beats_s)) <= AGREE_S
        assert close.any(axis=0).sum() >= MIN_SHARE * max(close.shape), heart
        assert np.isclose(ours[heart][1], rates, atol=AGREE_BPM).mean() >= MIN_SHARE, heart
    return len(native["fetal"][0])


@pytest.mark.parametrize(
    ("scenario", "least", "most"),
    [
        (Scenario(40, leads=4, fetal_bpm=((15, 140), (25, 90))), 60, 90),
        (Scenario(30, leads=1, rate_hz=512), 50, 75),
        (Scenario(30, leads=2, fetal_bpm=None), 0, 0),
    ],
    ids=["a fall on four leads", "one lead at 512 Hz", "no fetus"],
)
def test_a_simulation_gives_the_beats_and_rates_of_native_python(worker, scenario, least, most):
    assert least <= compare(worker, scenario.rate_hz, Wearer(scenario).render().samples) <= most


def test_a_real_recording_gives_the_beats_and_rates_of_native_python(worker, data):
    recording = open_recording(find_recordings([data / "train" / "adfecgdb"])[0])
    assert compare(worker, recording.info.rate_hz, recording.read(0, 60)) > 100


def default_bits():
    import numpy as np

    return 8 * np.arange(1).itemsize


def test_it_runs_without_jspi_and_its_default_integers_have_32_bits(worker):
    assert in_browser(worker, default_bits) == 32
    assert worker.evaluate("'Suspending' in WebAssembly") is False


def far_into_a_stream():
    """A belt's packets, through the timeline and the engine's buffer, at a sample index beyond 2**31.

    To get there takes 19 hours at the fastest rate, so both are moved on by whole seconds.
    """
    import numpy as np

    from edge.engine.conditioning.buffer import InputBuffer
    from edge.engine.conditioning.filtering import raw_span
    from edge.engine.timing import STEP
    from firmware_bridge.blocks import Block, StreamInfo
    from firmware_bridge.live.timeline import Timeline
    from firmware_bridge.protocols import fecg

    def seconds_from(start_s, rate_hz=2000):
        timeline = Timeline(rate_hz, fecg.COUNTER_PERIOD)
        buffer = InputBuffer(StreamInfo(rate_hz, ("a",)), lambda stage: None)
        timeline.end_index = buffer._next = start_s * rate_hz
        buffer._made = start_s * STEP
        buffer._origin, buffer._needed = raw_span(buffer._made, buffer._made + STEP, rate_hz)
        decoder, seconds = fecg.FecgDecoder(), []
        for at in [*range(0, 3 * rate_hz, 100), *range(4 * rate_hz, 6 * rate_hz, 100)]:
            counts = np.rint(1000 * np.sin(np.arange(at, at + 100) / 20)).astype(int)[:, None]
            frame = fecg.encode_data(counts, start_s * rate_hz + at, rate_hz, 1000)
            for piece in timeline.place(decoder.feed(frame), at / rate_hz, at / rate_hz):
                seconds += buffer.push(Block(piece.first_index, piece.packet.samples))
        leads = np.nan_to_num(np.hstack([second.leads for second in seconds]))
        return timeline.end_index, [int(second.lost.sum()) for second in seconds], leads[0].tolist()

    return [seconds_from(start_s) for start_s in (0, 2**31 // 2000 - 1, 2**32 // 2000 - 1)]


def test_a_sample_index_has_64_bits(worker):
    (_, lost, leads), *later = in_browser(worker, far_into_a_stream)
    assert lost[:5] == [0, 0, 0, 500, 0] and max(leads) > 0.5
    for (end_index, lost_later, leads_later), limit in zip(later, (2**31, 2**32), strict=True):
        assert end_index > limit and lost_later == lost
        assert leads_later == pytest.approx(leads, abs=1e-4)


def edit(folder, steps):
    """Does to a folder what the run's writer may do, and gives its files."""
    import os
    from pathlib import Path

    Path(folder).mkdir(exist_ok=True)
    for number, (action, name, at, size) in enumerate(steps):
        path, data = Path(folder, name), bytes((number + index) % 251 for index in range(size))
        with path.open("ab") as file:
            file.write(data * (action == "append"))
        if action == "cut":
            os.truncate(path, at)
        elif action == "overwrite":
            with path.open("r+b") as file:
                os.pwrite(file.fileno(), data, at)
        elif action == "replace":
            path.with_name(".new").write_bytes(data)
            path.with_name(".new").replace(path)
        elif action == "remove":
            path.unlink()
    return {path.name: path.read_bytes().hex() for path in Path(folder).iterdir()}


ACTIONS = st.sampled_from(["append"] * 4 + ["cut", "overwrite", "replace", "remove"])
STEP = st.tuples(ACTIONS, st.sampled_from("ab"), st.integers(0, 60), st.integers(0, 20))


@settings(max_examples=25)
@given(st.lists(st.tuples(st.lists(STEP, max_size=6), st.booleans(), st.booleans()), max_size=6))
def test_stored_files_behave_as_those_on_a_disk(worker, tmp_path_factory, rounds):
    folder = tmp_path_factory.mktemp("run")
    for steps, finished, reloaded in [*rounds, ([], False, True)]:
        on_disk = edit(folder, steps)
        assert in_browser(worker, edit, f"/runs/{folder.name}", steps) == on_disk
        worker.evaluate("async (finished) => (await probe).folders.save(finished)", finished)
        if reloaded:
            worker.evaluate("async (run) => (await probe).folders.load(run)", folder.name)
        assert in_browser(worker, edit, f"/runs/{folder.name}", []) == on_disk


def test_a_file_that_is_saved_every_second_stays_in_few_pieces(worker):
    pieces, size, whole = worker.evaluate(
        """async () => {
            const { python, folders, database } = await probe;
            python.FS.mkdir("/runs/long");
            for (let second = 0; second < 1100; second++) {
                python.FS.writeFile("/runs/long/raw.dat", Uint8Array.of(second % 251), { flags: "a" });
                await folders.save(false);
            }
            await folders.load("long");
            const pieces = await (await database()).count("files", IDBKeyRange.bound(["long"], ["long", []]));
            const bytes = python.FS.readFile("/runs/long/raw.dat");
            return [pieces, bytes.length, bytes.every((byte, second) => byte === second % 251)];
        }"""
    )
    assert (pieces, size, whole) == (1 + 2 + 12, 1100, True)
