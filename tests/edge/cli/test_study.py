"""A batch's table and picture, and resuming it."""

import json
import os
import shutil

import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from edge import Engine
from edge.cli.app import app
from edge.plausibility import doubt_rate
from edge.runs import open_run
from edge.study.picture import MOST_NAMES, study_figure
from edge.study.sheets import write_sheet
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import save_table, table
from tests.release.contents import RUN, STORED


def analyze(*arguments):
    return CliRunner().invoke(app, ["analyze", *map(str, arguments)], catch_exceptions=False)


def folders(out):
    return sorted(path.name for path in out.glob("*/"))


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name, changes in (("visit2", {"fetal_bpm": 125}), ("visit10", {"fetal_bpm": None, "noise_uv": 9})):
        scenario = Scenario(**{"duration_s": 20, "leads": 2, "fetal_uv": 30} | changes)
        save_table(folder / f"{name}.csv", Wearer(scenario).render().samples)
    return folder


@pytest.fixture
def visits(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "visits")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_a_row_for_each_recording_and_a_picture(visits, out):
    (visits / "=1+1 $^$.csv").touch()
    assert analyze(visits, "--out", out).exit_code == 1
    refused, heard, adult = table(out / "study.csv")
    assert (refused["recording"], refused["status"], refused["fetal_bpm"]) == ("'=1+1 $^$", "refused", "")
    assert "empty" in refused["error"]
    assert (heard["folder"], heard["source"], heard["error"]) == ("visit2", str(visits / "visit2.csv"), "")
    assert float(heard["fetal_bpm"]) == pytest.approx(125, abs=5)
    share = open_run(out / "visit2").summary()["fetal"]["share_with_rate"]
    assert float(heard["with_rate_percent"]) == pytest.approx(100 * share)
    assert (adult["recording"], adult["fetal_bpm"], float(adult["with_rate_percent"])) == ("visit10", "", 0)
    assert adult["main_reason"] == next(iter(open_run(out / "visit10").summary()["share_without_rate"]))
    assert (
        float(heard["fetal_to_noise"]) > 3
        and heard["best_lead"] == open_run(out / "visit2").summary()["best_lead"]
    )
    assert adult["fetal_uv"] == "" and float(adult["noise_uv"]) > 2 * float(heard["noise_uv"])
    assert imread(out / "study.png").std() > 0


def test_later_batches_join_the_table_and_a_repeat_counts_once(visits, out):
    def study():
        return [(row["recording"], row["folder"], row["leads"]) for row in table(out / "study.csv")]

    one, late = visits / "visit2.csv", visits / "late.csv"
    analyze(one, "--leads", 1, "--out", out)
    assert not (out / "study.csv").exists()
    analyze(one, late, "--leads", 2, "--out", out)
    analyze(one, "--leads", 1, "--out", out)
    both = [("visit2", "visit2-2", "lead 2"), ("visit2", "visit2-3", "lead 1")]
    assert study() == [("late", "", ""), *both]
    analyze(shutil.copy(one, late), "--leads", 1, "--out", out)
    assert study() == [("late", "late", "lead 1"), *both]


def test_the_table_is_no_recording_and_never_replaces_one(visits):
    own = (visits / "visit10.csv").rename(visits / "study.csv").read_bytes()
    for _ in range(2):
        assert analyze(visits, "--out", visits, "--resume").exit_code == 0
    assert (visits / "study.csv").read_bytes() == own
    assert [row["recording"] for row in table(visits / "study-2.csv")] == ["study", "visit2"]


def test_a_stopped_batch_is_resumed_where_it_was(visits, out, monkeypatch):
    flush, flushed = Engine.flush, []

    def stop_at_the_second(engine):
        flushed.append(engine)
        if len(flushed) == 2:
            raise KeyboardInterrupt
        return flush(engine)

    monkeypatch.setattr(Engine, "flush", stop_at_the_second)
    assert analyze(visits, "--out", out).exit_code != 0
    assert [row["recording"] for row in table(out / "study.csv")] == folders(out) == ["visit10"]

    monkeypatch.chdir(visits)
    result = analyze(".", "--out", out, "--resume")
    assert (result.exit_code, len(flushed), folders(out)) == (0, 3, ["visit10", "visit2"])
    assert "visit10.csv: analysed already" in result.stdout and "Analysed 2 of 2" in result.stdout
    assert len(table(out / "study.csv")) == 2


def test_resuming_does_again_what_was_cut_off_or_has_changed(visits, out):
    analyze(visits, "--out", out)
    summary = out / "visit10" / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"complete": False}))  # as after kill -9
    os.utime(visits / "visit2.csv", (1, 1))
    assert "already" not in analyze(visits, "--out", out, "--resume").stdout
    assert folders(out) == ["visit10", "visit2", "visit2-2"] and open_run(out / "visit10").complete
    assert [row["folder"] for row in table(out / "study.csv")] == ["visit2-2", "visit10"]
    assert "already" not in analyze(visits / "visit2.csv", "--out", out, "--resume", "--leads", 1).stdout


def test_an_unlikely_maternal_rate_casts_doubt_on_the_sample_rate(visits, out):
    result = analyze(visits / "visit10.csv", "--rate", 250, "--out", out)
    assert result.exit_code == 0 and "sample rate of 250 Hz is wrong" in result.stderr


@pytest.mark.parametrize(
    ("maternal_bpm", "fetal_bpm", "doubted"), [(141, 135, 0), (141, None, 0), (141, 280, 1), (160, None, 1)]
)
def test_a_fast_mother_alone_casts_no_doubt(maternal_bpm, fetal_bpm, doubted):
    assert len(doubt_rate(maternal_bpm, 500, fetal_bpm)) == doubted


def test_no_name_can_split_a_row_or_become_a_formula(tmp_path):
    write_sheet(path := tmp_path / "scores.csv", ["recording", "f1"], [{"recording": "a;=1+1;b", "f1": 99.0}])
    assert path.read_text() == 'recording,f1\n"a;=1+1;b",99.0\n'


def test_the_picture_puts_each_figure_on_its_line_and_keeps_counts_apart():
    def summary(unit, share, noise_uv):
        lead = {"lead": "left", "fetal_to_noise": None, "noise_uv": noise_uv, "mains_uv": None}
        return {
            "unit": unit,
            "fetal": {"share_with_rate": share},
            "share_without_rate": {"movement": 1 - share},
            "lead_figures": [lead],
        }

    released = open_run(STORED / RUN).summary() | {"lead_figures": []}
    lines = [("a", summary("uV", 0.75, 3)), ("b", None), ("c", summary("counts", 0.5, 900)), ("d", released)]
    shares, _, noise, _ = study_figure(lines).axes
    assert [bar.get_width() for bar in shares.containers[0]][:2] == [75, 50]
    assert [line.get_xydata().tolist() for line in noise.lines] == [[[3, 0]]]
    assert noise.lines[0].get_label() == "left"
    assert [text.get_text() for text in (*shares.texts, *noise.texts)] == ["refused", "uncalibrated"]
    assert len(study_figure([("a", None)] * 2000).axes[0].get_yticks()) <= MOST_NAMES
