import numpy as np

from edge.runs import open_run
from firmware_bridge.recordings import open_recording

SUMMARY = {"name": "night", "source": "belt", "model": "m", "started": "2025-03-04T21:30:00+01:00"}
SUMMARY |= {"complete": True, "duration_s": 4, "rate_hz": 500, "leads": ["ch1"], "unit": "uV"}


def piece(second):
    beat = {"heart": "fetal", "confidence": 0.9, "reliable": True, "interval_s": 0.5}
    rate = {"fetal_bpm": 120, "maternal_bpm": None, "quality": 1, "reason": None}
    return {
        "raw": [{"first": 500 * second, "values": [250 * second, 1] * 500}],
        "fetal": [{"first": 500 * second, "values": [1000 * second, 0] * 500}],
        "beats": [beat | {"time_s": second + offset_s} for offset_s in (0.1, 0.6)],
        "rates": [rate | {"time_s": second + row / 4} for row in range(4)],
        "events": [],
    }


def test_a_second_that_could_not_be_saved_is_a_gap_in_every_file(port, tmp_path):
    path = tmp_path / "night.zip"
    path.write_bytes(bytes(port.ask("archive", summary=SUMMARY, pieces=[piece(0), piece(1), piece(3)])))
    run, expected = open_run(path), np.repeat([0, 1, np.nan, 3], 500)
    np.testing.assert_array_equal(open_recording(path).read()[:, 0], expected)
    np.testing.assert_array_equal(run.trace().fetal, expected)
    assert [rate.fetal_bpm for rate in run.rates()] == [120] * 8 + [None] * 4 + [120] * 4
    assert [beat.interval_s for beat in run.beats()] == [None, 0.5, 0.5, 0.5, None, 0.5]
