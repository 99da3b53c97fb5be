"""The rows of lead figures. Their sizes are held by tests/training/evaluation/test_signal_targets.py."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.engine.leads.mains import mains_rms
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples, run_wearer

ODD_RATE_HZ = 497.86


def gathered(output, name):
    return [row for part in output.results for row in getattr(part, name)]


@cache
def uncut():
    samples = Wearer(Scenario(31, leads=2, rate_hz=ODD_RATE_HZ), seed=3).render().samples
    samples[6000:6020] = np.nan
    return samples, run_samples(samples, ODD_RATE_HZ)


@settings(max_examples=5, deadline=None)
@given(st.lists(st.integers(0, 15_000), max_size=20))
def test_nothing_depends_on_how_the_stream_is_cut(cuts):
    samples, whole = uncut()
    pieces = run_samples(samples, ODD_RATE_HZ, cuts)
    assert len(gathered(whole, "lead_figures")) == 6
    assert any(row.activity for row in gathered(whole, "uterine"))
    for name in ("lead_figures", "uterine"):
        assert gathered(pieces, name) == gathered(whole, name)


def test_a_loose_lead_and_a_heart_that_stops_have_no_sizes():
    rows = gathered(
        run_wearer(Wearer(Scenario(40, leads=3, loose=((1, 9, 21),), fetal_stop_s=29))), "lead_figures"
    )
    assert [(row.time_s, row.lead) for row in rows] == [(10 * n, lead) for n in range(4) for lead in range(3)]
    loose = rows.pop(4)
    assert (loose.state, loose.fetal_uv, loose.noise_uv, loose.fetal_to_noise) == ("off", None, None, None)
    assert all(row.state == "good" and row.maternal_uv and row.noise_uv and row.mains_uv for row in rows)
    assert [row.fetal_uv is None for row in rows] == [row.time_s == 30 for row in rows]
    assert sum(row.weight for row in rows[:3]) == pytest.approx(1)


def test_a_noisy_electrode_hears_least_and_gets_the_least_weight():
    samples = Wearer(Scenario(20)).render().samples
    samples[:, 0] += np.random.default_rng(0).normal(0, 40, len(samples))
    noisy, *others = gathered(run_samples(samples), "lead_figures")[4:]
    assert noisy.noise_uv == pytest.approx(40 * np.sqrt(88 / 250), rel=0.2)  # its share in the pass band
    assert all(noisy.fetal_to_noise < row.fetal_to_noise / 2 and noisy.weight < row.weight for row in others)


@pytest.mark.parametrize("duration_s", [0.5, 3, 10, 11.2, 12, 21.9])
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_short_or_empty_stream_has_its_rows_and_no_figures(duration_s, value):
    output = run_samples(np.full((round(500 * duration_s), 1), value))
    assert [(row.time_s, row.activity) for row in gathered(output, "uterine")] == [
        (time_s, None) for time_s in np.arange(duration_s)
    ]
    assert [(row.time_s, row.state, row.noise_uv) for row in gathered(output, "lead_figures")] == [
        (time_s, "off", None) for time_s in np.arange(0, duration_s - 1.99, 10)
    ]


@pytest.mark.parametrize("hz", [49.6, 60.3])
def test_mains_is_measured_off_its_frequency_on_a_large_offset_and_through_lost_packets(hz):
    raw = 300_000 + 10 * np.sin(2 * np.pi * hz * np.arange(5120) / 512) * np.ones((3, 1))
    raw[1, np.arange(5120) % 200 < 8] = raw[2] = np.nan
    np.testing.assert_allclose(mains_rms(raw, 512), [7.07, 7.07, np.nan], rtol=0.1)
