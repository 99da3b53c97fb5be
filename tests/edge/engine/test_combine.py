import numpy as np
import pytest

from edge import Reason
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.engine.streams import run_samples, run_wearer


def test_a_fetus_that_no_lead_shows_is_found_in_their_combination():
    wearer = Wearer(Scenario(24, noise_uv=1.5), 1)
    rng = np.random.default_rng(0)
    samples = wearer.render().samples
    samples += rng.normal(0, 90, (len(samples), 1)) * [1, 0.8, -1.1, 0.9]
    assert max(run_samples(samples[:, [lead]]).f1(wearer) for lead in range(4)) < 60
    assert run_samples(samples).f1(wearer) >= 98


@pytest.mark.parametrize("leads", [2, 3, 8])
def test_any_number_of_leads(leads):
    wearer = Wearer(Scenario(16, leads=leads), leads)
    assert run_wearer(wearer).f1(wearer) == 100


@pytest.mark.parametrize("from_s", [0, 14.1])
@pytest.mark.parametrize(
    ("fault", "state"),
    [("dead", "off"), ("railed", "off"), ("missing", "off"), ("noisy", "noisy"), ("twin", "good")],
)
def test_the_best_lead_fails(fault, state, from_s):
    wearer = Wearer(Scenario(26), 2)
    signals = wearer.render()
    samples, best, start = signals.samples, int(np.abs(signals.fetal).max(axis=0).argmax()), int(from_s * 500)
    samples[start:, best] = {
        "dead": 0,
        "railed": 187_500,
        "missing": np.nan,
        "noisy": np.random.default_rng(0).normal(0, 3000, len(samples) - start),
        "twin": samples[start:, best - 1],
    }[fault]
    output = run_samples(samples, cuts=[12_000])
    assert output.f1(wearer) >= 97
    assert output.shown() > 0.85
    assert output.wrong(wearer) == 0
    assert output.results[1].contact[best].state == state
    assert output.results[1].contact[best - 1].state == "good"


def test_the_fetus_turns():
    shown = []
    for seed in range(6):
        wearer = Wearer(Scenario(36, fetal_turn_s=16, noise_uv=5), seed)
        output = run_wearer(wearer)
        assert output.f1(wearer) >= 97
        assert output.wrong(wearer) == 0
        shown.append(output.shown(24, 35))
    # The first turns to show a wide QRS of another shape, which is doubted until the old one is forgotten.
    assert shown[0] > 0.3
    assert min(shown[1:]) > 0.95


def test_every_electrode_comes_off_and_goes_back_on():
    wearer = Wearer(Scenario(50, leads=2, loose=((0, 14, 36), (1, 14, 36))), 3)
    output = run_wearer(wearer)
    assert {rate.reason for rate in output.between(14, 36)} == {Reason.ELECTRODE_OFF}
    assert output.shown(42, 49) == 1
    assert output.wrong(wearer) == 0


def test_the_waveform_has_the_size_and_sign_of_the_strongest_lead():
    wearer = Wearer(Scenario(24), 4)
    fetal = wearer.render().fetal
    strongest = fetal[:, np.diff(fetal, axis=0).std(axis=0).argmax()]
    beats = np.round(wearer.fetal_beats_s[12:-4] * 500).astype(int)
    drawn = run_wearer(wearer).wave()
    found, true = (
        np.mean([wave[beat - 15 : beat + 15] for beat in beats], axis=0) for wave in (drawn, strongest)
    )
    assert np.std(found) == pytest.approx(np.std(true), rel=0.25)
    assert found @ true > 0
