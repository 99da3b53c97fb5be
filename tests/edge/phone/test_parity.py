"""Python is the reference, and these tests hold the app's engine to it. `pytest -s` prints the figures.

To save time they take a few of the recordings and transplants. FECG_FULL_PARITY=1 takes them all.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from firmware_bridge.simulation import Scenario, Wearer, noise
from tests.edge.phone.parity import (
    FULL,
    MIN_AGREEMENT,
    agreement,
    beats_s,
    check,
    column,
    gathered,
    run_both,
    share_alike,
)
from tests.edge.phone.port import PortError
from training.data.transplant import Donor
from training.evaluation import transplants

BORDERLINE_ROWS = 2  # one interval, whose verdict rounding may tip either way on another processor
ONE_LEAD = Scenario(duration_s=30, leads=1)
RHYTHMS = {name: rhythm for group in transplants.GROUPS.values() for name, rhythm in group.rhythms.items()}
TELLING_RHYTHMS = ("140, then 70", "3:2 block")


def run_samples(port, samples, rate_hz, calibrated=True):
    info = StreamInfo(rate_hz, tuple(f"ch{lead}" for lead in range(samples.shape[1])), calibrated)
    return run_both(port, info, [Block(0, samples)])


def check_simulated(port, name, changes):
    wearers = [Wearer(replace(ONE_LEAD, **change), seed) for seed, change in enumerate(changes)]
    return check(name, [(run_both(port, one.info, one), one.fetal_beats_s, 30) for one in wearers])


def check_rates(pairs):
    assert share_alike(pairs, "rates", "irregular") >= 0.99
    assert share_alike(pairs, "rates", "fetal_bpm", atol=0.5) >= 0.99


def check_silence(name, pairs, least_rows):
    ours, theirs = ([row for pair in pairs for row in gathered(pair[side], "rates")] for side in (0, 1))
    shown, allowed = (sum(row["fetal_bpm"] is not None for row in rows) for rows in (ours, theirs))
    print(f"\n{name}: a fetal rate in {shown} of {len(ours)} rows, in Python {allowed}")
    assert len(ours) > least_rows
    assert shown <= allowed + BORDERLINE_ROWS
    assert share_alike(pairs, "rates", "reason") >= 0.99


def challenge_record(data, name):
    path = data / "test" / "cinc2013" / f"{name}.hea"
    recording = open_recording(path)
    return recording.read(), recording.info.rate_hz, read_beats(find_beats(path), recording)


def test_simulation_on_one_lead(port):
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
    pairs = check_simulated(port, "simulation, one lead", changes)
    assert sum(column(theirs, "rates", "irregular").sum() for _, theirs in pairs) > 100
    check_rates(pairs)


def test_simulation_on_several_leads(port):
    changes = [
        {"leads": 4, "fetal_turn_s": 16, "fetal_uv": 10},
        {"leads": 4, "fetal_uv": 70, "maternal_uv": 45, "noise_uv": 1.5},
        {"leads": 8, "rate_hz": 250, "fetal_uv": 8, "motion": ((16, 20),)},
        {"leads": 8, "rate_hz": 497.86, "fetal_stop_s": 22, "loose": ((0, 0, 14), (5, 12, 18))},
    ]
    check_rates(check_simulated(port, "simulation, four and eight leads", changes))


@pytest.mark.parametrize(("leads", "every"), [(1, 9), (4, 18)], ids=["one lead", "four leads"])
def test_the_challenge_records(port, data, leads, every):
    cases = []
    for number, path in enumerate(
        sorted((data / "test" / "cinc2013").glob("*.hea"))[:: 1 if FULL else every]
    ):
        samples, rate_hz, true_s = challenge_record(data, path.stem)
        choices = np.hsplit(samples, 4 // leads)
        for chosen in choices if FULL else [choices[number % len(choices)]]:
            cases.append((run_samples(port, chosen, rate_hz), true_s, len(samples) / rate_hz))
    check(f"cinc2013, {leads} of 4 leads", cases)


def test_eight_real_leads(port, data):
    recordings = [open_recording(path) for path in sorted((data / "test" / "antenatal").glob("tokarev*.hea"))]
    pairs = [run_both(port, one.info, one) for one in recordings[0 if FULL else -1 :] if one.info.leads == 8]
    percent, count = agreement(pairs)
    print(f"\nantenatal, eight leads, {len(pairs)} cases: {percent:.2f} % of {count} reliable beats agree")
    assert count > 20 * len(pairs)
    assert percent >= MIN_AGREEMENT
    assert agreement(pairs, "maternal")[0] >= MIN_AGREEMENT


def test_transplanted_rhythms(port, data):
    cases, donors = [], list(transplants.DONORS)
    for number, (name, (bpm, pattern)) in enumerate(RHYTHMS.items()):
        if FULL or name in TELLING_RHYTHMS:
            donor = Donor.of(*challenge_record(data, donors[number % len(donors)]))
            true_s = transplants._beats_s(np.random.default_rng(number), bpm, donor.duration_s, pattern)
            cases.append(
                (run_samples(port, donor.beating_at(true_s), donor.rate_hz), true_s, donor.duration_s)
            )
    assert len(cases) >= len(TELLING_RHYTHMS)
    check_rates(check("transplanted rhythms, four leads", cases))


def test_it_is_as_silent_on_several_leads_with_no_fetus(port, data):
    donors = [
        Donor.of(*challenge_record(data, name)) for name in list(transplants.DONORS)[: None if FULL else 1]
    ]
    pairs = [run_samples(port, donor.emptied, donor.rate_hz) for donor in donors]
    wearer = Wearer(replace(ONE_LEAD, leads=8, fetal_bpm=None))
    check_silence("no fetus, four and eight leads", [*pairs, run_both(port, wearer.info, wearer)], 300)


def test_it_is_as_silent_on_adults_in_textile_electrodes(port, data):
    recordings = map(open_recording, sorted((data / "test" / "textile").glob("*.csv"))[:: 1 if FULL else 15])
    check_silence("textile", [run_both(port, recording.info, recording) for recording in recordings], 300)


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


@pytest.mark.parametrize(("leads", "residual_uv"), [(1, 0.01), (4, 0.5)])
def test_every_output_matches_through_gaps_and_faults(port, leads, residual_uv):
    """On several leads the residual follows the weights, which move when rounding moves a beat."""
    loose = ((0, 34, 37), (leads - 1, 49, 58))[:leads]
    wearer = Wearer(replace(ONE_LEAD, duration_s=63.3, leads=leads, rate_hz=512, loose=loose), seed=1)
    ours, theirs = run_both(port, wearer.info, damaged(wearer), with_traces=True)
    for name in ("rates", "lead_figures", "uterine"):
        assert [len(part[name]) for part in ours] == [len(part[name]) for part in theirs]
    assert agreement([(ours, theirs)])[0] >= MIN_AGREEMENT

    alike = partial(share_alike, [(ours, theirs)])
    assert {"link_lost", "electrode_off", None} <= set(column(ours, "rates", "reason"))
    assert alike("rates", "reason") >= 0.99
    assert alike("rates", "fetal_bpm", atol=0.5) >= 0.99
    assert alike("rates", "maternal_bpm", atol=0.5) >= 0.99
    assert alike("rates", "quality", atol=0.02) >= 0.99
    assert alike("contact", "state") == 1
    assert alike("contact", "quality", atol=0.01) == 1
    assert alike("traces", "abdominal", atol=0.001) == 1
    assert alike("traces", "fetal", atol=0.5) >= 0.99
    assert alike("traces", "heard") >= 0.99
    assert alike("traces", "residual", atol=residual_uv) >= 0.99
    for field in ("time_s", "lead", "state"):
        assert alike("lead_figures", field) == 1
    for field in ("fetal_uv", "maternal_uv", "noise_uv", "mains_uv"):
        assert any(column(theirs, "lead_figures", field))
        assert alike("lead_figures", field, rtol=0.03) == 1
    assert alike("lead_figures", "weight", atol=0.03) == 1
    one, other = (
        next(filter(None, [part["average_beat"] for part in parts[::-1]])) for parts in (ours, theirs)
    )
    assert one["samples"] == pytest.approx(other["samples"], abs=0.5)
    assert one["qrs_width_ms"] == other["qrs_width_ms"]


def test_the_reasons_match_after_loose_electrodes_that_are_not_flagged(port):
    wearer = Wearer(Scenario(44, leads=2, loose=((0, 18, 30), (1, 18, 30))), seed=1)
    pair = run_samples(port, wearer.render().samples, wearer.info.rate_hz)
    assert {"poor_contact", "uncertain_beats"} <= set(column(pair[0], "rates", "reason"))
    assert share_alike([pair], "rates", "reason") >= 0.95


def test_a_beat_that_a_lost_packet_hides_is_no_dropped_beat(port):
    wearer = Wearer(Scenario(40), seed=0)
    samples = wearer.render().samples
    for beat_s in wearer.fetal_beats_s[30::20]:
        samples[round(500 * beat_s) - 12 :][:24] = np.nan
    pair = run_samples(port, samples, 500)
    assert not column(pair[0], "rates", "irregular").any()
    assert share_alike([pair], "rates", "fetal_bpm", atol=0.5) >= 0.95


def in_labour(duration_s, leads, **changes):
    """Samples at 200 Hz, with drift, and a burst in the uterus's bands every 200 s from 150 s on."""
    samples = Wearer(Scenario(duration_s, leads, rate_hz=200, **changes), seed=2).render().samples
    times_s = np.arange(len(samples)) / 200
    tones = np.sin(2 * np.pi * 0.18 * times_s) + np.sin(2 * np.pi * 0.55 * times_s)
    bursts = 40 * tones * np.exp(-0.5 * (((times_s - 50) % 200 - 100) / 18) ** 2)
    drift = 5 * noise.band(np.random.default_rng(0), len(samples), 200, 0.01, 0.4)
    return samples + np.outer(bursts + drift, np.linspace(1, 0.6, leads))


