"""A second heart, rules, timers and long averages in a run folder; and folders that are damaged."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.results import Rate, Reason, Results
from edge.runs import Event, EventKind, open_run, wording
from edge.runs.events import tidy_note
from edge.runs.writer import RunWriter
from tests.edge.daemon.rig import INFO
from tests.edge.measures.traces import steps
from tests.edge.runs.scripted import TIMER, everything, heart, saved


def test_a_singleton_without_a_timer_gets_no_new_file(tmp_path):
    saved(tmp_path, heart(steps(), 10))
    tables = {path.stem for path in tmp_path.iterdir() if path.suffix in (".csv", ".jsonl")}
    assert tables == {"beats", "rates", "events", "uterine", "leads"}


def test_the_new_facts_read_back_and_reach_the_summary(tmp_path):
    results = everything()
    run = saved(tmp_path, results)
    rates, second = (
        [line.split(",") for line in (tmp_path / name).read_text().splitlines()]
        for name in ("rates.csv", "second_heart.csv")
    )
    assert [row[0] for row in second] == [row[0] for row in rates]
    assert (second[0], second[1], second[-1]) == (["time_s", "bpm"], ["0.00", ""], ["149.75", "150.00"])
    assert list(run.rates()) == list(results.rates)
    assert [beat.interval_s for beat in run.second_beats()][-1] == 0.4
    assert list(run.lead_figures()) == list(results.lead_figures)
    assert run.events()[1] == Event(30, EventKind.INTERFERENCE, "every 409.6 ms")

    summary = run.summary()
    assert TIMER.items() <= summary["lead_figures"][1].items()
    assert "every 409.6 ms" in run.findings()[-1]
    shape = summary["morphology"]
    assert (shape["pr_ms"], shape["qrs_ms"], shape["qt_ms"], shape["qtc_formula"]) == (104, 50, 240, "Bazett")
    assert [one["qt_ms"] for one in shape["over_time"]] == [None, 240]
    assert summary["average_beat"]["qrs_width_ms"] == run.average_beat().qrs_width_ms == 50
    assert run.morphology()[1].samples == pytest.approx(results.morphology[1].samples, rel=1e-3)


def test_an_unfinished_run_has_the_same_summary_and_a_cut_one_loses_what_came_later(tmp_path):
    whole = saved(tmp_path / "whole", everything()).summary()
    writer = RunWriter(tmp_path / "open", source="belt", model="scripted", info=INFO)
    writer.add(everything())
    writer.sync()
    writer.abandon()
    assert open_run(tmp_path / "open").summary() == whole | {"complete": False}
    cut = saved(tmp_path / "cut", everything(), end_s=15)
    assert (cut.summary()["second_heart"], list(cut.second_beats())[-1].time_s < 15) == (None, True)
    assert [one.start_s for one in cut.morphology()] == [0]


def test_without_a_long_average_there_is_no_qrs_width(tmp_path):
    summary = saved(tmp_path, replace(everything(30), morphology=())).summary()
    assert summary["morphology"] is summary["average_beat"]["qrs_width_ms"] is None


@settings(max_examples=20)
@given(st.lists(st.sampled_from([140.0, None, "low_quality", "locked"])))
def test_rules_read_back_from_a_row_for_each_change(tmp_path_factory, rows):
    rates = [
        Rate(n / 4, row, 80.0, 0.5) if row == 140 else Rate(n / 4, None, 80.0, 0.5, Reason.MOVEMENT, rule=row)
        for n, row in enumerate(rows)
    ]
    run = saved(tmp_path_factory.mktemp("run"), Results(rates=tuple(rates)))
    assert list(run.rates()) == rates
    names = [name for _, name in run.rules()]
    assert all(one != other for one, other in zip(["", *names], names, strict=False))


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("rates.csv", "1000000000.00,140,80,0.9"),
        ("rates.csv", "nan,140,80,0.9"),
        ("rates.csv", "-1e9,140,80,0.9"),
        ("rates.csv", "30.00,1e9,80,0.9"),
        ("beats.csv", "1000000000.0,fetal,0.9,1"),
        ("uterine.csv", "1000000000,20"),
        ("events.csv", "1000000000,movement,"),
        ("second_heart.csv", "inf,140"),
        ("morphology.jsonl", '{"version": 1}'),
    ],
)
def test_an_impossible_row_is_refused_at_once(tmp_path, name, row):
    run = saved(tmp_path, everything(30))
    with (tmp_path / name).open("a") as file:
        file.write(row + "\n")
    with pytest.raises(FecgError, match=rf"{name}: line \d+ is damaged"):
        run.tally(), run.morphology()


def places(value, path=()):
    """Of every value in a summary, with one item standing for each list."""
    items = (
        value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    )
    for key, inner in items:
        yield value, key, (*path, key)
        yield from places(inner, (*path, key))


def test_a_summary_with_any_value_wrong_is_refused_by_its_key_or_still_reads(tmp_path):
    saved(tmp_path, everything())
    path = tmp_path / "summary.json"
    summary, refused = json.loads(path.read_text()), {}
    for holder, key, place in list(places(summary)):
        right = holder[key]
        for wrong in (-1, {}, None):
            holder[key] = wrong
            path.write_text(json.dumps(summary))
            try:
                run = open_run(tmp_path)
            except FecgError as error:
                refused[place, str(wrong)] = str(error)
            else:
                run.headline(), run.findings(), run.average_beat(), run.labels, run.participant
                wording.outcome_rows(run.summary()["fetal"]), wording.rmssd(run.summary()["measures"])
        holder[key] = right
    for key, wrong in (("average_beat", "-1"), ("fetal", "{}"), ("leads", "-1"), ("duration_s", "-1")):
        assert f'summary.json: damaged, as its key "{key}' in refused[(key,), wrong]


def test_a_missing_waveform_header_is_named(tmp_path):
    run = saved(tmp_path, everything(30))
    (tmp_path / "fetal.hea").unlink()
    with pytest.raises(FecgError, match=r"fetal\.hea: missing"):
        run.trace()


def test_a_note_keeps_the_marks_of_its_spelling_and_loses_those_that_reorder_it():
    assert tidy_note("a\u200cb\u200dc\u202ed\ne") == "a\u200cb\u200dc d e"
