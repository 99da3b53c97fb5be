import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.morphology import EcgInterval, Marks, Morphology, Unmeasured, over_time, representative
from tests.edge.shapes import scripted_morphology


def test_an_average_survives_strict_json():
    average = scripted_morphology(qt=False)
    read = Morphology.from_json(json.loads(json.dumps(average.to_json(), allow_nan=False)))
    assert (read.figures(), read.marks) == (average.figures(), average.marks)
    assert read.qt == EcgInterval(reason=Unmeasured.IN_NOISE)
    np.testing.assert_allclose(read.leads, average.leads, rtol=1e-3)
    assert np.isnan(read.leads[-1]).all()


def test_qt_is_corrected_by_bazett():
    figures = scripted_morphology(rr_ms=360.0).figures()
    assert (figures["qt_ms"], figures["qtc_ms"], figures["qtc_formula"]) == (240, 400, "Bazett")
    assert scripted_morphology(qt=False).qtc_ms is None


@given(
    st.sampled_from(sorted(scripted_morphology().to_json())),
    st.sampled_from([None, -1, 0, 1e999, "x", [], [[1]], {}, {"x": 1}, True]),
)
def test_a_damaged_average_is_refused_or_still_usable(key, value):
    try:
        read = Morphology.from_json(scripted_morphology().to_json() | {key: value})
    except FecgError as error:
        assert "beat" in str(error)
    else:
        assert json.dumps(read.to_json(), allow_nan=False)


def test_a_newer_version_and_a_missing_key_are_named():
    with pytest.raises(FecgError, match="version 2 needs a newer"):
        Morphology.from_json(scripted_morphology().to_json() | {"version": 2})
    with pytest.raises(FecgError, match="pr_ms"):
        Morphology.from_json({"version": 1})


def test_a_dragged_mark_changes_only_its_own_intervals():
    average = scripted_morphology(qt=False)
    marked = average.with_marks(replace(average.marks, p_onset_ms=None, t_end_ms=200))
    assert marked.pr == EcgInterval(reason=Unmeasured.UNMARKED)
    assert marked.qrs == average.qrs
    assert marked.qt == EcgInterval(224)
    assert marked.qtc_ms == pytest.approx(330.3)


@pytest.mark.parametrize(
    "marks",
    [Marks(-10, -20), Marks(-20, None, -20), Marks(-999), Marks(float("nan")), Marks("3"), Marks(True)],
)
def test_impossible_marks_are_refused(marks):
    with pytest.raises(FecgError, match="mark"):
        scripted_morphology().with_marks(marks)


def test_the_clearest_full_average_stands_for_the_run():
    early, full = scripted_morphology(noise=0.1, beats=64), scripted_morphology(noise=0.5)
    clear, faint = scripted_morphology(60, qt=False, noise=0.3), scripted_morphology(120, noise=0.9)
    assert [average.beats for average in over_time([early, full, clear])] == [130, 130]
    assert representative([early, full, clear, faint]) is clear
    assert representative([]) is None
