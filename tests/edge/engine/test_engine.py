import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge import Block, Engine, FecgError, Reason, Results, StreamInfo
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import engine_for, model, run_blocks, run_samples, run_wearer

ODD_RATE_HZ = 497.3


@cache
def troubled():
    samples = Wearer(Scenario(14, leads=2, rate_hz=ODD_RATE_HZ), 1).render().samples
    samples[5400:5700] = np.nan
    samples[3000:3010, 0] = np.nan
    return samples, run_samples(samples, ODD_RATE_HZ)


@settings(max_examples=20)
@given(st.lists(st.integers(0, 6900), max_size=60))
@example(list(range(6900)))
def test_the_results_do_not_depend_on_how_the_stream_is_cut(cuts):
    samples, whole = troubled()
    pieces = run_samples(samples, ODD_RATE_HZ, cuts)
    assert len(whole.beats) > 40
    assert pieces.beats == whole.beats
    assert pieces.rates == whole.rates
    np.testing.assert_array_equal(pieces.wave(), whole.wave())


def test_a_jump_in_the_index_is_a_gap_and_a_repeat_is_dropped():
    samples, whole = troubled()
    blocks = [Block(0, samples[:5400]), Block(5000, samples[5000:5400] + 9), Block(5700, samples[5700:])]
    assert run_blocks(blocks, engine_for(2, ODD_RATE_HZ)).beats == whole.beats


@pytest.mark.parametrize(("rate_hz", "noise_uv"), [(200, 3), (500, 40), (1000, 3)])
def test_after_the_warm_up_every_beat_is_final_within_three_seconds(rate_hz, noise_uv):
    samples = Wearer(Scenario(40, leads=1, rate_hz=rate_hz, noise_uv=noise_uv), 2).render().samples
    engine, size, waits_s = engine_for(1, rate_hz), rate_hz // 50, []
    for start in range(0, len(samples), size):
        beats = engine.push(Block(start, samples[start : start + size])).beats
        waits_s += [(start + size) / rate_hz - beat.time_s for beat in beats if beat.time_s > 10]
    assert len(waits_s) > 60
    assert max(waits_s) <= 3


@pytest.mark.parametrize("duration_s", [0.1, 3.3, 4, 9.9, 10.2, 12, 12.3])
def test_rows_and_waveform_cover_the_whole_stream_once(duration_s):
    output = run_wearer(Wearer(Scenario(duration_s, leads=2), 3))
    assert [rate.time_s for rate in output.rates] == list(np.arange(0, duration_s, 0.25))
    assert len(output.wave()) == round(duration_s * 500)
    assert all((rate.fetal_bpm is None) == (rate.reason is not None) for rate in output.rates)
    for heart in ("fetal", "maternal"):
        assert np.all(np.diff(output.times_s(heart)) > 0.2)


def test_the_warm_up_is_reported_too_with_no_filter_delay():
    wearer = Wearer(Scenario(20), 4)
    output = run_wearer(wearer)
    errors_s = np.abs(output.times_s()[:, None] - wearer.fetal_beats_s).min(axis=0)
    assert np.median(errors_s) < 0.006
    assert output.f1(wearer) == 100
    assert output.shown(2, 10) == 1


@cache
def untroubled(leads):
    samples = Wearer(Scenario(16, leads=leads), 5).render().samples
    return samples, run_samples(samples)


@pytest.mark.parametrize("leads", [1, 4])
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (4096.5, 0), (1, 100_000)])
def test_unit_sign_and_offset_change_nothing(leads, gain, offset):
    samples, plain = untroubled(leads)
    changed = run_samples(samples * gain + offset)
    np.testing.assert_allclose(changed.times_s(), plain.times_s(), atol=0.001)
    assert changed.shown() == plain.shown() > 0.9
    assert np.std(changed.wave() / gain - plain.wave()) < 0.05 * np.std(plain.wave())


@pytest.mark.parametrize("mains_hz", [50, 60, 49.9, 60.1])
@pytest.mark.parametrize("rate_hz", [250, 512])
def test_heavy_mains_at_any_source_rate(mains_hz, rate_hz):
    wearer = Wearer(Scenario(16, leads=1, rate_hz=rate_hz, mains_uv=500, mains_hz=mains_hz), 6)
    assert run_wearer(wearer).f1(wearer) >= 97


