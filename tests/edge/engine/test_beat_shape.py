"""The long averages through the engine, on a simulated mother and a drawn fetal beat of known intervals."""

import tracemalloc
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, filtfilt, iirnotch, lfilter

from edge.engine.maternal.detect import MaternalBeats
from edge.engine.maternal.history import History
from edge.engine.morphology.batches import AFTER_R, R_INDEX, BeatBatch
from edge.engine.morphology.intervals import measure
from edge.engine.morphology.meter import ShapeMeter
from edge.morphology import Morphology, Unmeasured, over_time
from edge.results import Beat, Notice, Results
from firmware_bridge.simulation import Scenario, Wearer
from firmware_bridge.simulation.rhythm import make_rhythm
from tests.edge.engine.streams import run_samples

QRS_MS = 50


def drawn_beat(times_ms, pr=105, qt=245, p=2.0, t=4.0):
    """Times × 4 leads, in µV. Each wave is a raised cosine, so it has an exact start and end."""
    onset = -QRS_MS / 2
    waves = (
        (onset - pr, onset - pr + 60, p * np.array([1, 0.6, -0.5, 0.8])),
        (onset, onset + 20, [-5, 4, -3, 2]),
        (-13, 13, [22, -14, 16, 9]),
        (3, -onset, [-6, 9, -10, 4]),
        (onset + qt - 120, onset + qt, t * np.array([1, -0.7, 0.4, 0.8])),
    )
    shares = [np.clip((times_ms - start) / (stop - start), 0, 1) for start, stop, _ in waves]
    return np.sin(np.pi * np.array(shares).T) ** 2 @ np.array([sizes for *_, sizes in waves])


@cache
def mother(duration_s, rate_hz):
    wearer = Wearer(Scenario(duration_s, rate_hz=rate_hz, fetal_bpm=None, noise_uv=2), seed=3)
    return wearer.render().samples, wearer.maternal_beats_s


def heart(duration_s, rate_hz=500, bpm=130, seed=1, **shape):
    beats_s = make_rhythm(np.random.default_rng(seed), bpm, duration_s).times_s
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    following = beats_s.searchsorted(times_s)
    return sum(
        drawn_beat(1000 * (times_s - beats_s[n]), **shape) for n in (following - 1, following)
    ), beats_s


def by_meter(samples, beats_s, mother_s, missing=None, origin_s=0, **more):
    """Without the engine, and so from the true beats. Gives each average as it comes."""
    meter, missing = ShapeMeter(500), np.zeros(samples.shape, bool) if missing is None else missing
    raw = np.pad(samples.T, ((0, 0), (1000, 7000)), constant_values=np.nan)
    pairs = zip(beats_s[1:], np.diff(beats_s), strict=True)
    beats = tuple(Beat(origin_s + at, "fetal", 1, True, interval) for at, interval in pairs if at > 0)
    meter.add(Results(beats, **more))
    mother_beats = MaternalBeats(np.rint(mother_s * 500).astype(np.int32), None)
    for start in range(0, len(samples), 5000):
        near = mother_beats.beats[np.abs(mother_beats.beats - start - 2000) < 4000]
        history = History(origin_s * 500, None, None, missing.T, None, MaternalBeats(near, None), None)
        first = history.origin + start
        yield from meter.measure(
            history, raw[:, start : start + 7000], np.zeros(4, bool), first, first + 5000
        )
    yield from meter.close()


def averages(duration_s=60, change=lambda samples: samples, more=None, **shape):
    (fetal, beats_s), (background, mother_s) = heart(duration_s, **shape), mother(duration_s, 500)
    return list(by_meter(change(background + fetal), beats_s, mother_s, **more or {}))


def assert_true(average, pr=105, qt=245):
    for interval, true_ms in ((average.pr, pr), (average.qrs, QRS_MS), (average.qt, qt)):
        assert interval.ms == pytest.approx(true_ms, abs=interval.uncertainty_ms)
        assert interval.uncertainty_ms < 25


