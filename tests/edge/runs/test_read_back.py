"""Rhythm, the heard mask, uterine activity, lead figures and typed text, saved and read back."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.results import Beat, Contraction, LeadFigures, Rate, Reason, Results, Trace, UterineActivity
from edge.runs import Event, EventKind, Participant, open_run
from edge.runs.waveform import EXACT_ZEROS
from firmware_bridge.blocks import Block
from tests.edge.daemon.rig import INFO, ramp, steady_second
from tests.edge.runs.test_run_folder import files_limited_to, new_writer, saved

TWO_LEADS = replace(INFO, labels=("=left, low", "right"))


def rewrite(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@given(st.lists(st.none() | st.booleans()))
def test_the_rhythm_reads_back_and_a_dropout_is_no_change_of_it(tmp_path_factory, marks):
    rates = [
        Rate(row / 4, None, 80, 0, Reason.MOVEMENT) if mark is None else Rate(row / 4, 140, 80, 1, None, mark)
        for row, mark in enumerate(marks)
    ]
    repeated = [Event(0, EventKind.IRREGULAR_RHYTHM)]
    run = saved(tmp_path_factory.mktemp("run"), Results(rates=tuple(rates)), repeated, started=None)
    assert list(run.rates()) == rates
    shown = [False, *(mark for mark in marks if mark is not None)]
    assert len(run.events()) == np.count_nonzero(np.diff(shown))


def test_heard_reads_back_exactly_and_is_inferred_for_a_record_that_does_not_say(tmp_path):
    fetal, heard = np.zeros(2000), np.zeros(2000, bool)
    fetal[500:1201:100], heard[400:1300] = 20, True
    fetal[1500:1600] = np.nan
    run = saved(tmp_path, Results(traces=(Trace(0, fetal, fetal, heard),)))
    np.testing.assert_array_equal(run.trace().heard, heard)
    np.testing.assert_allclose(run.trace().fetal, fetal, atol=0.0011)

    run = saved(tmp_path / "old", Results(traces=(Trace(0, fetal, fetal),)))
    rewrite(run.folder / "fetal.hea", EXACT_ZEROS, "")
    assert np.flatnonzero(run.trace().heard).tolist() == list(range(500, 1201))
    assert run.trace(1.02, 1.1).heard.all()


def test_uterine_activity_and_lead_figures_read_back_and_are_summed_up(tmp_path):
    results = Results(
        uterine=(UterineActivity(0, None), UterineActivity(1, 21.5)),
        contractions=(Contraction(10, 45, 80),),
        lead_figures=(
            LeadFigures(0, 0, "good", 30, 200, 3, 1.25e-5, 0.75),
            LeadFigures(0, 1, "noisy", 40, 100, 20, 1500, 0.25),
            LeadFigures(10, 0, "good", None, 200, 3, 1, 1),
            LeadFigures(10, 1, "off"),
        ),
    )
    run = saved(tmp_path, results, info=TWO_LEADS)
    assert (tmp_path / "uterine.csv").read_text() == "time_s,activity\n0,\n1,21.50\n"
    assert (tmp_path / "leads.csv").read_text().splitlines()[::3] == [
        "time_s,lead,state,fetal_uv,maternal_uv,noise_uv,mains_uv,weight",
        '10,"\'=left, low",good,,200,3,1,1',
    ]
    assert tuple(run.uterine()) == results.uterine
    assert tuple(run.contractions()) == results.contractions
    assert tuple(run.lead_figures()) == results.lead_figures
    summary = run.summary()
    assert summary["uterine"] == {"share_known": 0.5, "contractions": 1}
    assert summary["best_lead"] == "=left, low"
    assert [(lead["fetal_to_noise"], lead["share_off"]) for lead in summary["lead_figures"]] == [
        (10, 0),
        (2, 0.5),
    ]
    rewrite(tmp_path / "summary.json", '"complete": true', '"complete": false')
    assert open_run(tmp_path).summary() == summary | {"complete": False}


@pytest.mark.parametrize("note", ["=1+2", "+3 kicks", "-2 cm", "@midwife", "'=1", "'tis", "007", "1/2"])
def test_typed_text_stays_text_and_reads_back_from_either_kind_of_folder(tmp_path, note):
    events = [Event(1, EventKind.MOVEMENT, note), Event(2, EventKind.CLOCK_SET, "-3.5")]
    assert saved(tmp_path, Results(), events).events() == events
    with (tmp_path / "events.csv").open() as file:
        assert [row["note"] for row in csv.DictReader(file)] == [f"'{note}", "-3.5"]
    rewrite(tmp_path / "events.csv", f",'{note}", f",{note}")
    rewrite(tmp_path / "summary.json", '"notes_escaped": true,', "")
    assert open_run(tmp_path).events() == events


def test_the_participant_is_saved_by_the_next_sync(tmp_path):
    writer = new_writer(tmp_path)
    assert open_run(tmp_path).participant == Participant("", None)
    writer.participant = Participant.checked(" P-007\n", 31)
    writer.sync()
    assert open_run(tmp_path).participant == Participant("P-007", 31)
    writer.abandon()


@pytest.mark.parametrize(("code", "week"), [("x" * 41, 30), (7, 30), ("a", 46), ("a", "30"), ("a", True)])
def test_a_code_or_week_that_cannot_be_is_refused(code, week):
    with pytest.raises(FecgError, match="must be"):
        Participant.checked(code, week)


def written(folder, seconds):
    writer = new_writer(folder)
    for second in range(seconds):
        results = replace(
            steady_second(second),
            beats=steady_second(second).beats if second else (Beat(0.6, "fetal", 0.9, True),),
            uterine=(UterineActivity(second, 20),),
            lead_figures=(LeadFigures(second, 0, "good", second),),
        )
        writer.add(
            results, [Event(second, EventKind.MOVEMENT)], [Block(500 * second, ramp(500 * second, 500))]
        )
    return writer


@pytest.mark.parametrize("kept_s", [0, 5])
def test_a_run_that_is_cut_back_is_the_run_that_ended_there(tmp_path, kept_s):
    written(tmp_path / "cut", 9).close(end_s=kept_s)
    written(tmp_path / "ended", kept_s).close()
    for path in (tmp_path / "ended").iterdir():
        read = json.loads if path.suffix == ".json" else bytes
        assert read((tmp_path / "cut" / path.name).read_bytes()) == read(path.read_bytes()), path.name


def test_the_finished_header_has_true_checksums_and_first_values_after_a_full_disk_too(tmp_path):
    writer = written(tmp_path, 3)
    with files_limited_to(13_000), pytest.raises(OSError):
        writer.add(steady_second(3))
    writer.add(steady_second(4))
    writer.close()
    record = wfdb.rdrecord(tmp_path / "fetal", physical=False)
    assert [total % 2**16 for total in record.checksum] == (record.d_signal.sum(axis=0) % 2**16).tolist()
    assert record.init_value == record.d_signal[0].tolist()
    assert any(record.checksum)


@pytest.mark.parametrize("content", ["[" * 100_000, None], ids=["nested", "huge"])
def test_a_summary_that_no_run_has_is_refused(tmp_path, content):
    saved(tmp_path, Results())
    path = tmp_path / "summary.json"
    path.write_text(content or path.read_text() + " " * 17 * 2**20)
    with pytest.raises(FecgError, match="damaged"):
        open_run(tmp_path)
