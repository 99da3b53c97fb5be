"""Small recordings, written by other programs where there is one."""

import numpy as np
import pytest

from boards.errors import FecgError
from firmware_bridge.recordings import open_recording


def signal_uv(samples=3000, leads=2, seed=0):
    """Noise of an ECG's size in steps of 0.1 µV, so that any misplaced sample shows."""
    return np.random.default_rng(seed).normal(0, 40, (samples, leads)).round(1)


def write_table(folder, lines, name="table.csv", encoding="utf-8", newline="\n"):
    path = folder / name
    path.write_bytes("".join(line + newline for line in lines).encode(encoding))
    return path


def rows(times, samples, separator=","):
    return [separator.join(map(str, [time, *row])) for time, row in zip(times, samples.tolist(), strict=True)]


def write_wfdb(folder, digital, calibration="10/uV", labels=None, record_line=None, encoding="utf-8"):
    leads = digital.shape[1]
    labels = labels or [f"AECG{n + 1}" for n in range(leads)]
    calibrations = [calibration] * leads if isinstance(calibration, str) else calibration
    np.rint(digital).astype("<i2").tofile(folder / "rec.dat")
    lines = [record_line or f"rec {leads} 500 {len(digital)}"]
    lines += [f"rec.dat 16 {c} 16 0 0 0 0 {label}" for c, label in zip(calibrations, labels, strict=True)]
    return write_table(folder, lines, "rec.hea", encoding)


def refusal(path, **options):
    """The message with which the file is refused, which is always one line that names it."""
    with pytest.raises(FecgError) as caught:
        open_recording(path, **options).read()
    message = str(caught.value)
    assert path.stem in message and "\n" not in message
    return message


def heart_uv(samples=3000, leads=2, rate_hz=500):
    """Smooth like a real lead, for checks that judge a column by how it moves: beats, wander and noise."""
    time_s = np.arange(samples)[:, None] / rate_hz
    beat = 600 * np.exp(-0.5 * ((time_s % 0.8 - 0.4) / 0.012) ** 2) * np.linspace(1, -0.6, leads)
    return (beat + 80 * np.sin(2 * time_s + np.arange(leads)) + signal_uv(samples, leads) / 10).round(2)
