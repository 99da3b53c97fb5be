"""A run in the app's storage, as Python reads its zip."""

from dataclasses import replace

import numpy as np
import pytest
import wfdb

from edge.results import Beat, Contraction, Rate, Reason, Results, Trace, UterineActivity
from edge.runs import Event, EventKind
from firmware_bridge.blocks import Block
from firmware_bridge.recordings import open_recording
from tests.edge.phone.stored import piece, store


def second(at):
    beats = tuple(Beat(at + offset_s, "fetal", 0.9, True, 0.5) for offset_s in (0.1, 0.6))
    rates = tuple(Rate(at + row / 4, 120.0, None, 1.0) for row in range(4))
    level = np.full(500, at + 1.0)
    trace = Trace(500 * at, level, level, level > 0)
    results = Results(beats, rates, (trace,), uterine=(UterineActivity(at, 20.0),))
    return piece(results, [Event(at + 0.5, EventKind.MOVEMENT)], [Block(500 * at, level[:, None])])


def test_seconds_that_could_not_be_saved_are_a_gap_in_every_file(port, tmp_path):
    run = store(port, [second(0), second(1), second(4)]).downloaded(tmp_path)
    expected = np.repeat([1, 2, np.nan, np.nan, 5], 500)
    np.testing.assert_array_equal(open_recording(run.folder).read()[:, 0], expected)
    np.testing.assert_array_equal(run.trace().fetal, expected)
    assert [rate.fetal_bpm for rate in run.rates()] == [120] * 8 + [None] * 8 + [120] * 4
    assert [beat.interval_s for beat in run.beats()] == [None, 0.5, 0.5, 0.5, None, 0.5]
    assert [row.activity for row in run.uterine()] == [20, 20, None, None, 20]
    assert run.summary()["measures"]["intervals"] == 4
    assert wfdb.rdann(str(run.folder / "fetal"), "fqrs").sample.tolist() == [50, 300, 550, 800, 2050, 2300]


def test_the_time_after_the_belt_came_off_is_in_no_file(port, tmp_path):
    stored = store(port, [second(at) for at in range(4)], cut_s=2)
    run = stored.downloaded(tmp_path)
    assert (run.duration_s, len(run.trace().fetal), len(open_recording(run.folder).read())) == (2, 1000, 1000)
    tables = run.beats(), run.rates(), run.events(), run.uterine()
    assert [len(list(rows)) for rows in tables] == [4, 8, 2, 2]
    assert stored.ask("signals", [1, 4], 2000)["fetal"]["values"] == [2] * 500


def test_a_contraction_reads_back_as_the_engine_gave_it(port, tmp_path):
    contraction = Contraction(12.0, 41.0, 80.0)
    event = Event(**port.ask("contractionEvent", **vars(contraction)))
    assert store(port, [piece(Results(), [event])]).downloaded(tmp_path).contractions() == [contraction]


def test_an_irregular_rhythm_and_what_is_heard_are_shown_stored_and_archived(port, tmp_path):
    marks = [False, True, False, True, False]
    rates = [Rate(row / 4, 120.0, None, 1.0, irregular=mark) for row, mark in enumerate(marks)]
    rates[2] = replace(rates[2], fetal_bpm=None, reason=Reason.UNCERTAIN_BEATS)
    heard, samples = [True, True, True, False, True], [0, 5, 1e-9, 0, -2]
    results = Results(rates=tuple(rates), traces=(Trace(0, samples, samples, heard),))
    rows = {"rates": list(map(vars, rates)), "uterine": [{"time_s": 0, "activity": 20}]}
    shown = port.ask("show", trace={"fetal": samples, "heard": heard}, **rows)
    assert (shown["irregular_s"], shown["heard"], shown["uterine"]) == ([0.25, 0.75], heard, [[0, 20]])
    stored = store(port, [piece(results)])
    run = stored.downloaded(tmp_path)
    assert [rate.irregular for rate in run.rates()] == marks
    assert [(one.time_s, one.kind) for one in run.events()] == [
        (0.25, "irregular_rhythm"),
        (1, "regular_rhythm"),
    ]
    assert run.trace().heard.tolist() == heard
    assert stored.ask("signals", [0, 1], 500)["fetal"]["values"] == pytest.approx(
        [0, 5, 0, None, -2], abs=0.002
    )
