"""The intervals against cardiologists' marks, on as few scenes as a quick test can take."""

from itertools import cycle

import numpy as np
import pytest

from firmware_bridge.recordings import open_recording
from tests.edge.engine.streams import model
from training.data import known_beats as scenes
from training.data.transplant import Donor
from training.evaluation import shape
from training.evaluation.scores import reference_beats


@pytest.fixture(scope="module")
def beat(data):
    if not (data / "train/ludb/waves.csv").exists():
        pytest.skip("the marks of LUDB are not here")
    return next(beat for beat in scenes.known_beats(data / "train/ludb") if beat.name == "9")


def test_a_scene_changes_the_interval_that_it_names_and_no_other(beat):
    for name in ("pr", "qt"):
        longer = beat.lengthened(name, 40).intervals_ms
        assert longer == pytest.approx(beat.intervals_ms | {name: beat.intervals_ms[name] + 40})
    after_qrs = beat.marks_ms[scenes.QRS_END] + 10 < scenes.TIMES_MS
    assert not beat.scaled("T", 0).samples[:, after_qrs].any()
    assert np.ptp(beat.samples, axis=1).max() == pytest.approx(scenes.SIZE_UV)


def test_one_clear_training_beat_is_measured_or_withheld_rightly_in_every_scene(beat, data, monkeypatch):
    monkeypatch.setattr(scenes, "DURATION_S", 90)
    recording = open_recording(path := data / "train/adfecgdb/r01.edf")
    donor = Donor.of(recording.read(), recording.info.rate_hz, reference_beats(path))
    table = shape.known(model(), [beat], [donor])
    assert len(table.figures) == 14
    assert [str(figure) for figure in table.figures if not figure.met] == []


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="PR is given in 62.5 % of the 40 scenes")
def test_pr_is_given_in_65_percent_of_the_scenes(data):
    if not (data / "test/ludb/waves.csv").exists():
        pytest.skip("the marks of LUDB are not here")
    pairs = zip(scenes.known_beats(data / "test/ludb"), cycle(shape._donors(data)))
    averages = [shape.average_of(beat.on(donor), donor.rate_hz, model()) for beat, donor in pairs]
    assert np.mean([bool(average and average.pr.ms) for average in averages]) >= 0.65
