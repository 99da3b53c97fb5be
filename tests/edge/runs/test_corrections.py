import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.results import Beat, Reason
from edge.runs import corrections, open_run
from tests.edge.measures.traces import steps
from tests.edge.runs.scripted import heart, saved
from tests.edge.shapes import scripted_morphology

MARKS = asdict(scripted_morphology().marks)
STEADY = heart(steps(level=120), 60, lost=[(40, 45)], morphology=(scripted_morphology(),))
"""Beats at 0.1 s and every 0.5 s after."""


def correct(run, kind, who="Ana", **fields):
    made = run.correct({"kind": kind, **fields}, who)
    return open_run(run.folder), made


def bpm_at(run, time_s):
    return next(rate.fetal_bpm for rate in run.rates() if rate.time_s == time_s)


@pytest.fixture
def run(tmp_path):
    return saved(tmp_path / "run", STEADY)


def test_a_stretch_struck_out_leaves_the_figures_which_say_so_until_it_is_undone(tmp_path):
    measured = saved(tmp_path, heart(steps((100, 30, -60)), 200))
    before = measured.summary()
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run, strike = correct(measured, "mother", start_s=99, stop_s=131)
    struck = [rate for rate in run.rates() if rate.fetal_bpm is None]
    assert {(rate.reason, rate.rule) for rate in struck if 99 <= rate.time_s <= 131} == {
        (Reason.MATERNAL_PULSE, "struck_out")
    }
    assert 129 <= len(struck) <= 135
    summary = run.summary()
    assert summary["outcome"]["lowest_bpm"] == pytest.approx(140, abs=0.1)
    assert (summary["measures"]["decelerations"], summary["measures"]["sdnn_ms"] < 0.1) == ([], True)
    assert run.headline().endswith("corrected by a reader")
    assert run.findings() == [
        "These figures include 1 correction by Ana, with 32 s struck out. "
        "As measured, the lowest rate was 80 bpm and the last 140."
    ]
    assert run.as_measured().summary() == before
    assert {path: path.read_bytes() for path in files} == files

    run, undo = correct(run, "undo", target=strike.id)
    assert run.summary() == before
    assert correct(run, "undo", target=undo.id)[0].corrections == (strike,)


def test_removing_every_other_beat_halves_the_rate_there_and_nowhere_else(run):
    for second in range(10, 20):
        run, _ = correct(run, "remove_beat", time_s=second + 0.6)
    assert (bpm_at(run, 15), run.summary()["outcome"]["lowest_bpm"]) == (60, 60)
    assert [bpm_at(run, time_s) for time_s in (5, 25, 42)] == [120, 120, None]


def test_beats_added_in_a_gap_give_it_a_rate_and_a_moved_beat_changes_two_intervals(run):
    for n in range(10):
        run, _ = correct(run, "add_beat", time_s=40.1 + n / 2)
    run, _ = correct(run, "move_beat", time_s=10.11, to_s=10.13)
    assert run.summary()["fetal"]["share_with_rate"] == 1
    assert bpm_at(run, 42) == 120
    assert [beat.interval_s for beat in run.beats() if beat.interval_s != 0.5] == [None, 0.53, 0.47]


def test_alternating_intervals_give_their_mean_and_not_the_shorter_one(run):
    for second in range(10, 20):
        run, _ = correct(run, "move_beat", time_s=second + 0.6, to_s=second + 0.4)
    rates = [rate for rate in run.rates() if 13 < rate.time_s < 17]
    assert all(rate.irregular and rate.fetal_bpm == pytest.approx(120, abs=1) for rate in rates)


def test_unsure_beats_are_checked_only_when_accepted(run):
    with pytest.raises(FecgError, match="10 of the 40 beats there are unsure"):
        correct(run, "checked", start_s=30, stop_s=50)
    run, _ = correct(run, "checked", start_s=30, stop_s=50, accept_unsure=True)
    assert (bpm_at(run, 42), run.summary()["corrections"]["checked_s"]) == (120, 20)


def test_a_second_heart_is_corrected_apart_from_the_first(tmp_path):
    run = saved(tmp_path, heart(steps(), 30, second=steps((10, 10, -70), level=150)))
    run, _ = correct(run, "artefact", heart="second", start_s=9, stop_s=21)
    assert run.summary()["fetal"]["share_with_rate"] == 1
    assert run.summary()["second_heart"]["lowest_bpm"] == 150


def test_calipers_change_the_intervals_and_a_strike_removes_the_average(run):
    run, _ = correct(run, "caliper", time_s=0, marks=MARKS | {"qrs_end_ms": 36, "t_end_ms": None})
    assert [run.summary()["morphology"][f"{name}_ms"] for name in ("pr", "qrs", "qt")] == [104, 60, None]
    assert run.as_measured().summary()["morphology"]["qrs_ms"] == 50
    assert correct(run, "mother", start_s=0, stop_s=20)[0].summary()["morphology"] is None


