"""The tables on the shape of the beat: known intervals, no fetus, the scalp lead, and real pregnancies."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle, product
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.signal import butter, iirnotch, lfilter

from edge.engine.engine import Engine
from edge.engine.morphology.band import wide_band
from edge.engine.morphology.batches import BeatBatch, mean_beat
from edge.engine.morphology.intervals import measure
from edge.engine.morphology.meter import ShapeMeter
from edge.models.extractor import Extractor
from edge.morphology import INTERVALS, Morphology, representative
from edge.results import RATE_HZ
from firmware_bridge.blocks import Block, Floats, StreamInfo
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation import Scenario, Wearer
from training.data.known_beats import KnownBeat, known_beats
from training.data.labour import SCALP_LEAD
from training.data.transplant import Donor
from training.evaluation.scores import reference_beats
from training.evaluation.tables import Figure, Table
from training.evaluation.transplants import DONORS

NAMES = [name.upper() for name in INTERVALS]
LONGER_MS = 40
BEATS: dict[str, Callable[[KnownBeat], KnownBeat]] = {
    "as marked": lambda beat: beat,
    "T at a third": lambda beat: beat.scaled("T", 1 / 3),
    "no P": lambda beat: beat.scaled("P", 0),
    "no T": lambda beat: beat.scaled("T", 0),
    "PR longer": lambda beat: beat.lengthened("pr", LONGER_MS),
    "QT longer": lambda beat: beat.lengthened("qt", LONGER_MS),
}
FILTERS = {"band from 5 Hz": partial(butter, 2, 5, "highpass"), "wide notch": partial(iirnotch, 50, 4)}
WITHHELD = {"no P": 0, "wide notch": 1, "no T": 2, "band from 5 Hz": 2}  # places in `NAMES`
TIMERS = {"no timer": (1, 0), "12 ms every 409.6": (0.4096, 0.012), "30 ms every 500": (0.5, 0.03)}
TICK_UV = np.array([20, -12, 6, 15])
PREGNANCIES = "train/adfecgdb train/silesia test/cinc2013 test/nifecgdb test/nifeadb test/antenatal"
NINFEA_LEADS = "1,4,7,10,13,16,19,22"


def shape_tables(model: Extractor, data: Path | None, every: int = 1) -> dict[str, Callable[[], Table]]:
    """By name, those that these recordings allow. With `every` above 1, only every so-manyth beat is used."""
    tables: dict[str, Callable[[], Table]] = {"shape-cost": partial(cost, model)}
    tables["shape-absent"] = partial(absent, model, data)
    if data and (data / "test/ludb/waves.csv").exists() and (data / "test/cinc2013").is_dir():
        tables["shape"] = lambda: known(model, known_beats(data / "test/ludb")[::every], _donors(data))
    if data and (data / "train/adfecgdb").is_dir():
        tables["shape-scalp"] = partial(against_scalp, model, data / "train/adfecgdb")
        tables["shape-real"] = partial(pregnancies, model, data)
    return tables


def average_of(samples: Floats, rate_hz: float, model: Extractor) -> Morphology | None:
    """The one that stands for samples × leads."""
    engine = Engine(StreamInfo(rate_hz, tuple(map(str, range(samples.shape[1])))), model)
    return representative(engine.push(Block(0, samples)).morphology + engine.flush().morphology)


def known(model: Extractor, beats: list[KnownBeat], donors: list[Donor]) -> Table:
    rows: list[tuple[str | float, ...]] = []
    errors = {}
    for scene in BEATS | FILTERS:
        averages, changed = [], [BEATS.get(scene, BEATS["as marked"])(beat) for beat in beats]
        for beat, donor in zip(changed, cycle(donors)):
            taps = FILTERS[scene](fs=donor.rate_hz) if scene in FILTERS else ([1], [1])
            samples = lfilter(*taps, np.nan_to_num(beat.on(donor)), axis=0)
            averages.append(average_of(samples, donor.rate_hz, model))
        errors[scene] = _lengths(averages) - [list(beat.intervals_ms.values()) for beat in changed]
        sizes = np.ma.masked_invalid(np.abs(errors[scene]))
        within = 100 * (sizes <= _lengths(averages, "uncertainty_ms")).mean(axis=0)
        columns = _given(errors[scene]), sizes.mean(axis=0).filled(np.nan), within.filled(np.nan)
        rows += zip((f"{scene}: {name}" for name in NAMES), *columns, strict=True)
    figures = []
    for name, row, most_ms in zip(NAMES, rows, (10, 7, 16), strict=False):
        figures.append(Figure(f"{name} given, % of scenes", float(row[1]), least=65))
        figures.append(Figure(f"{name} mean absolute error, ms", float(row[2]), most=most_ms))
    for scene, at in WITHHELD.items():
        given = float(_given(errors[scene])[at])
        figures.append(Figure(f"{NAMES[at]} given with {scene}, % of scenes", given, most=0))
    for at in (0, 2):
        misses_ms = np.abs(errors[f"{NAMES[at]} longer"] - errors["as marked"])[:, at].tolist()
        name = f"{NAMES[at]} made {LONGER_MS} ms longer"
        figures.append(Figure(f"{name}: mean error of the change, ms", np.nanmean(misses_ms), most=12))
        figures.append(Figure(f"{name}: worst error of the change, ms", np.nanmax(misses_ms), most=12))
    headings = ("Scene", "Given %", "Mean absolute error ms", "Within the uncertainty %")
    return Table(f"Known intervals: {len(beats)} shrunk adult beats", headings, rows, figures)


def absent(model: Extractor, data: Path | None) -> Table:
    mothers = [(Wearer(Scenario(120, fetal_bpm=None), seed).render().samples, 500.0) for seed in range(5)]
    if data and (data / "test/cinc2013").is_dir():
        mothers += [(np.tile(donor.emptied, (2, 1)), donor.rate_hz) for donor in _donors(data)]
    counts = dict.fromkeys(TIMERS, 0)
    for (name, (period_s, width_s)), (samples, rate_hz) in product(TIMERS.items(), mothers):
        ticks = (np.arange(len(samples))[:, None] / rate_hz % period_s < width_s) * TICK_UV
        counts[name] += bool(average_of(samples + ticks, rate_hz, model))
    rows: list[tuple[str | float, ...]] = [(name, str(len(mothers)), str(counts[name])) for name in counts]
    figure = Figure("Scenes with an average", sum(counts.values()), most=0)
    return Table("No fetus: the long average", ("Timer", "Scenes", "With an average"), rows, [figure])


def against_scalp(model: Extractor, folder: Path) -> Table:
    paths = find_recordings([folder])
    averages = [_recorded(path, model) for path in paths]
    found, scalp = _lengths(averages), _lengths(map(_scalp_average, paths, averages))
    rows: list[tuple[str | float, ...]] = [
        (path.stem, *(f"{a:.0f} / {b:.0f}".replace("nan", "-") for a, b in zip(*both, strict=True)))
        for path, *both in zip(paths, found, scalp, strict=True)
    ]
    names = ("PR, RMS difference in ms (published: 9.9)", "QRS, the same", "QT, the same (published: 14)")
    differences = np.sqrt((np.ma.masked_invalid(found - scalp) ** 2).mean(axis=0)).filled(np.nan)
    figures = list(map(Figure, names, differences))
    return Table("Intervals in ms: abdominal leads / scalp lead", ("Record", *NAMES), rows, figures)


def pregnancies(model: Extractor, data: Path) -> Table:
    rows: list[tuple[str | float, ...]] = []
    for folder in (*PREGNANCIES.split(), "train/ninfea", "test/ninfea"):
        if (data / folder).is_dir():
            leads = NINFEA_LEADS if "ninfea" in folder else None
            averages = [_recorded(path, model, leads) for path in find_recordings([data / folder])]
            given = [lengths[~np.isnan(lengths)] for lengths in _lengths(averages).T]
            cells = (f"{len(ms)}: {ms.min():.0f} to {ms.max():.0f}" if len(ms) else "0" for ms in given)
            rows.append((folder, str(len(averages)), str(sum(map(bool, averages))), *cells))
    rows.append(("published means, week 20 to term", "", "", "102 to 110", "47 to 53", "224 to 243"))
    title = "Real pregnancies: the records that give each interval, and its range in ms"
    return Table(title, ("Set", "Records", "With an average", *NAMES), rows, [])


def cost(model: Extractor) -> Table:
    """The engine's steps are cheapest on a clear fetus, so this is where the share is largest."""
    untimed, times_s = ShapeMeter.measure, []

    def timed(*arguments: Any) -> list[Morphology]:
        began_s, averages = process_time(), untimed(*arguments)
        times_s.append(process_time() - began_s)
        return averages

    figures = []
    for leads, rate_hz in ((1, 500), (4, 500), (4, 1000), (8, 1000)):
        wearer = Wearer(Scenario(730, leads, rate_hz), seed=1)
        blocks, engine, times_s = list(wearer), Engine(wearer.info, model), []
        with patch.object(ShapeMeter, "measure", timed):
            began_s = process_time()
            for block in blocks:
                engine.push(block)
        share = 100 * sum(times_s) / (process_time() - began_s)
        figures.append(Figure(f"{leads} × {rate_hz} Hz, % of the engine's time", share, most=10))
    return Table("The cost of the long averages, over 12 simulated minutes", (), [], figures)


