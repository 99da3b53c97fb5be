"""The hearts and the noise put together, as a source of blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from firmware_bridge.blocks import Block, Flags, Floats, StreamInfo
from firmware_bridge.simulation import noise
from firmware_bridge.simulation.heart import Heart, LeadField, random_fetus, random_mother
from firmware_bridge.simulation.pulses import tick
from firmware_bridge.simulation.rhythm import make_rhythm
from firmware_bridge.simulation.scenario import Scenario

_NOISE_HOP = 4096  # samples; noise is made in overlapping pieces, so that a day of it takes no memory
_FADE = np.sin(np.pi * (np.arange(2 * _NOISE_HOP) + 0.5) / (2 * _NOISE_HOP))[:, None]  # keeps the power
_BLOCK_S = 1.0
_TURN_S = 2.0
_OFFSET_UV = 500.0
_MOTION_UV = 150.0
_LOOSE_UV = 2000.0
_TWIN_SHARE = 0.75
_TICK_WIDTH_S = 0.012


@dataclass(frozen=True)
class Signals:
    """Samples × leads in µV: what the belt records, and the two hearts in it."""

    samples: Floats
    fetal: Floats
    maternal: Floats
    lead_off: Flags


class Wearer:
    """A seeded `Source` that runs as fast as it is read. Any stretch is the same however it is cut.

    Args:
        scenario: What happens; by default a minute at rest on four leads.
        seed: Chooses the hearts' shapes and the noise.

    Example:
        >>> wearer = Wearer(Scenario(duration_s=10, leads=2), seed=1)
        >>> wearer.info.labels
        ('Abdomen_1', 'Abdomen_2')
    """

    origin = "demo"
    """Whatever shows its rates must say that no one is being monitored."""

    def __init__(self, scenario: Scenario | None = None, seed: int = 0) -> None:
        self.scenario = scenario = scenario or Scenario()
        self.name = "simulation"
        self.info = StreamInfo(scenario.rate_hz, tuple(f"Abdomen_{n + 1}" for n in range(scenario.leads)))
        self._seed = seed
        self._pieces: dict[int, Floats] = {}

        rng, fetal_rng, twin_rng, tick_rng = np.random.default_rng(seed).spawn(4)
        breath_hz = rng.uniform(0.2, 0.33)
        self._offsets_uv = rng.normal(0, _OFFSET_UV, scenario.leads)
        self._mains_phases = rng.uniform(0, 2 * np.pi, scenario.leads)
        rhythm = make_rhythm(
            rng,
            scenario.maternal_bpm,
            scenario.duration_s,
            variability=0.02,
            ectopics=scenario.maternal_ectopics,
            breath_hz=breath_hz,
            pattern=scenario.maternal_pattern,
        )
        self._mother = random_mother(rng, rhythm, scenario.maternal_pattern)
        self._maternal_view = LeadField.random(
            rng, self._mother, scenario.leads, scenario.maternal_uv, breath_hz
        )
        self._fetus = self._conceive(fetal_rng)
        self._fetal_views = [
            LeadField.random(fetal_rng, self._fetus, scenario.leads, scenario.fetal_uv, breath_hz)
            for _ in ("before turning", "after")
        ]
        self._twin: tuple[Heart, LeadField] | None = None
        if scenario.twin_bpm is not None:
            rhythm = make_rhythm(twin_rng, scenario.twin_bpm, scenario.duration_s, breath_hz=0.13)
            twin, size_uv = random_fetus(twin_rng, rhythm), _TWIN_SHARE * scenario.fetal_uv
            self._twin = twin, LeadField.random(twin_rng, twin, scenario.leads, size_uv, breath_hz)
        sizes = tick_rng.uniform(0.3, 1, scenario.leads) * tick_rng.choice([-1, 1], scenario.leads)
        self._ticks_uv = scenario.tick_uv * sizes / np.abs(sizes).max()

    def _conceive(self, rng: np.random.Generator) -> Heart:
        scenario = self.scenario
        bpm = scenario.maternal_bpm if scenario.fetal_bpm is None else scenario.fetal_bpm  # silenced below
        rhythm = make_rhythm(
            rng,
            bpm,
            scenario.duration_s,
            ectopics=scenario.fetal_ectopics,
            breath_hz=0.1,
            pattern=scenario.fetal_pattern,
        )
        fetus = random_fetus(rng, rhythm, scenario.wide_ectopics)
        if scenario.fetal_bpm is None:
            fetus.gains[:] = 0
        elif scenario.fetal_stop_s is not None:
            fetus.gains[rhythm.times_s > scenario.fetal_stop_s] = 0
        return fetus

    @property
    def fetal_beats_s(self) -> Floats:
        return self._beats_s(self._fetus)

    @property
    def twin_beats_s(self) -> Floats:
        return self._beats_s(self._twin[0]) if self._twin else np.zeros(0)

    @property
    def maternal_beats_s(self) -> Floats:
        return self._beats_s(self._mother)

    def _beats_s(self, heart: Heart) -> Floats:
        times_s = heart.rhythm.times_s
        return times_s[(times_s >= 0) & (times_s < self.scenario.duration_s) & (heart.gains > 0)]

    def render(self, start_s: float = 0.0, stop_s: float | None = None) -> Signals:
        """The signal between two times, in µV.

        Args:
            start_s: In seconds from the start.
            stop_s: In seconds; by default the end.

        Example:
            >>> Wearer(Scenario(leads=2)).render(0, 1).fetal.shape
            (500, 2)
        """
        scenario = self.scenario
        start = round(start_s * scenario.rate_hz)
        stop = round((scenario.duration_s if stop_s is None else stop_s) * scenario.rate_hz)
        times_s = np.arange(start, stop) / scenario.rate_hz

        maternal = self._maternal_view.of(self._mother.dipole(times_s), times_s)
        fetal = self._fetal(times_s)
        steady, moving = np.hsplit(self._noise(start, stop), 2)
        mains = np.sin(2 * np.pi * scenario.mains_hz * times_s[:, None] + self._mains_phases)
        samples = maternal + fetal + scenario.noise_uv * steady + scenario.mains_uv * mains
        if self._twin:
            twin, view = self._twin
            samples += view.of(twin.dipole(times_s), times_s)
        if scenario.tick_s:
            samples += tick(times_s, scenario.tick_s, _TICK_WIDTH_S, self._seed)[:, None] * self._ticks_uv
        for from_s, to_s in scenario.motion:
            ramp = np.clip(4 * np.minimum(times_s - from_s, to_s - times_s), 0, 1)
            samples += _MOTION_UV * ramp[:, None] * moving
        lead_off = np.zeros(samples.shape, dtype=bool)
        for lead, from_s, to_s in scenario.loose:
            lead_off[:, lead] |= (times_s >= from_s) & (times_s < to_s)
        samples[lead_off] = _LOOSE_UV * (moving + mains)[lead_off]
        return Signals(samples + self._offsets_uv, fetal, maternal, lead_off)

    def _fetal(self, times_s: Floats) -> Floats:
        dipole = self._fetus.dipole(times_s)
        before, after = self._fetal_views
        if self.scenario.fetal_turn_s is None:
            return before.of(dipole, times_s)
        turned = np.clip((times_s - self.scenario.fetal_turn_s) / _TURN_S, 0, 1)[:, None]
        return (1 - turned) * before.of(dipole, times_s) + turned * after.of(dipole, times_s)

    def _noise(self, start: int, stop: int) -> Floats:
        """Dry-electrode noise for each lead, then movement for each lead."""
        numbers = range(start // _NOISE_HOP, stop // _NOISE_HOP + 2)
        self._pieces = {n: self._pieces[n] if n in self._pieces else self._piece(n) for n in numbers}
        total = np.zeros((stop - start, 2 * self.scenario.leads))
        for number, piece in self._pieces.items():
            origin = (number - 1) * _NOISE_HOP
            low, high = max(start, origin), min(stop, origin + len(piece))
            total[low - start : high - start] += piece[low - origin : high - origin]
        return total

    def _piece(self, number: int) -> Floats:
        scenario = self.scenario
        rng = np.random.default_rng([self._seed, number, 1])
        piece = np.zeros((len(_FADE), 2 * scenario.leads))
        kinds = [noise.dry_electrode] + [noise.movement] * bool(scenario.motion or scenario.loose)
        for column in range(len(kinds) * scenario.leads):
            piece[:, column] = kinds[column // scenario.leads](rng, len(piece), scenario.rate_hz)
        return piece * _FADE

    def __iter__(self) -> Iterator[Block]:
        for start_s in np.arange(0, self.scenario.duration_s, _BLOCK_S):
            signals = self.render(start_s, min(start_s + _BLOCK_S, self.scenario.duration_s))
            yield Block(round(start_s * self.scenario.rate_hz), signals.samples, signals.lead_off)

    def close(self) -> None:
        self._pieces = {}
