"""A run keeps who and what it was through an analysis, counts once, and keeps a reader's work."""

import errno
import json
import os
import re
import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from boards.errors import FecgError
from edge.results import LeadFigures, Notice, Results
from edge.runs import Event, EventKind, Participant, open_run
from edge.runs.writer import RunWriter
from edge.study import picture
from edge.study.table import write_study
from edge.web.viewer import seen
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.cli.test_study import analyze, folders
from tests.edge.daemon.rig import save_table, table
from tests.edge.measures.traces import steps
from tests.edge.report.runs import STARTED, make_run
from tests.edge.shapes import scripted_morphology

WEARER = Wearer(Scenario(duration_s=24, leads=2, fetal_uv=30))
BLOCKS = list(WEARER)
KICK = Event(7.5, EventKind.MOVEMENT, "=толчок; strong")
MODEL = "--model", "svd"


def record(folder, code="P-17", week=36, origin="live", days=0, share=1.0):
    started = STARTED + timedelta(days)
    writer = RunWriter(folder, source="belt", model="svd", info=WEARER.info, started=started, origin=origin)
    writer.participant = Participant(code, week)
    writer.add(Results(), [KICK], BLOCKS[: round(share * len(BLOCKS))])
    writer.close()
    return folder


def zipped(folder, path):
    return Path(shutil.make_archive(path.with_suffix(""), "zip", folder.parent, folder.name))


def plain(path):
    return save_table(path, WEARER.render().samples[:3000])


def mark_seen(folder):
    seen.add_mark(folder, {"seen": True, "who": "AB", "duration_s": open_run(folder).duration_s})


def study(out, *columns):
    return [tuple(row[column] for column in columns) for row in table(out / "study.csv")]


@pytest.fixture(autouse=True)
def pictured(monkeypatch):
    """The names in each picture. Drawing it would take longer than these analyses."""
    names = []
    monkeypatch.setattr(picture, "draw_study", lambda lines, path: names.append([name for name, _ in lines]))
    return names


@pytest.fixture
def visits(tmp_path):
    return tmp_path / "visits"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_participant_week_date_movements_and_origin_survive(visits, out, tmp_path, pictured):
    record(visits / "a")
    zipped(record(tmp_path / "phone", "P-18", 30, "demo", days=1), visits / "b.zip")
    plain(visits / "c.csv")
    assert "DEMO: " in analyze(visits, "--out", out, *MODEL).stdout
    assert study(out, "participant", "week", "started", "origin", "movements") == [
        ("P-17", "36", "2026-03-04T21:30:15+00:00", "live", "1"),
        ("P-18", "30", "2026-03-05T21:30:15+00:00", "demo", "1"),
        ("", "", "", "recording", ""),
    ]
    assert pictured == [["a", "b (demo)", "c"]]
    for run in map(open_run, (out / "a", out / "b")):
        assert [event for event in run.events() if event.kind == EventKind.MOVEMENT] == [KICK]
        assert not run.has_raw


def test_a_run_counts_once_however_it_arrives_and_a_part_never_stands_for_the_whole(visits, out, tmp_path):
    whole = zipped(record(visits / "run"), visits / "whole.zip")
    part = zipped(record(tmp_path / "part", share=0.6), visits / "early.zip")
    result = analyze(visits, "--out", out, *MODEL)
    assert result.stdout.count("counts once") == 2 and folders(out) == ["run"]
    for again in (whole, part):
        analyze(again, "--out", out, *MODEL)
        assert study(out, "folder", "duration_s") == [("whole", "24.0")]


def test_a_week_mended_in_the_run_replaces_its_row(visits, out):
    summary = record(visits / "run") / "summary.json"
    for week in (36, 35):
        summary.write_text(json.dumps(json.loads(summary.read_text()) | {"pregnancy_week": week}))
        analyze(visits, "--out", out, "--resume", *MODEL)
        assert study(out, "week") == [(str(week),)]


def test_subfolders_are_named_or_taken_in(visits, out):
    plain(visits / "top.csv"), plain(visits / "p1" / "march" / "deep.csv")
    plain(record(visits / "p1" / "run") / "export" / "run-raw.csv")
    warning = analyze(visits, "--out", out, *MODEL).stderr
    assert all(name in warning for name in ("deep.csv", "p1/run", "--recursive")) and folders(out) == ["top"]
    result = analyze(visits, "--out", out, "--resume", "--recursive", *MODEL)
    assert "left out" not in result.stderr and folders(out) == ["deep", "run", "top"]