def _donors(data: Path) -> list[Donor]:
    paths = [path for path in find_recordings([data / "test/cinc2013"]) if path.stem in DONORS]
    recordings = zip(paths, map(open_recording, paths), strict=True)
    return [Donor.of(one.read(), one.info.rate_hz, reference_beats(path)) for path, one in recordings]


def _recorded(path: Path, model: Extractor, leads: str | None = None) -> Morphology | None:
    recording = open_recording(path, leads=leads)
    return average_of(recording.read(), recording.info.rate_hz, model)


def _scalp_average(path: Path, abdominal: Morphology | None) -> Morphology | None:
    """Over the same time, at the reference beats. The engine would take this heart for the mother's."""
    recording, beats_s = open_recording(path, leads=SCALP_LEAD), reference_beats(path)
    batches: list[BeatBatch] = []
    raw = recording.read().T
    lead, low_db = wide_band(raw, round(raw.shape[1] / recording.info.rate_hz))
    intervals_ms = 1000 * np.column_stack([np.diff(beats_s)[:-1], np.diff(beats_s)[1:]])
    for start_s in np.arange(abdominal.start_s, abdominal.stop_s, 10) if abdominal else ():
        if (within := np.abs(beats_s[1:-1] - start_s - 5) < 5).any():
            beats = beats_s[1:-1][within] * RATE_HZ
            mean = mean_beat(lead, np.isnan(lead), np.zeros(0, int), beats, intervals_ms[within])
            if mean and (
                batch := BeatBatch(start_s, start_s + 10, *mean, low_db, np.zeros(1, bool)).aligned(batches)
            ):
                batches.append(batch)
    return measure(batches) if batches else None


def _lengths(averages: Iterable[Morphology | None], key: str = "ms") -> Floats:
    """Averages × intervals, with NaN for those not given."""
    return np.array(
        [[one and getattr(getattr(one, name), key) for name in INTERVALS] for one in averages], float
    )


def _given(values: Floats) -> Floats:
    return 100 * np.isfinite(values).mean(axis=0)
