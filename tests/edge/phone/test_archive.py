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


def test_an_irregular_rhythm_and_what_is_heard_are_shown_stored_and_archived(port, tmp_path):
    marks, rates = [False, True, False, True, False], piece(0)["rates"] + piece(1)["rates"][:1]
    rates = [rate | {"irregular": mark} for rate, mark in zip(rates, marks, strict=True)]
    rates[2] |= {"fetal_bpm": None, "reason": "uncertain_beats"}
    heard = [True, True, True, False, True]
    trace = {"first_index": 0, "fetal": [0, 5, 1e-9, 0, -2], "heard": heard}
    kept = port.ask("keep", results={"beats": [], "rates": rates, "traces": [trace]})
    assert (kept["shown"]["irregular_s"], kept["shown"]["heard"]) == ([0.25, 0.75], heard)
    (path := tmp_path / "run.zip").write_bytes(bytes(kept["zip"]))
    run = open_run(path)
    assert [rate.irregular for rate in run.rates()] == marks
    assert [(one.time_s, one.kind) for one in run.events()] == [
        (0.25, "irregular_rhythm"),
        (1, "regular_rhythm"),
    ]
    assert run.trace().heard.tolist() == heard
