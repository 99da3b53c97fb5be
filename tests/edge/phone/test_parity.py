"""Python is the reference, and these tests hold the app's engine to it. `pytest -s` prints the figures.

To save time they take one lead of each Challenge record and a third of the textile recordings, in turn.
FECG_FULL_PARITY=1 takes them all.
"""

import os
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest

from edge import Engine
from edge.scoring import match_beats
from firmware_bridge.blocks import Block
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from firmware_bridge.simulation import Scenario, Wearer

FULL = bool(os.environ.get("FECG_FULL_PARITY"))
AGREE_S = 0.004
MIN_AGREEMENT = 99.0
MAX_F1_DIFFERENCE = 0.3
FOLLOWED_F1 = 70  # below this the beats are mostly noise, through which rounding picks another path
BORDERLINE_ROWS = 2  # one interval, whose verdict rounding may tip either way on another processor
ONE_LEAD = Scenario(duration_s=30, leads=1)


def run_both(port, info, blocks, with_traces=False):
    """What each push gave in the app, and in Python."""
    blocks = list(blocks)
    flags = [
        np.zeros(block.samples.shape, bool) if block.lead_off is None else block.lead_off for block in blocks
    ]
    sent = [
        (
            block.first_index,
            *([lead.tobytes() for lead in table.T] for table in (block.samples.astype("<f8"), off)),
        )
        for block, off in zip(blocks, flags, strict=True)
    ]
    port.begin(
        "engine",
        info={"rate_hz": info.rate_hz, "labels": info.labels, "unit": info.unit},
        blocks=sent,
        with_traces=with_traces,
    )
    try:
        engine = Engine(info, backend="onnx")
        reference = [asdict(results) for results in (*map(engine.push, blocks), engine.flush())]
    finally:
        ours = port.answer()
    return ours, reference


def gathered(parts, name):
    return [item for part in parts for item in part[name]]


def beats_s(parts, heart="fetal", reliable_only=True):
    beats = [beat for beat in gathered(parts, "beats") if beat["heart"] == heart]
    return np.array([beat["time_s"] for beat in beats if beat["reliable"] or not reliable_only])


def agreement(pairs, heart="fetal"):
    """The percentage of either side's reliable beats that the other has too, and how many there are."""
    agreeing = total = 0
    for pair in pairs:
        ours, theirs = (beats_s(parts, heart) for parts in pair)
        close = np.abs(ours[:, None] - theirs) <= AGREE_S
        agreeing += min(close.any(axis=0).sum(), close.any(axis=1).sum())
        total += max(len(ours), len(theirs))
    return 100 * agreeing / total, total


def check(name, cases):
    """`cases` are (both results, the reference beats, the duration)."""
    pairs = [pair for pair, _, _ in cases]
    scores = [
        [match_beats(beats_s(parts, reliable_only=False), true_s, duration_s).f1 for parts in pair]
        for pair, true_s, duration_s in cases
    ]
    (ours, theirs), (percent, count) = np.mean(scores, axis=0), agreement(pairs)
    print(f"\n{name}: {percent:.2f} % of {count} reliable beats agree; F1 {ours:.2f}, in Python {theirs:.2f}")
    assert count > 20 * len(cases)
    assert percent >= MIN_AGREEMENT
    assert agreement(pairs, "maternal")[0] >= MIN_AGREEMENT
    followed = np.array([pair for pair in scores if max(pair) >= FOLLOWED_F1])
    assert len(followed) > len(scores) / 2
    assert abs(np.mean(followed[:, 0] - followed[:, 1])) <= MAX_F1_DIFFERENCE


def test_simulation(port):
    changes = [
        {"rate_hz": 512, "fetal_bpm": ((0, 150), (12, 150), (20, 70), (30, 130))},
        {"rate_hz": 200, "maternal_bpm": 120},
        {"rate_hz": 250, "fetal_ectopics": 0.05, "maternal_ectopics": 0.05},
        {"rate_hz": 497.86, "motion": ((14, 18),), "mains_hz": 60},
        {"rate_hz": 1000, "loose": ((0, 15, 19),)},
        {"fetal_bpm": 215, "noise_uv": 5},
        {"fetal_stop_s": 18},
        {"fetal_bpm": 82, "maternal_bpm": 80},
        {"fetal_bpm": ((15, 140), (15.01, 290))},
        {"fetal_bpm": 42},
        {"fetal_pattern": "4:3 block"},
        {"fetal_pattern": "bigeminy", "wide_ectopics": True},
        {"fetal_uv": 70, "maternal_uv": 45, "noise_uv": 1.5},
    ]
    wearers = [Wearer(replace(ONE_LEAD, **change), seed) for seed, change in enumerate(changes)]
    cases = [(run_both(port, one.info, one), one.fetal_beats_s, 30) for one in wearers]
    check("simulation", cases)
    rows = [
        row for pair, _, _ in cases for row in zip(*(gathered(side, "rates") for side in pair), strict=True)
    ]
    assert sum(theirs["irregular"] for _, theirs in rows) > 100
    assert np.mean([ours["irregular"] == theirs["irregular"] for ours, theirs in rows]) >= 0.99
    assert (
        np.mean([abs((ours["fetal_bpm"] or 0) - (theirs["fetal_bpm"] or 0)) < 0.5 for ours, theirs in rows])
        >= 0.99
    )


