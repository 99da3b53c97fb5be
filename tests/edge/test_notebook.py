from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import edge
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.runs.scripted import everything

WEARER = Wearer(Scenario(duration_s=20, leads=2, fetal_bpm=125, fetal_uv=30))
SAMPLES = WEARER.render().samples


@pytest.fixture(scope="module")
def result():
    yield edge.analyze(SAMPLES, 500)
    pyplot.close("all")


def test_the_tables_hold_what_the_engine_gives(result):
    engine = edge.Engine(WEARER.info)
    parts = [*map(engine.push, WEARER), engine.flush()]
    beats, rates = [b for part in parts for b in part.beats], [r for part in parts for r in part.rates]
    assert result.beats[["time_s", "heart"]].tolist() == [(beat.time_s, beat.heart) for beat in beats]
    assert list(result.fetal_beats_s) == [b.time_s for b in beats if b.heart == "fetal" and b.reliable]
    np.testing.assert_array_equal(result.rates.fetal_bpm, [rate.fetal_bpm or np.nan for rate in rates])
    assert list(result.rates.reason) == [rate.reason or "" for rate in rates]
    fetal = np.concatenate([trace.fetal for part in parts for trace in part.traces])
    np.testing.assert_array_equal(np.nan_to_num(result.waveform.fetal), fetal)
    assert result.waveform.time_s[-1] == pytest.approx(19.998)
    assert len(result.leads) == sum(len(part.lead_figures) for part in parts) == 4
    assert result.measures.signal_loss_percent == pytest.approx(
        100 * np.isnan(result.rates.fetal_bpm).mean(), abs=0.1
    )
    assert pd.DataFrame(result.rates).fetal_bpm.median() == pytest.approx(125, abs=5)
    assert result.score(WEARER.fetal_beats_s)[0].f1 > 90 and "on ch1, ch2: fetal rate" in repr(result)


def test_rows_for_leads_millivolts_and_a_data_frame_give_the_same(result):
    turned = edge.analyze(SAMPLES.T / 1000, 500, unit="mV")
    np.testing.assert_allclose(turned.waveform.abdominal, result.waveform.abdominal, atol=0.5)
    framed = edge.analyze(pd.DataFrame(SAMPLES, columns=["left", "right"]), 500, unit="counts")
    assert (framed.info.labels, framed.info.unit) == (("left", "right"), "counts")
    assert framed.fetal_beats_s == pytest.approx(result.fetal_beats_s, abs=0.004)


def test_a_second_heart_a_timer_and_the_beats_shape_reach_the_analysis(monkeypatch):
    monkeypatch.setattr(edge.Engine, "push", lambda *_: edge.Results())
    monkeypatch.setattr(edge.Engine, "flush", lambda _: everything(30))
    twins = edge.analyze(SAMPLES, 500)
    np.testing.assert_array_equal(twins.second_heart.time_s, twins.rates.time_s)
    assert np.isnan(twins.second_heart.bpm[0]) and twins.second_heart.bpm[-1] == 150
    assert twins.second_beats.interval_s[-1] == pytest.approx(0.4)
    assert list(twins.events.kind) == ["two_hearts", "interference"]
    assert twins.interference.tolist() == [(10, 1, 12.3, 0.4096)]
    assert twins.morphology["qrs_ms"] == twins.average_beat.qrs_width_ms == twins.averages[1].qrs.ms == 50
    assert "second heart 33% of the time" in repr(twins) and "Two fetal hearts" in twins.findings()[0]
    assert "second heart" in [line.get_label() for line in twins.plot(0, 1).axes[0].lines]


def test_no_fetus_is_no_flat_line_and_masked_samples_are_missing():
    lead = np.ma.array(Wearer(Scenario(duration_s=15, leads=1, fetal_bpm=None)).render().samples[:, 0])
    lead[6000:7000] = np.ma.masked
    adult = edge.analyze(lead, 500)
    assert np.isnan(adult.waveform.abdominal[6200:6800]).all() and np.isnan(adult.waveform.fetal).all()
    assert not len(adult.fetal_beats_s) and "no fetal rate" in repr(adult)
    assert adult.plot().axes[2].texts[0].get_text().startswith("No fetal signal")


def test_the_plot_shows_the_stretch_asked_for_and_any_rate(result, tmp_path):
    fast = result.rates.copy()
    fast.fetal_bpm, fast.irregular = 300, True
    figure = replace(result, rates=fast).plot(12, 15)
    figure.savefig(tmp_path / "plot.png")
    strip, _, fetal = figure.axes
    assert strip.get_ylim()[1] > 300 and fetal.get_xlim() == (12, 15)
    np.testing.assert_array_equal(fetal.lines[0].get_ydata(), result.waveform.fetal[6000:7500])
    assert len(fetal.lines[1].get_xdata()) in (6, 7)
    with pytest.raises(edge.FecgError, match="between 0 and 20 s"):
        result.plot(25)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"samples": []}, "empty"),
        ({"samples": "a01.hea"}, "open_recording"),
        ({"samples": SAMPLES * 1j}, "real numbers"),
        ({"samples": np.ones((5000, 12))}, "up to 8"),
        ({"samples": np.ones((2, 2, 2))}, "samples × leads"),
        ({"samples": np.ones(5000)}, "flat"),
        ({"samples": SAMPLES[:500]}, "too short"),
        ({"rate_hz": 0}, "sample rate"),
        ({"rate_hz": float("nan")}, "sample rate"),
        ({"rate_hz": None}, "rate_hz"),
        ({"unit": "furlong"}, "unit"),
        ({"labels": ["one"]}, "2 names"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, reason):
    with pytest.raises(edge.FecgError, match=reason):
        edge.analyze(**{"samples": SAMPLES, "rate_hz": 500} | arguments)
