"""A last check on the sample rate: mains hum is at 50 or 60 Hz, so it is a clock in the signal itself."""

import numpy as np

from firmware_bridge.blocks import MAINS_HZ, Floats

MAINS_TOLERANCE = 0.03  # the grid keeps within 1 %, and a board with no crystal within 2.5 %
SEARCHED_HZ = (22.0, 245.0)  # from half the true rate to four times it; railways hum at 16.7 Hz
_WINDOW_S = 2.0
_MIN_WINDOWS = 4
_NEIGHBOURS = 12  # bins either side: 6 Hz
_CLEAR, _FAINT = 30.0, 5.0  # a line's power over its neighbours'; a steady heart's harmonics reach 5


def mains_warnings(samples: Floats, rate_hz: float) -> list[str]:
    """Warns of a clear line where mains cannot be, unless there is a trace of it at 50 or 60 Hz too."""
    size = round(_WINDOW_S * rate_hz)
    steps = np.nan_to_num(np.diff(samples, axis=0), posinf=0, neginf=0)
    windows = steps[: len(steps) // size * size].reshape(-1, size, samples.shape[1])
    if len(windows) < _MIN_WINDOWS:
        return []
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    hz = hz[hz <= min(SEARCHED_HZ[1], 0.45 * rate_hz) + _NEIGHBOURS / _WINDOW_S]
    power = np.median(np.abs(np.fft.rfft(windows * np.hanning(size)[:, None], axis=1)[:, : len(hz)]) ** 2, 0)
    around = np.lib.stride_tricks.sliding_window_view(power, 2 * _NEIGHBOURS + 1, axis=0)
    hz, power = hz[_NEIGHBOURS:-_NEIGHBOURS], power[_NEIGHBOURS:-_NEIGHBOURS]
    moving = np.median(power, axis=0) > 0
    if not moving.any():
        return []
    heights = (power / np.median(around, axis=2))[:, moving]

    def near(line_hz: float) -> Floats:
        return heights[np.abs(hz / line_hz - 1) <= MAINS_TOLERANCE]

    lines = np.where(hz >= SEARCHED_HZ[0], heights.max(axis=1), 0)
    trace = max(near(mains_hz).max() for mains_hz in MAINS_HZ)
    if not lines.max() > _CLEAR or trace > max(_FAINT, lines.max() / _CLEAR):
        return []
    line_hz = hz[np.argmax(lines)]
    for mains_hz in MAINS_HZ:
        if abs(line_hz - 3 * mains_hz) <= 1:  # the strongest harmonic, and rates are not wrong by three times
            return []
        # A notch filter takes out the line and leaves its harmonics, which may fold over half the rate.
        harmonics_hz = np.abs((mains_hz * np.arange(2, 8) + rate_hz / 2) % rate_hz - rate_hz / 2)
        if (
            np.any(np.abs(harmonics_hz - line_hz) <= 1.5)
            and np.median(near(mains_hz).min(axis=0)) < 1 / _FAINT
        ):
            return []
    true_hz = " or ".join(f"{rate_hz * mains_hz / line_hz:.0f}" for mains_hz in MAINS_HZ)
    return [
        f"at {rate_hz:g} Hz its hum lies at {line_hz:.1f} Hz, not at 50 or 60: if that is the mains, the "
        f"true rate is about {true_hz} Hz and every heart rate is wrong; check it, and give --rate"
    ]