@pytest.mark.parametrize(
    ("request_", "why"),
    [
        ([], "must be an object"),
        ({"kind": []}, "kind must be one of"),
        ({"kind": "artefact", "start_s": 5}, "stop_s must be a time"),
        ({"kind": "artefact", "start_s": 5, "stop_s": 5}, "must end after"),
        ({"kind": "artefact", "start_s": 5, "stop_s": 500}, "within the run"),
        ({"kind": "add_beat", "time_s": float("nan")}, "within the run"),
        ({"kind": "add_beat", "time_s": True}, "must be a time"),
        ({"kind": "add_beat", "time_s": 1, "heart": "maternal"}, "heart must be"),
        ({"kind": "add_beat", "time_s": 1, "heart": "second"}, "no second heart"),
        ({"kind": "add_beat", "time_s": 1, "note": 5}, "note is missing, or of the wrong kind"),
        ({"kind": "remove_beat", "time_s": 10.35}, "no beat at 10.35 s"),
        ({"kind": "undo", "target": "none"}, "no such correction"),
        ({"kind": "caliper", "time_s": 0, "marks": {}}, "marks is missing"),
        ({"kind": "caliper", "time_s": 0, "marks": MARKS | {"qrs_end_ms": -30}}, "must be in order"),
    ],
)
def test_a_correction_that_does_not_fit_is_refused_and_not_saved(run, request_, why):
    with pytest.raises(FecgError, match=why):
        run.correct(request_, "Ana")
    assert not run.corrections_path.exists()


def test_a_correction_needs_a_name(run):
    with pytest.raises(FecgError, match="reader's name"):
        correct(run, "add_beat", who=" ", time_s=1)


def test_pages_that_write_at_once_lose_nothing(run):
    def strike(n):
        return open_run(run.folder).correct(
            {"kind": "artefact", "start_s": n, "stop_s": n + 0.5}, f"r{n % 4}"
        )

    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(strike, range(40)))
    assert set(open_run(run.folder).corrections) == set(made)


def test_a_torn_line_is_dropped_and_a_damaged_or_newer_one_is_named(run):
    run, first = correct(run, "add_beat", time_s=1)
    with run.corrections_path.open("a") as log:
        log.write('{"version": 1, "id": "to\0\0')
    run, second = correct(open_run(run.folder), "add_beat", time_s=2)
    assert run.corrections == (first, second)
    for line, why in (("[]", "line 2 is damaged"), ('{"version": 2}', "needs a newer fecg-edge")):
        run.corrections_path.write_text(f"{first.line()}{line}\n")
        with pytest.raises(FecgError, match=why):
            open_run(run.folder).summary()


def test_a_log_that_was_saved_from_an_editor_loses_nothing(run):
    made = [correct(run, "add_beat", time_s=time_s)[1] for time_s in (1, 2)]
    text = "\ufeff" + "\r\n\r\n".join(one.line().strip() for one in made)
    run.corrections_path.write_bytes(text.encode())
    assert open_run(run.folder).corrections == tuple(made)
    run, third = correct(run, "add_beat", time_s=3)
    assert run.corrections == (*made, third)


def test_corrections_of_a_zip_lie_beside_it_and_all_survive_a_new_analysis(run, tmp_path):
    run, inside = correct(run, "artefact", start_s=1, stop_s=3)
    zipped = tmp_path / "visit.zip"
    shutil.make_archive(str(zipped.with_suffix("")), "zip", run.folder)
    open_run(zipped).correct({"kind": "checked", "start_s": 20, "stop_s": 30}, "Bo")
    open_run(zipped).correct({"kind": "remove_beat", "time_s": 10.1}, "Bo")
    assert (tmp_path / "visit.zip.corrections.jsonl").is_file()
    correct(run, "undo", target=inside.id)

    later = [replace(beat, time_s=beat.time_s + 0.01) for beat in STEADY.beats]
    beats = sorted([*later, Beat(25.3, "fetal", 0.9, True)], key=lambda beat: beat.time_s)
    again = saved(tmp_path / "again", replace(STEADY, beats=tuple(beats)))
    for _ in range(2):
        corrections.carry([zipped, run.folder, tmp_path / "gone.edf"], again.folder)
    again = open_run(again.folder)
    assert len(again.corrections_path.read_text().splitlines()) == 4
    assert [one.kind for one in again.corrections] == ["checked", "remove_beat"]
    times_s = [beat.time_s for beat in again.beats()]
    assert [time_s for time_s in times_s if 25 < time_s < 26 or 10 < time_s < 11] == [10.61, 25.1, 25.6]


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["artefact", "checked", "add_beat", "remove_beat", "move_beat"]),
            st.integers(0, 16).map(lambda n: 0.1 + n / 2),
            st.floats(0.01, 1.5),
        ),
        max_size=6,
    )
)
def test_after_any_corrections_beats_and_rates_keep_their_promises(tmp_path_factory, edits):
    run = saved(tmp_path_factory.mktemp("run"), heart(steps(level=120), 10, lost=[(4, 5)]))
    for kind, at_s, more_s in edits:
        times = {"start_s": at_s, "time_s": at_s, "stop_s": at_s + more_s, "to_s": at_s + more_s}
        if kind not in ("remove_beat", "move_beat") or any(abs(b.time_s - at_s) < 0.01 for b in run.beats()):
            run, _ = correct(run, kind, accept_unsure=True, **times)
    beats = list(run.beats())
    for last, beat in pairwise(beats):
        assert beat.time_s > last.time_s
        if beat.interval_s:
            assert last.reliable and beat.reliable
            assert beat.interval_s == pytest.approx(beat.time_s - last.time_s, abs=1e-3)
    struck = [(one.start_s, one.stop_s) for one in run.corrections if one.kind == "artefact"]
    for rate in run.rates():
        assert (rate.fetal_bpm is None) == (rate.reason is not None)
        assert not (rate.fetal_bpm and any(start <= rate.time_s <= stop for start, stop in struck))