def test_no_interval_or_rate_crosses_a_gap():
    wearer = Wearer(Scenario(30, leads=2), 7)
    samples = wearer.render().samples
    samples[7500:7600] = np.nan
    samples[10_000:11_500] = np.nan
    output = run_samples(samples)
    for start_s, stop_s in ((15, 15.2), (20, 23)):
        assert {rate.reason for rate in output.between(start_s, stop_s)} == {Reason.LINK_LOST}
        assert {rate.maternal_bpm for rate in output.between(start_s, stop_s)} == {None}
        assert not any(start_s < beat.time_s < stop_s for beat in output.beats)
        for heart in ("fetal", "maternal"):
            assert next(beat for beat in output.of(heart) if beat.time_s > stop_s).interval_s is None
    assert np.isnan(output.wave()[10_010:11_490]).all()
    assert output.shown(26, 29) == 1
    assert output.wrong(wearer) == 0


@pytest.mark.parametrize("lost", [12, 24])
def test_a_lost_packet_that_hides_a_beat_is_no_dropped_beat(lost):
    wearer = Wearer(Scenario(60), 0)
    samples = wearer.render().samples
    for beat_s in wearer.fetal_beats_s[30::20]:
        samples[round(500 * beat_s) - lost // 2 :][:lost] = np.nan
    output = run_samples(samples)
    assert not any(rate.irregular for rate in output.rates)
    assert max(beat.interval_s or 0 for beat in output.of("fetal")) < 0.5
    assert output.shown() > 0.8


def test_a_dropped_beat_is_still_marked_when_a_packet_is_lost_elsewhere_in_its_pause():
    wearer = Wearer(Scenario(30, fetal_pattern="4:3 block"), 0)
    samples, beats_s = wearer.render().samples, wearer.fetal_beats_s
    for beat_s in beats_s[:-1][np.diff(beats_s) > 0.6]:
        samples[round(500 * beat_s) + 50 :][:12] = np.nan
    rates = run_samples(samples).between(12, 28)
    assert np.mean([rate.irregular for rate in rates]) > 0.8


def test_lost_packets_are_bridged_even_under_mains():
    wearer = Wearer(Scenario(20, leads=2, mains_uv=300), 8)
    samples = wearer.render().samples
    for start in range(300, len(samples), 700):
        samples[start : start + 12] = np.nan
    output = run_samples(samples)
    assert output.f1(wearer) >= 97
    assert output.shown() > 0.9


@pytest.mark.parametrize(
    "make",
    [
        np.zeros,
        lambda shape: np.full(shape, np.nan),
        lambda shape: np.full(shape, np.inf),
        lambda shape: np.random.default_rng(0).normal(size=shape),
        lambda shape: np.random.default_rng(0).standard_cauchy(size=shape) * 1e12,
        lambda shape: np.random.default_rng(0).integers(2, size=shape).astype(float),
        lambda shape: np.sin(np.arange(shape[0]) * 2 * np.pi * 2.3 / 500)[:, None] * np.ones(shape),
        lambda shape: np.arange(shape[0])[:, None] * np.ones(shape),
        lambda shape: (
            np.clip(1e6 * np.sin(np.arange(shape[0]) * 2 * np.pi * 50.2 / 500), -1e4, 1e4)[:, None]
            + np.random.default_rng(0).normal(size=shape)
        ),
    ],
    ids=[
        "flat",
        "missing",
        "infinite",
        "noise",
        "spikes",
        "one bit",
        "140 a minute sine",
        "ramp",
        "saturated mains",
    ],
)
@pytest.mark.parametrize("leads", [1, 3])
@pytest.mark.filterwarnings("error")
def test_no_heart_gives_no_rate_and_no_waveform(make, leads):
    output = run_samples(make((7000, leads)))
    assert {(rate.fetal_bpm, rate.maternal_bpm) for rate in output.rates} == {(None, None)}
    assert not any(beat.reliable for beat in output.of("fetal"))
    assert not np.nan_to_num(output.wave()).any()


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        (StreamInfo(125, ("a",)), "not 125"),
        (StreamInfo(float("nan"), ("a",)), "not nan"),
        (StreamInfo(500, tuple("abcdefghi")), "--leads"),
        (StreamInfo(500, ()), "has 0"),
    ],
)
def test_a_stream_that_cannot_work_is_refused(info, cause):
    with pytest.raises(FecgError, match=cause):
        Engine(info, model())


def test_misuse_is_named():
    engine = engine_for(2)
    with pytest.raises(FecgError, match="2 leads"):
        engine.push(Block(0, np.ones((2, 500))))
    assert engine.flush() == Results()
    with pytest.raises(FecgError, match="flushed"):
        engine.push(Block(0, np.ones((500, 2))))


def test_the_example_in_the_readme_runs(tmp_path, monkeypatch, capsys):
    readme = (Path(__file__).parents[3] / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    subprocess.run(
        [sys.executable, "-m", "edge.cli", "demo", "--save", "demo.hea", "--duration", "60"], check=True
    )
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], {})
    assert capsys.readouterr().out.count("fetal_bpm=1") > 200
