"""DPSS's loss and augmentations."""

from dataclasses import astuple, replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from training.evaluation import metrics  # noqa: E402
from training.networks.dpss import DPSS  # noqa: E402
from training.objectives.adversarial import GENERATOR, fooling_loss, telling_loss  # noqa: E402
from training.objectives.augmentations import augmented, crop, jitter, mask_bins  # noqa: E402
from training.objectives.separation import Separation, best_order, si_snr_db  # noqa: E402
from training.simulated import unseen_windows  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402


@pytest.fixture
def parts():
    """Lead, residual, fetal, maternal and mask."""
    fetal, maternal = np.random.default_rng(0).standard_normal((2, 2000)) * [[1], [10]]
    return np.array([fetal + maternal, fetal, fetal, maternal, np.ones(2000)])


def test_the_loss_is_the_metric_and_ignores_an_absent_heart(parts):
    true = torch.tensor(parts[2])
    found = (3 * true + torch.tensor(parts[3]) / 5).requires_grad_()
    assert si_snr_db(found, true).item() == pytest.approx(
        metrics.si_snr_db(found.detach().numpy(), parts[2]), abs=0.1
    )
    si_snr_db(found, 0 * true).backward()
    assert not found.grad.any()


def test_the_least_squares_gan_wants_1_for_real_and_0_for_made():
    real, made = torch.tensor([0.8]), torch.tensor([0.3])
    assert telling_loss(lambda x: x, real, made).item() == pytest.approx(0.2**2 + 0.3**2)
    assert fooling_loss(lambda x: x, made).item() == pytest.approx(0.7**2)


@pytest.mark.parametrize("swap", [False, True])
def test_whatever_order_and_size_training_finds_the_fetus_is_deployed_first(swap, monkeypatch):
    torch.manual_seed(0)
    monkeypatch.setattr("training.objectives.separation.RUNNING_DECAY", 0.0)
    hearts = torch.randn(2, 2, 100)
    sources = hearts * torch.tensor([[-5.0], [0.1]])
    sources = sources.flip(1) if swap else sources
    assert best_order(sources, hearts)[1] == swap

    network = DPSS(width=2, hidden=2)
    network.stages = lambda inputs: (inputs, sources)
    lead = hearts.sum(1, keepdim=True)
    batch = {"inputs": lead, "clean": lead, "fetal": hearts[:, 0], "maternal": hearts[:, 1]}
    terms = Separation(load_recipe("dpss", "paper")).losses(GENERATOR, network, batch)
    assert terms["si-snr"].item() == pytest.approx(0, abs=0.1)
    torch.testing.assert_close(network(lead), hearts)


def test_without_noise_the_denoisers_target_is_its_input():
    batch = unseen_windows(2)
    quiet = replace(batch, lead=batch.fetal + batch.maternal, residual=batch.fetal + 0.1 * batch.maternal)
    arrays = Separation(load_recipe("dpss"), augment=0).prepare(quiet, np.random.default_rng(0))
    np.testing.assert_allclose(arrays["clean"].clip(-8, 8), arrays["inputs"], atol=1e-3)


def test_jitter_adds_the_same_noise_3_db_under_the_fetus_to_both_inputs(parts):
    added = jitter(parts, np.random.default_rng(1)) - parts
    assert added[0].var() == pytest.approx(0.5, rel=0.1)
    np.testing.assert_allclose(added[0], added[1], atol=1e-9)
    assert not added[2:].any()


def test_cropping_keeps_the_middle_and_pads_with_noise_at_10_db(parts):
    cropped = crop(parts, np.random.default_rng(1))
    kept = cropped[4] == 1
    assert kept[1000] and abs(np.flatnonzero(kept).mean() - 1000) < 1
    np.testing.assert_array_equal(cropped[:, kept], parts[:, kept])
    assert cropped[0, ~kept].var() == pytest.approx(0.1 * parts[0].var(), rel=0.2)
    assert not cropped[2:, ~kept].any()


def test_masking_takes_from_under_50_hz_and_the_hearts_still_add_up(parts):
    masked = mask_bins(parts, np.random.default_rng(1))
    taken = np.abs(np.fft.rfft(masked[0] - parts[0])) ** 2
    assert 0 < 100 * taken[np.fft.rfftfreq(2000, 1 / 500) > 65].sum() < taken.sum()
    np.testing.assert_allclose(masked[0], masked[2] + masked[3], atol=1e-4)


@pytest.mark.parametrize("share", [0, 1])
def test_the_share_decides_how_many_windows_are_augmented(share):
    batch = unseen_windows(3)
    changed = np.array(astuple(augmented(batch, np.random.default_rng(0), share))) != np.array(astuple(batch))
    assert changed.any(axis=(0, 2, 3)).tolist() == [bool(share)] * 3