def test_a_subfolder_that_cannot_be_read_is_refused_by_name(visits, out, monkeypatch):
    def guarded(real):
        def listing(path="."):
            if str(path).endswith("locked"):
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return real(path)

        return listing

    plain(visits / "top.csv"), plain(visits / "locked" / "a.csv")
    for name in ("scandir", "listdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    assert analyze(visits, "--out", out, "--recursive", *MODEL).exit_code == 1
    assert study(out, "recording", "status") == [("locked", "refused"), ("top", "analysed")]


def test_the_studys_own_table_is_joined_and_can_be_mended_without_a_new_analysis(visits, out):
    def join(*lines, options=("--resume",)):
        (visits / "list.csv").write_text("\n".join(["\ufeffRecording;participant;week;site;status", *lines]))
        return analyze(visits, "--out", out, "--participants", visits / "list.csv", *MODEL, *options)

    record(visits / "run"), plain(visits / "a.csv")
    warnings = join("a.csv;P-01;31;Lund;done", "run;P-99;;Oslo", "gone;P-03;20").stderr
    assert "no recording was found for gone" in warnings and "P-17, not P-99" in warnings
    columns = "participant", "week", "site", "study_status", "status"
    assert study(out, *columns) == [
        ("P-01", "31", "Lund", "done", "analysed"),
        ("P-17", "36", "Oslo", "", "analysed"),
    ]
    assert join("a;P-02;32;Lund").stdout.count("analysed already") == 2
    analyze(visits / "a.csv", "--out", out, *MODEL)
    assert study(out, "folder", "participant", "site")[0] == ("a-2", "P-02", "Lund")
    assert open_run(out / "a-2").participant == Participant("P-02", 32)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"name,week\na,30", "`recording`"),
        (b"recording,week\na,30\nb,36+2", "line 3: The week"),
        (b"recording,week\nx/a,30\nx/a,31", "listed twice"),
        (b"recording,week\na.csv,30", "Give its folder too"),
        (b"recording,participant\na,caf\xe9", "UTF-8"),
    ],
)
def test_a_table_that_could_mislabel_a_visit_is_refused_before_any_work(visits, out, tmp_path, content, said):
    plain(visits / "x" / "a.csv"), plain(visits / "y" / "a.csv")
    (tmp_path / "list.csv").write_bytes(content)
    with pytest.raises(FecgError, match=said):
        analyze(visits, "--out", out, "--participants", tmp_path / "list.csv")
    assert not out.exists()


def test_columns_that_a_user_added_to_the_table_are_never_overwritten(visits, out):
    plain(visits / "a.csv")
    analyze(visits, "--out", out, *MODEL)
    (out / "study.csv").write_text(own := (out / "study.csv").read_text().replace("\n", ",mine\n"))
    analyze(visits, "--out", out, "--resume", *MODEL)
    assert (out / "study.csv").read_text() == own and len(table(out / "study-2.csv")) == 1


def test_corrections_and_the_seen_mark_reach_the_table_and_survive_a_new_analysis(visits, out, tmp_path):
    source = zipped(record(tmp_path / "run"), visits / "run.zip")
    open_run(source).correct({"kind": "artefact", "start_s": 2, "stop_s": 5}, "AB")
    analyze(visits, "--out", out)
    before = float(study(out, "with_rate_percent")[0][0])
    open_run(out / "run").correct({"kind": "mother", "start_s": 12, "stop_s": 18}, "CD")
    mark_seen(out / "run")
    for options, folder in ((["--resume"], "run"), ([], "run-2")):
        analyze(visits, "--out", out, *options)
        assert study(out, "folder", "corrections", "seen") == [(folder, "2", "yes")]
        assert float(study(out, "with_rate_percent")[0][0]) < before - 20


def test_another_visit_under_the_same_name_inherits_nothing(visits, out):
    plain(visits / "a.csv")
    analyze(visits, "--out", out, *MODEL)
    open_run(out / "a").correct({"kind": "artefact", "start_s": 2, "stop_s": 5}, "AB")
    mark_seen(out / "a")
    save_table(visits / "a.csv", WEARER.render().samples[3000:6000])
    analyze(visits, "--out", out, "--resume", *MODEL)
    assert study(out, "folder", "corrections", "seen") == [("a-2", "0", "no")]


def test_the_table_gives_the_worse_of_two_hearts_a_timer_and_the_intervals(out):
    timer = LeadFigures(0, 1, "good", noise_uv=2, interference_uv=14, interference_period_s=0.4096)
    content = {"lead_figures": (timer,), "morphology": (scripted_morphology(leads=2, qt=False),)}
    content |= {"notices": (Notice(20, "heart_changed"),), "second": steps((100, 60, -70), level=150)}
    make_run(out / "twins", steps(), 160, **content)
    write_study(out, [], {}, print)
    (row,) = table(out / "study.csv")
    expected = {"fetal_bpm": 140, "second_fetal_bpm": 150, "hearts": 2, "heart_changes": 1, "under_110_s": 60}
    expected |= {"lowest_bpm": 80, "last_bpm": 80, "interference_uv": 14, "interference_period_s": 0.4096}
    expected |= {"pr_ms": 104, "qrs_ms": 50}
    assert {column: float(row[column]) for column in expected} == expected
    assert row["qt_ms"] == "" and "The last rate was 80 bpm" in row["findings"]


def test_twins_stay_expected_in_a_new_analysis(visits, out):
    summary = record(visits / "run") / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"twins_expected": True}))
    analyze(visits, "--out", out, *MODEL), analyze(plain(out / "a.csv"), "--out", out, "--twins", *MODEL)
    assert [open_run(out / name).twins_expected for name in folders(out)] == [True, True]


def test_a_damaged_summary_is_named_and_the_batch_goes_on(visits, out):
    def damage(folder, **keys):
        path = folder / "summary.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | keys))

    analyze(plain(visits.parent / "old.csv"), "--out", out, *MODEL)
    damage(out / "old", fetal={})
    damage(record(visits / "a"), leads=-1), record(visits / "b", days=1)
    result = analyze(visits, "--out", out, *MODEL)
    assert re.search("a/summary.json.*leads", result.stderr) and re.search(
        "old/summary.json.*fetal", result.stderr
    )
    assert study(out, "folder", "origin") == [("a", "unknown"), ("b", "live")]
