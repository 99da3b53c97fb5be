"""Lost samples are told from late ones by their stamps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.live.stamps import StampCounter

RATE_HZ = 500


def numbered(stamps, per_read=50):
    counter, numbers = StampCounter(RATE_HZ), []
    for end in range(per_read, len(stamps) + per_read, per_read):
        numbers += counter.number(stamps[len(numbers) : end]).tolist()
    assert len(numbers) > len(stamps) - 0.3 * RATE_HZ, "no sample waits for long"
    return np.array(numbers)


def by_chunk(kept, size, late_s, rate_hz=RATE_HZ):
    """As liblsl stamps a chunk: the last sample when it is pushed, and the others by the declared rate."""
    chunks = kept.reshape(-1, size)
    return (1000 + (chunks[:, -1] / rate_hz + late_s)[:, None] - np.arange(size)[::-1] / RATE_HZ).ravel()


@given(
    st.lists(st.tuples(st.integers(1, 1500), st.integers(1, 400)), max_size=8),
    st.integers(1, 300),
    st.floats(-2e-4, 2e-4),
)
def test_exact_stamps_give_every_loss_to_the_sample(losses, per_read, drift):
    steps = np.ones(2000, int)
    for at, count in losses:
        steps[at] += count
    true = np.cumsum(steps) - 1
    numbers = numbered(1000 + true / RATE_HZ * (1 + drift), per_read)
    assert numbers.tolist() == true.tolist()


@pytest.mark.parametrize("size", [1, 10, 50, 250])
@pytest.mark.parametrize("jitter_s", [0.0005, 0.003, 0.02])
@pytest.mark.parametrize("true_hz", [499.9, 503])
def test_a_late_sender_has_lost_nothing(size, jitter_s, true_hz):
    late_s = np.random.default_rng(size).exponential(jitter_s, 30_000 // size)
    numbers = numbered(by_chunk(np.arange(30_000), size, late_s, true_hz))
    assert (np.diff(numbers[10 * size :]) == 1).all(), "once ten chunks have shown how late it can be"


def test_a_sender_that_stalls_and_catches_up_has_lost_nothing():
    stamps = np.arange(3000) / RATE_HZ
    stamps[1000:1400] = stamps[1400]
    assert (np.diff(numbered(stamps, 500)) == 1).all()


def test_a_loss_is_found_among_late_chunks():
    kept = np.r_[:2000, 2040:5000]
    numbers = numbered(by_chunk(kept, 10, np.random.default_rng(0).uniform(0, 0.01, len(kept) // 10)))
    assert np.flatnonzero(np.diff(numbers) > 1).tolist() == [1999]
    assert numbers[2000] == pytest.approx(2040, abs=5)


@pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf, 0.0, 1e300])
def test_one_odd_stamp_moves_nothing(odd):
    stamps = 1000 + np.arange(2000) / RATE_HZ
    stamps[700] = odd
    assert numbered(stamps).tolist() == list(range(2000))
