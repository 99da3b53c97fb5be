"""A summary, and its words, must not reassure about a heart that fell or stopped."""

import json
import shutil
from dataclasses import replace

import pytest

from edge.results import Notice, Reason
from edge.runs import open_run, wording
from edge.runs.writer import RunWriter
from tests.edge.daemon.rig import INFO
from tests.edge.measures.traces import steps
from tests.edge.runs.scripted import course, heart, saved

STOPS = course((100, 140), (130, 60))


def test_an_uneventful_run_has_its_figures_and_no_findings(tmp_path):
    run = saved(tmp_path, heart(steps((60, 30, 25)), 200, lost=[(0, 10), (150, 160)]))
    assert run.headline() == (
        "fetal rate 90% of the time, median 140 bpm, lowest 140, last 140 (at the end), "
        "0 s under 110, 30 s over 160"
    )
    assert run.findings() == []


def test_a_heart_that_slows_and_stops_is_told_by_its_last_rate(tmp_path):
    run = saved(tmp_path, heart(STOPS, 300, lost=[(130.1, 300)], reason=Reason.FETUS_LOST))
    assert run.summary()["outcome"] == {
        "lowest_bpm": 60,
        "last_bpm": 60,
        "last_before_end_s": 169.8,
        "under_110_s": 18.75,
        "over_160_s": 0,
    }
    assert (
        "median 140 bpm, lowest 60 or lower, last 60 (2 min 50 s before the end), 19 s under 110"
        in run.headline()
    )
    ending, lost, low, silence = run.findings()[:4]
    assert ending == "The last rate was 60 bpm. No rate was heard in the last 2 min 50 s of the run."
    assert "heard until 0:02:10, at 60 bpm" in lost
    assert "mother was heard as well as before" in lost
    assert "under 110 bpm for 19 s" in low
    assert silence.startswith("A fall ended in silence")


def test_the_last_second_at_60_is_not_averaged_away(tmp_path):
    run = saved(tmp_path, heart(steps((199, 1, -80)), 200))
    assert "lowest 60, last 60 (at the end)" in run.headline()
    assert run.findings()[0] == "The last rate was 60 bpm, at the end."


@pytest.mark.parametrize(("length_s", "told"), [(6, "lowest 65,"), (2, "lowest 140 (briefly 65),")])
def test_a_deep_fall_too_brief_to_be_a_deceleration_is_told(tmp_path, length_s, told):
    run = saved(tmp_path, heart(steps((100, length_s, -75)), 200))
    assert run.summary()["measures"]["decelerations"] == []
    assert told in run.headline()
    assert f"under 110 bpm for {length_s} s" in run.findings()[0]
    assert "65" in run.findings()[0]


def test_a_dip_whose_bottom_was_not_seen_never_reads_as_its_lowest_rate(tmp_path):
    run = saved(tmp_path, heart(course((150, 140), (180, 55), (210, 140)), 300, lost=[(168, 192)]))
    [(_, one)] = wording.hearts(run.summary())
    assert wording.outcome_rows(one)[0] == ("Lowest held for 5 s", "95 bpm or lower")
    assert run.findings()[1] == (
        "The lowest point of a dip was not seen: there was no rate for 24 s from 0:02:48, "
        "and it may have gone below the 89 bpm that was seen."
    )


def test_changes_of_baseline_are_told_in_order_with_their_times(tmp_path):
    results = heart(steps((720, 780, -60)), 2220)
    run = saved(tmp_path, replace(results, beats=()))
    assert "under 110 bpm for 13 min" in run.findings()[0]
    assert run.findings(lambda time_s: f"{time_s / 60:.0f} min")[1].startswith(
        "The baseline fell from 140 to 80 bpm at 12 min, then rose from 80 to 140 bpm at 25 min."
    )


@pytest.mark.parametrize(("marked_s", "told"), [(1, False), (40, True)])
def test_a_moment_of_irregular_rhythm_is_no_finding(tmp_path, marked_s, told):
    results = heart(steps(), 100)
    rates = tuple(replace(rate, irregular=rate.time_s < marked_s) for rate in results.rates)
    findings = saved(tmp_path, replace(results, rates=rates)).findings()
    assert ("unevenly spaced for 40 s of the 1 min 40 s" in "".join(findings)) == told == bool(findings)


def test_a_twin_that_falls_and_stops_is_not_hidden_by_the_well_one(tmp_path):
    run = saved(tmp_path, heart(steps(), 300, second=STOPS, second_lost=[(0, 20), (130.1, 300)]))
    summary = run.summary()
    assert (summary["fetal"]["lowest_bpm"], summary["fetal"]["last_bpm"]) == (140, 140)
    assert list(summary["outcome"].values()) == [60, 60, 169.8, 18.75, 0]
    assert "; second heart 37% of the time, median 140 bpm, lowest 60 or lower, last 60" in run.headline()
    assert run.findings()[0].startswith("Second heart: The last rate was 60 bpm.")
    mean_rr_ms = run.measurer(second=True).measures().mean_rr_ms
    assert summary["second_heart"]["measures"]["mean_rr_ms"] == pytest.approx(mean_rr_ms, abs=0.1)


def test_one_heart_of_expected_twins_is_said_plainly(tmp_path):
    run = saved(tmp_path, heart(steps(), 30), twins_expected=True)
    assert run.summary()["second_heart"] is None
    assert run.headline().endswith("twins expected, only one heart heard")
    assert "only one heart was heard" in run.findings()[0]


def test_a_change_of_heart_that_is_told_late_still_parts_the_measures(tmp_path):

    writer = RunWriter(tmp_path, source="belt", model="scripted", info=INFO)
    writer.add(results := heart(steps((200, 130, -25)), 330))
    writer.add(replace(results, beats=(), rates=(), notices=(Notice(200, "heart_changed"),)))
    writer.close()
    run = open_run(tmp_path)
    measures = run.summary()["measures"]
    assert (measures["sdnn_ms"], measures["decelerations"], measures["span_s"]) == (
        pytest.approx(0, abs=0.1),
        [],
        [0, 200],
    )
    assert "another heart at 0:03:20" in run.findings()[0]


def test_a_run_stored_before_these_figures_gains_them_and_keeps_its_own(tmp_path):
    new = saved(tmp_path / "new", heart(STOPS, 200, lost=[(130.1, 200)]))
    path = shutil.copytree(new.folder, tmp_path / "old") / "summary.json"
    old = json.loads(path.read_text())
    for key in ("outcome", "second_heart", "morphology", "twins_expected", "fetus_lost", "irregular_s"):
        del old[key]
    del old["fetal"]["lowest_bpm"], old["measures"]["unseen_dips"]
    old["measures"]["sdnn_ms"] = 12.5
    path.write_text(json.dumps(old))
    run = open_run(path.parent)
    assert not run.has_figures
    assert (run.headline(), run.findings()) == (new.headline(), new.findings())
    assert run.summary()["measures"]["sdnn_ms"] == 12.5


def test_the_live_words_for_a_lost_fetus_give_the_last_rate():
    assert wording.fetus_lost(62.4, 75).endswith("as before. The last rate was 62 bpm, 1 min 15 s ago.")
