"""The tables on twins. No real recording of twins is to be had, so the second heart is a transplant too."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.models.extractor import Extractor
from edge.scoring import is_right
from firmware_bridge.blocks import Flags, Floats
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.simulation.scenario import Bpm
from training.data.transplant import with_beats
from training.evaluation.scores import EngineOutput, run_samples
from training.evaluation.tables import Case, Figure, Table
from training.evaluation.transplants import Abdomen, lead_choices, rhythm_s

DURATION_S = 120.0
TWIN_SHARE = 0.75
FALL_S, STOP_S = (55.0, 90.0), 60.0
_FALLING = ((45, 140), (FALL_S[0], 80), (FALL_S[1], 80), (100, 140))
COURSES: dict[str, tuple[Bpm, Bpm]] = {
    "the larger falls": (_FALLING, 152),
    "the smaller falls": (128, _FALLING),
    "the larger stops": (138, 150),
    "their rates cross": (((30, 130), (90, 155)), ((30, 152), (90, 132))),
}
MIN_TELLING_ROWS = 8  # 2 s: a shorter run of rows that fit only the other twin is a wrong rate, and no swap
SINGLETONS = (
    *("train/adfecgdb", "train/silesia", "train/ninfea", "test/cinc2013", "test/nifecgdb"),
    *("test/nifeadb", "test/antenatal", "test/ninfea"),
)


def transplanted(abdomens: list[Abdomen], model: Extractor, every: int = 1) -> Table:
    """Each abdomen plays two of the courses. The twin has the beat of the abdomen seven places on."""
    rows: list[tuple[str | float, ...]] = []
    figures, cases = [], []
    for group, all_leads in lead_choices(model).items():
        found, swaps, falls, wrong = [], 0, [], []
        for number in range(0, 2 * len(abdomens), every):
            abdomen, other = abdomens[number // 2], abdomens[(number // 2 + 7) % len(abdomens)]
            course = list(COURSES)[number % len(COURSES)]
            samples, hearts_s = _scene(abdomen, other, course, number)
            output = abdomen.run(samples, model, all_leads)
            times_s = np.array([rate.time_s for rate in output.rates])
            shown = np.array([(rate.fetal_bpm, rate.second_bpm) for rate in output.rates], dtype=float).T
            fits = np.array([[is_right(times_s, bpm, heart_s) for heart_s in hearts_s] for bpm in shown])
            found.append(any(notice.kind == "two_hearts" for notice in output.notices))
            swaps += (swapped := sum(_unmarked_swaps(output, times_s, *trace) for trace in fits))
            wrong.append(100 * float(np.mean((np.isfinite(shown) & ~fits.any(axis=1)).any(axis=0))))
            fall: str | float = ""
            if "falls" in course:
                low = (times_s >= FALL_S[0]) & (times_s < FALL_S[1])
                falls.append(fall := 100 * float(fits[:, int("smaller" in course), low].any(axis=0).mean()))
            name = f"{abdomen.name} and {other.name}, {course}, {group}"
            rows.append((name, *100 * np.isfinite(shown).mean(axis=1), str(swapped), fall, wrong[-1]))
            cases.append(
                Case(name, output, hearts_s[0], 100 * swapped + 10 * wrong[-1] + 50 * (not found[-1]))
            )
        figures += [
            Figure(
                f"{group}: two hearts told, % of scenes",
                100 * float(np.mean(found)),
                87.5 if all_leads else None,
            ),
            Figure(f"{group}: unmarked swaps", swaps, most=0 if all_leads else None),
            Figure(
                f"{group}: a fall shown, % of its length", float(np.mean(falls)), 65 if all_leads else None
            ),
            Figure(f"{group}: a rate that is neither's, % of the time", float(np.mean(wrong))),
        ]
    columns = ("Scene", "First shown %", "Second shown %", "Unmarked swaps", "Fall shown %", "Wrong %")
    return Table("Twins, transplanted", columns, rows, figures, cases)


def _scene(abdomen: Abdomen, other: Abdomen, course: str, seed: int) -> tuple[Floats, list[Floats]]:
    rng, donor = np.random.default_rng(seed), abdomen.donor.lasting(DURATION_S)
    larger, smaller = COURSES[course]
    hearts_s = [
        rhythm_s(rng, larger, STOP_S if "stops" in course else DURATION_S),
        rhythm_s(rng, smaller, DURATION_S),
    ]
    beat = other.donor.beat * TWIN_SHARE * np.ptp(donor.beat) / np.ptp(other.donor.beat)
    return with_beats(donor.beating_at(hearts_s[0]), beat, hearts_s[1], donor.rate_hz), hearts_s


def _unmarked_swaps(output: EngineOutput, times_s: Floats, first: Flags, second: Flags) -> int:
    """In one trace, whose rows fit the first heart, the second, both or neither."""
    telling = np.flatnonzero(first != second)
    spells = np.split(telling, np.flatnonzero(np.diff(first[telling])) + 1)
    spells = [spell for spell in spells if len(spell) >= MIN_TELLING_ROWS]
    marks_s = np.array([notice.time_s for notice in output.notices if notice.kind == "heart_changed"])
    return sum(
        first[before[0]] != first[after[0]]
        and not np.any((marks_s >= times_s[before[-1]] - 2) & (marks_s <= times_s[after[0]] + 1))
        for before, after in pairwise(spells)
    )


def singletons(data: Path, model: Extractor, every: int = 1) -> Table:
    """A recording with more than eight leads is run on every third of them."""
    rows: list[tuple[str | float, ...]] = []
    totals = np.zeros(3, dtype=int)
    for folder in (data / name for name in SINGLETONS if (data / name).is_dir()):
        counts, paths = np.zeros(3, dtype=int), find_recordings([folder])[::every]
        for path in paths:
            leads = ",".join(map(str, range(1, 25, 3))) if folder.name == "ninfea" else None
            recording = open_recording(path, leads=leads)
            if recording.info.leads >= model.leads:
                kinds = {
                    one.kind for one in run_samples(recording.read(), recording.info.rate_hz, model).notices
                }
                counts += [kind in kinds for kind in ("two_hearts", "heart_changed", "interference")]
        rows.append((f"{folder.parent.name}/{folder.name}", str(len(paths)), *map(str, counts)))
        totals += counts
    figures = [
        Figure("Recordings with two_hearts", totals[0], most=0),
        Figure("Recordings with heart_changed", totals[1]),
        Figure("Recordings with interference", totals[2]),
    ]
    columns = ("Folder", "Recordings", "two_hearts", "heart_changed", "interference")
    return Table("Real singleton pregnancies", columns, rows, figures)