def test_uterine_activity_and_contractions(port):
    samples = in_labour(900 if FULL else 260, 2, motion=((20, 35),))
    samples[50 * 200 : 53 * 200] = samples[90 * 200 : 105 * 200, 1] = np.nan
    ours, theirs = pair = run_samples(port, samples, 200)
    assert 0.5 < np.isfinite(column(theirs, "uterine", "activity").astype(float)).mean() < 0.95
    assert share_alike([pair], "uterine", "time_s") == 1
    assert share_alike([pair], "uterine", "activity", atol=0.01) == 1
    assert gathered(ours, "contractions") == gathered(theirs, "contractions") != []


def test_counts_from_which_the_uterus_was_filtered_give_no_activity(port):
    filtered = sosfilt(butter(2, 0.7, "highpass", fs=200, output="sos"), in_labour(70, 1), axis=0)
    for parts in run_samples(port, filtered + 2048, 200, calibrated=False):
        assert list(column(parts, "uterine", "activity")) == [None] * 70


@pytest.mark.parametrize("leads", [1, 4])
@pytest.mark.parametrize(
    "samples", [np.zeros(0), np.zeros(7000), np.full(7000, np.nan), np.arange(300.0)], ids=len
)
def test_nothing_flat_or_too_short_gives_the_same_rows_and_no_rate(port, samples, leads):
    ours, theirs = run_samples(port, np.outer(samples, np.ones(leads)), 500)
    for name in ("rates", "lead_figures", "uterine"):
        assert gathered(ours, name) == gathered(theirs, name)
    assert not len(beats_s(ours))


def test_leads_that_are_copies_or_dead_are_followed_alike(port):
    wearer = Wearer(replace(ONE_LEAD, duration_s=20))
    pair = run_samples(port, wearer.render().samples * [0, 1, 1, -2], 500)
    check("copies of a lead", [(pair, wearer.fetal_beats_s, 20)])


def test_too_many_leads_are_refused(port):
    with pytest.raises(PortError, match="has 9 leads, and the app takes up to 8"):
        port.ask("engine", info={"rate_hz": 500, "labels": list("abcdefghi"), "unit": "uV"}, blocks=[])