def test_the_challenge_records(port, data):
    cases = []
    for number, path in enumerate(sorted((data / "test" / "cinc2013").glob("*.hea"))):
        for lead in range(4) if FULL else [number % 4]:
            recording = open_recording(path, leads=str(lead + 1))
            true_s = read_beats(find_beats(path), recording)
            cases.append((run_both(port, recording.info, recording), true_s, recording.duration_s))
    check(f"cinc2013, {len(cases)} leads", cases)


def test_it_is_as_silent_on_adults_in_textile_electrodes(port, data):
    rows = []
    for path in sorted((data / "test" / "textile").glob("*.csv"))[:: 1 if FULL else 3]:
        recording = open_recording(path)
        pair = run_both(port, recording.info, recording)
        rows += zip(*(gathered(parts, "rates") for parts in pair), strict=True)
    ours, theirs = (sum(row[side]["fetal_bpm"] is not None for row in rows) for side in (0, 1))
    print(f"\ntextile: a fetal rate in {ours} of {len(rows)} rows, in Python {theirs}")
    assert len(rows) > 1000
    assert ours <= theirs + BORDERLINE_ROWS
    assert np.mean([one["reason"] == other["reason"] for one, other in rows]) >= 0.99


def damaged(wearer):
    """Blocks of uneven size, with lost packets, an outage, missing samples, a rail and a large offset."""
    signals = wearer.render()
    samples, rate = signals.samples + 100_000, round(wearer.info.rate_hz)
    samples[12 * rate : 12 * rate + 3] = np.nan
    samples[44 * rate : 46 * rate] = 187_500
    edges = np.unique(
        np.r_[0, np.random.default_rng(0).integers(0, len(samples), 600), len(samples)]
    ).tolist()
    for number, (start, stop) in enumerate(pairwise(edges)):
        if number % 90 != 89 and not 22 * rate < start < 26 * rate:
            yield Block(start, samples[start:stop], signals.lead_off[start:stop])


def test_every_output_matches_through_gaps_and_faults(port):
    wearer = Wearer(replace(ONE_LEAD, duration_s=60, rate_hz=512, loose=((0, 34, 37),)), seed=1)
    ours, theirs = run_both(port, wearer.info, damaged(wearer), with_traces=True)
    assert [len(part["rates"]) for part in ours] == [len(part["rates"]) for part in theirs]
    assert agreement([(ours, theirs)])[0] >= MIN_AGREEMENT

    def share_alike(name, field, **tolerance):
        values = [np.hstack([item[field] for item in gathered(parts, name)]) for parts in (ours, theirs)]
        if not tolerance:
            return np.mean(values[0] == values[1])
        return np.mean(np.isclose(*(side.astype(float) for side in values), equal_nan=True, **tolerance))

    assert {"link_lost", "electrode_off", None} <= {rate["reason"] for rate in gathered(ours, "rates")}
    assert share_alike("rates", "reason") >= 0.99
    assert share_alike("rates", "fetal_bpm", atol=0.5) >= 0.99
    assert share_alike("rates", "maternal_bpm", atol=0.5) >= 0.99
    assert share_alike("rates", "quality", atol=0.02) >= 0.99
    assert share_alike("contact", "state") == 1
    assert share_alike("contact", "quality", atol=0.01) == 1
    assert share_alike("traces", "abdominal", atol=0.001) == 1
    assert share_alike("traces", "fetal", atol=0.5) >= 0.99
    assert share_alike("traces", "heard") >= 0.99
    assert share_alike("traces", "residual", atol=0.01) >= 0.99
    one, other = (
        next(filter(None, [part["average_beat"] for part in parts[::-1]])) for parts in (ours, theirs)
    )
    assert one["samples"] == pytest.approx(other["samples"], abs=0.5)
    assert one["qrs_width_ms"] == other["qrs_width_ms"]


@pytest.mark.parametrize(
    "samples", [np.zeros(0), np.zeros(7000), np.full(7000, np.nan), np.arange(300.0)], ids=len
)
def test_nothing_flat_or_too_short_gives_the_same_rows_and_no_rate(port, samples):
    ours, theirs = run_both(port, Wearer(ONE_LEAD).info, [Block(0, samples[:, None])])
    assert gathered(ours, "rates") == gathered(theirs, "rates")
    assert not len(beats_s(ours))
