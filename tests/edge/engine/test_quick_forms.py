"""The forms that were written for speed, against the plain ones."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge.dsp.arrays import cut, find_peaks, lay
from edge.dsp.sliding import banded, slide
from edge.engine.beats import BeatSeries, RPeak

seeds = st.integers(0, 2**16)


@given(seeds, st.integers(0, 30), st.integers(61, 200))
def test_sliding_is_correlation(seed, half, length):
    rng = np.random.default_rng(seed)
    signals, kernels = rng.normal(size=(3, length)), rng.normal(size=(3, 2 * half + 1))
    expected = [np.correlate(*pair, mode="same") for pair in zip(signals, kernels, strict=True)]
    np.testing.assert_allclose(slide(signals, banded(kernels)), expected, atol=1e-12)
    np.testing.assert_allclose(slide(signals[0], banded(kernels[0])), expected[0], atol=1e-12)


@given(st.lists(st.integers(-40, 70), max_size=6), st.integers(0, 20), st.integers(1, 20))
def test_cutting_and_laying_agree_with_indexing_beyond_both_ends(centres, before, after):
    signal, centres = np.arange(60.0).reshape(2, 30), np.array(centres, dtype=int)
    wide = np.pad(signal, ((0, 0), (100, 100)), constant_values=np.nan)
    positions = 100 + centres[:, None] + np.arange(-before, after)
    np.testing.assert_array_equal(
        pieces := cut(signal, centres, before, after), wide[:, positions].swapaxes(0, 1)
    )
    lay(laid := np.zeros(signal.shape), pieces, centres, before)
    np.testing.assert_array_equal(laid, signal * np.bincount(positions.ravel(), minlength=130)[100:130])


@given(seeds, st.integers(1, 40))
def test_peaks_are_taken_tallest_first(seed, distance):
    values, taken = np.random.default_rng(seed).normal(size=100), []
    for top in np.argsort(-values):
        if 0 < top < 99 and 0 < values[top] == values[top - 1 : top + 2].max():
            taken += [top] * all(abs(top - other) >= distance for other in taken)
    assert find_peaks(values, 0, distance).tolist() == sorted(taken)


@given(st.sets(st.integers(0, 30)), st.lists(st.tuples(st.integers(-5, 35), st.integers(1, 9)), max_size=3))
def test_no_interval_spans_a_gap(positions, holes):
    gaps = [(low, low + length) for low, length in holes]
    series = BeatSeries([RPeak(position, 1.0) for position in sorted(positions)], gaps)
    for number, (start, stop) in enumerate(pairwise(sorted(positions)), 1):
        broken = any(low < stop and high > start for low, high in gaps)
        assert series.interval(number) == (None if broken else stop - start)
    assert series.interval(0) is series.interval(len(positions)) is None