@pytest.mark.parametrize("rate_hz", [250, 497.86])
def test_a_minute_through_the_engine_gives_the_intervals_however_it_is_cut(rate_hz):
    samples = mother(75, rate_hz)[0] + heart(75, rate_hz)[0]
    whole, cut = (run_samples(samples, rate_hz, cuts) for cuts in ((), range(77, len(samples), 613)))
    early, full = [average for part in cut.results for average in part.morphology]
    assert (early.start_s, early.stop_s, full.start_s, full.stop_s) == pytest.approx((0, 60, 0, 75), 1e-3)
    assert full.to_json() == whole.results[-1].morphology[-1].to_json()
    assert_true(full)
    assert full.beats == pytest.approx(155, abs=12)
    assert full.rr_ms == pytest.approx(60_000 / 130, rel=0.03)
    assert full.with_marks(full.marks).figures() == full.figures()
    assert full.marks.t_end_ms - full.marks.p_onset_ms == full.pr.ms + full.qt.ms
    widths = [part.average_beat.qrs_width_ms for part in cut.results if part.average_beat]
    assert (widths[0], widths[-3], widths[-1]) == (None, early.qrs.ms, full.qrs.ms)


def test_a_mother_alone_gives_no_average():
    assert not any(part.morphology for part in run_samples(mother(60, 500)[0]).results)


def test_each_lead_is_the_true_beat_within_its_noise_band():
    average = averages()[-1]
    errors = average.leads - drawn_beat(average.times_ms).T
    errors = errors[:, (average.times_ms > -180) & (average.times_ms < 280)]
    bands = 2 * errors.std(axis=1)
    assert bands == pytest.approx(average.lead_noise, rel=0.5)
    assert average.noise < average.lead_noise[0]
    assert np.ptp(average.samples) == pytest.approx(np.ptp(average.leads, axis=1).max())


@pytest.mark.parametrize("longer", [{"pr": 145}, {"qt": 285}, {"qt": 330, "bpm": 100}, {"bpm": 65}])
def test_other_lengths_and_rates_are_followed(longer):
    assert_true(averages(**longer)[-1], longer.get("pr", 105), longer.get("qt", 245))


def test_a_wave_that_is_not_there_gives_no_interval_and_no_mark():
    no_p, no_t = averages(p=0)[-1], averages(t=0)[-1]
    assert (no_p.pr.reason, no_p.marks.p_onset_ms) == (Unmeasured.IN_NOISE, None)
    assert (no_t.qt.ms, no_t.qtc_ms, no_t.marks.t_end_ms) == (None, None, None)
    assert no_p.qt.ms and no_t.pr.ms


def test_a_very_early_p_wave_is_not_called_a_long_qt():
    assert averages(pr=220, t=0)[-1].qt.ms is None


