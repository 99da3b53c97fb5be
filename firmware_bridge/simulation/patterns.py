"""Irregular rhythms, each as an endless run of RR intervals in multiples of the underlying interval."""

from collections.abc import Callable, Iterator
from itertools import cycle, repeat

import numpy as np

Steps = Iterator[tuple[float, bool]]
"""Each interval, and whether the beat that ends it is ectopic."""
_NORMAL = (1.0, False)


def _premature(rng: np.random.Generator) -> list[tuple[float, bool]]:
    """An early beat and its pause: a full one, or a shorter one if the beat has reset the sinus node."""
    coupling = rng.uniform(0.55, 0.8)
    return [(coupling, True), (2 - coupling if rng.random() < 0.6 else rng.uniform(1.05, 1.2), False)]


def _blocked_ectopics(rng: np.random.Generator) -> Steps:
    """Early atrial beats that do not reach the ventricles, and leave only a pause."""
    share, pause = rng.uniform(0.12, 0.35), rng.uniform(1.55, 1.95)
    while True:
        yield (pause, False) if rng.random() < share else _NORMAL


def _wenckebach(rng: np.random.Generator) -> Steps:
    """Conduction slows, by less at each beat, until one is dropped."""
    delays = rng.uniform(0.08, 0.22) * 0.5 ** np.arange(rng.integers(1, 5))
    return cycle([*((1 + float(delay), False) for delay in delays), (2 - float(delays.sum()), False)])


def _flutter(rng: np.random.Generator) -> Steps:
    """The atria beat at twice the underlying rate, and every second, third or fourth beat is conducted."""
    shares = rng.dirichlet((1.0, 0.6, 1.0))
    while True:
        yield float(rng.choice((1.0, 1.5, 2.0), p=shares)), False


def _fibrillation(rng: np.random.Generator) -> Steps:
    spread = rng.uniform(0.12, 0.3)
    while True:
        yield max(0.6, float(np.exp(rng.normal(0, spread)))), False


PATTERNS: dict[str, Callable[[np.random.Generator], Steps]] = {
    "sinus": lambda rng: repeat(_NORMAL),
    "bigeminy": lambda rng: cycle(_premature(rng)),
    "trigeminy": lambda rng: cycle([_NORMAL, *_premature(rng)]),
    "blocked ectopics": _blocked_ectopics,
    "3:2 block": lambda rng: cycle([_NORMAL, (2.0, False)]),
    "4:3 block": lambda rng: cycle([_NORMAL, _NORMAL, (2.0, False)]),
    "Wenckebach block": _wenckebach,
    "flutter": _flutter,
    "fibrillation": _fibrillation,
}
