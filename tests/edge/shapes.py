"""A scripted long average, for whatever stores or draws one."""

from dataclasses import replace

import numpy as np

from edge.morphology import EcgInterval, Marks, Morphology, Unmeasured


def scripted_morphology(start_s=0.0, leads=4, qt=True, **changes):
    """PR 104 ms, QRS 50 and, if asked for, QT 240. Of several leads, the last had no signal."""
    times_ms = np.arange(-110, 190) * 2.0
    waves = ((-104, 11, 2.5), (-13, 5, -4), (0, 6, 22), (14, 5, -7), (160, 26, 3 * qt))
    samples = sum(size * np.exp(-0.5 * ((times_ms - at) / width) ** 2) for at, width, size in waves)
    gains = np.cos(np.arange(leads))
    gains[1:][-1:] = np.nan
    average = Morphology(
        start_s=start_s,
        stop_s=start_s + 60,
        beats=130,
        rr_ms=460.0,
        rate_hz=500.0,
        r_index=110,
        samples=samples,
        noise=0.4,
        leads=gains[:, None] * samples,
        lead_noise=0.6 + 0 * gains,
        marks=Marks(-128.0, -24.0, 26.0, 216.0 if qt else None),
        pr=EcgInterval(104.0, 8.0),
        qrs=EcgInterval(50.0, 5.0),
        qt=EcgInterval(240.0, 14.0) if qt else EcgInterval(reason=Unmeasured.IN_NOISE),
    )
    return replace(average, **changes)
