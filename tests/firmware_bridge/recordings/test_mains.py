import numpy as np
import pytest
from scipy.signal import iirnotch, lfilter

from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer


def simulated(**scenario):
    return np.concatenate([block.samples for block in Wearer(Scenario(20, 2, **scenario))])


def hum_warnings(folder, samples, rate_hz):
    np.save(folder / "rec.npy", samples)
    return [w for w in open_recording(folder / "rec.npy", rate_hz=rate_hz).warnings if "hum" in w]


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_in_the_wrong_place_gives_away_a_wrong_rate(tmp_path, mains_hz):
    samples = simulated(mains_hz=mains_hz)
    for rate_hz in (490, 500, 510):
        assert not hum_warnings(tmp_path, samples, rate_hz)
    for rate_hz in (250, 360, 450, 1000):
        (warning,) = hum_warnings(tmp_path, samples, rate_hz)
        assert f"lies at {mains_hz * rate_hz / 500:.0f}." in warning


def test_no_hum_or_hum_that_was_filtered_out_is_no_cause_for_a_warning(tmp_path):
    quiet = simulated(mains_uv=0)
    assert not hum_warnings(tmp_path, quiet, 500)
    harmonic = 10 * np.sin(2 * np.pi * 100 * np.arange(len(quiet)) / 500)[:, None]
    assert not hum_warnings(tmp_path, lfilter(*iirnotch(50, 10, 500), quiet + harmonic, axis=0), 500)
