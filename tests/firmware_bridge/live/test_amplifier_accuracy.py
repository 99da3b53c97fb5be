"""Challenge records through LSL and BrainFlow and the engine, against the same leads from the file.

One record is played. With FECG_ALL_RECORDS=1 and `-s`, all are, and the figures are printed.
"""

import secrets
from dataclasses import replace

import numpy as np
import pytest

from edge import Engine
from edge.sinks.lsl import LslSink
from edge.sinks.sink import Status, Update
from firmware_bridge.recordings import open_recording
from tests.edge.daemon.rig import RUN
from tests.firmware_bridge.live.amplifiers import Recorder, Sender, through_brainflow
from tests.firmware_bridge.live.rig import until
from tests.firmware_bridge.live.test_accuracy import ALL_RECORDS, PLAYED_S, f1, from_file, model


@pytest.fixture(scope="module")
def records(data):
    return sorted(data.glob(f"test/cinc2013/{'*' if ALL_RECORDS else 'a10'}.hea"))


def samples_of(path):
    return np.concatenate([block.samples for block in open_recording(path)])


def compare(kind, records, scores):
    file_scores = [from_file(path, None) for path in records]
    file_f1, live_f1, worst = np.mean(file_scores), np.mean(scores), np.subtract(scores, file_scores).min()
    print(f"\n{kind}: F1 {live_f1:.2f}, from the file {file_f1:.2f}, worst {worst:+.2f}, of {len(records)}")
    assert file_f1 > 80, "two failures would agree too"
    assert live_f1 == pytest.approx(file_f1, abs=0.3)


def test_lsl_scores_as_the_file_does(pylsl, records):
    scores = []
    for path in records:
        with Sender(pylsl, samples_of(path), 1000).opened() as source:
            scores.append(f1(source, path))
    compare("LSL", records, scores)


def test_brainflow_scores_as_the_file_does(records):
    pytest.importorskip("brainflow")
    scores = []
    for path in records:
        with through_brainflow(open_recording(path), leads="1-4") as source:
            scores.append(f1(source, path))
    compare("BrainFlow", records, scores)


def test_beats_from_the_sink_keep_the_clock_of_a_sender_that_drifts_and_stamps_late(pylsl, records):
    errors_s = []
    for path in records:
        name, found_s = secrets.token_hex(4), []
        sender = Sender(pylsl, samples_of(path), 1000.1, 1000, late_s=0.004)
        with sender.opened() as source:
            sink, engine = LslSink(name), Engine(source.info, model())
            sink.open(replace(RUN, info=source.info))
            recorder, numbers = Recorder(pylsl, name), []
            for block in until(source, PLAYED_S if ALL_RECORDS else 20):
                if len(block.samples):
                    results = engine.push(block)
                    sink.write(Update(Status(), results, blocks=(block,)))
                    found_s += sorted(beat.time_s for beat in results.beats if beat.reliable)
                    numbers += range(block.first_index, block.end_index)
        _, stamps = recorder.take("beats", len(found_s))
        sent = np.interp(np.multiply(found_s, 1000), numbers, np.arange(len(numbers)))
        errors_s += np.abs(stamps - (sender.began + sent / 1000.1)).tolist()
        sink.close()
    print(
        f"\n{len(errors_s)} beats: median {1e3 * np.median(errors_s):.2f}, most {1e3 * max(errors_s):.2f} ms"
    )
    assert len(errors_s) > 30 and max(errors_s) < 0.005