def test_a_t_wave_that_differs_between_the_halves_gives_no_qt():
    (short, beats_s), (background, mother_s) = heart(60, qt=215), mother(60, 500)
    odd = (np.arange(len(short)) // 5000 % 2)[:, None]
    *_, average = by_meter(background + np.where(odd, heart(60, qt=285)[0], short), beats_s, mother_s)
    assert average.qt.ms is None
    assert average.qrs.ms


@pytest.mark.parametrize(
    ("run", "taps", "interval", "reason"),
    [
        (lfilter, iirnotch(50, 4, 500), "qrs", Unmeasured.RINGING),
        (filtfilt, iirnotch(60, 6, 500), "qrs", Unmeasured.RINGING),
        (lfilter, butter(4, 35, fs=500), "qrs", Unmeasured.NARROW_BAND),
        (lfilter, butter(2, 2, "highpass", fs=500), "qt", Unmeasured.NARROW_BAND),
        (filtfilt, butter(2, 4, "highpass", fs=500), "qt", Unmeasured.NARROW_BAND),
    ],
)
def test_what_a_recorders_filter_spoils_is_withheld(run, taps, interval, reason):
    average = averages(change=lambda samples: run(*taps, samples, axis=0))[-1]
    assert getattr(average, interval).reason == reason


def test_heavy_mains_a_tick_and_another_unit_change_little():
    times_s = np.arange(30_000)[:, None] / 500
    added = 800 * np.sin(2 * np.pi * 50.07 * times_s) + (times_s % 0.4096 < 0.012) * np.array([20, -9, 5, 14])
    assert_true(averages(change=lambda samples: 1e-6 * (samples + added))[-1])


def test_a_dead_lead_lost_packets_and_a_month_of_stream_change_little():
    (fetal, beats_s), (background, mother_s) = heart(60), mother(60, 500)
    missing = np.zeros(fetal.shape, bool)
    missing[2000:, 3] = missing[np.arange(len(fetal)) % 777 < 12] = True
    samples = np.where(missing, np.nan, background + fetal)
    *_, average = by_meter(samples, beats_s, mother_s, missing, origin_s=2**23)
    assert_true(average)
    assert np.isnan(average.leads).all(axis=1).tolist() == [False, False, False, True]


def test_a_second_hearts_qrs_is_left_out():
    twin, twin_s = heart(60, bpm=147, seed=2, p=0, t=0)
    second_beats = tuple(Beat(at, "fetal", 1, True) for at in twin_s)
    kept, left_out = (
        averages(change=lambda samples: samples + 2 * twin[:, ::-1], more=more)[-1]
        for more in (None, {"second_beats": second_beats})
    )
    assert left_out.lead_noise.sum() < 0.7 * kept.lead_noise.sum()


def test_a_turn_starts_a_new_average():
    (fetal, beats_s), (background, mother_s) = heart(130), mother(130, 500)
    fetal[35_000:] = fetal[35_000:, ::-1] * [1, 1, -1, 1]
    before, after = over_time(by_meter(background + fetal, beats_s, mother_s))
    assert (before.stop_s, after.start_s) == (70, 70)
    assert_true(after)


def test_a_lasting_change_of_rate_starts_a_new_average_and_a_short_one_is_left_out():
    bpm = ((0, 130), (19, 130), (21, 165), (39, 165), (41, 130), (69, 130), (71, 95))
    before, after = over_time(averages(130, bpm=bpm))
    assert (before.start_s, before.stop_s, after.start_s) == (0, 70, 70)
    assert [before.rr_ms, after.rr_ms] == pytest.approx([60_000 / 130, 60_000 / 95], rel=0.03)


def test_no_average_spans_a_change_of_heart():
    before, after = over_time(averages(130, more={"notices": (Notice(64, "heart_changed"),)}))
    assert (before.stop_s, after.start_s) == (60, 70)


def test_a_long_stream_gives_an_average_every_four_minutes_in_flat_memory():
    (fetal, beats_s), (background, mother_s) = heart(60), mother(60, 500)
    beats_s, repeats = beats_s[(beats_s > 0) & (beats_s < 60)], 60 * np.arange(12)[:, None]
    stream = by_meter(
        np.tile(background + fetal, (12, 1)), *((s + repeats).ravel() for s in (beats_s, mother_s))
    )
    tracemalloc.start()
    seen = [(average.start_s, average.stop_s, tracemalloc.get_traced_memory()[0]) for average in stream]
    tracemalloc.stop()
    assert list({start: stop for start, stop, _ in seen}.items()) == [(0, 240), (240, 480), (480, 720)]
    assert seen[-1][2] < seen[2][2] + 100_000


@given(st.integers(0, 10**6), st.floats(200, 1500), st.integers(1, 4), st.sampled_from([0, 0.01, 1, 30]))
def test_any_beat_at_any_rate_gives_an_average_that_can_be_stored(seed, rr_ms, leads, noise):
    rng = np.random.default_rng(seed)
    times_ms = 2.0 * np.arange(-R_INDEX, AFTER_R) * rng.uniform(0.4, 1.5) + rng.uniform(-40, 40)
    beat = drawn_beat(times_ms, rng.uniform(60, 300), rng.uniform(150, 550)).T[:leads]
    noisy = beat + noise * rng.standard_normal((4, *beat.shape))
    flags = np.ones(leads, bool)
    average = measure([BeatBatch(0, 10, 20, rr_ms, one, 1 + 0 * one, 0 * flags, flags) for one in noisy])
    assert Morphology.from_json(average.to_json()).figures() == average.figures()
    for interval in (average.pr, average.qrs, average.qt):
        assert (interval.ms is None) == (interval.uncertainty_ms is None) == (interval.reason is not None)
