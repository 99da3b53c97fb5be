import numpy as np
import pytest

torch = pytest.importorskip("torch")

from training.objectives import roi  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402


def losses(outputs, scalp, mask):
    objective = roi.RegionOfInterest(load_recipe("roinet-lite", "paper"))
    return objective.losses("network", lambda _: outputs, {"inputs": None, "scalp": scalp, "mask": mask})


def test_the_loss_is_the_papers():
    found_mask, found, scalp, mask = 0.05 + 0.9 * torch.rand(4, 3, 256, dtype=torch.float32)

    def term(error):
        return error.double().cosh().log().mean().item()

    cross = term(found_mask * scalp - mask * scalp) + term(mask * found - mask * scalp)
    expected = 0.1 * term(found - scalp) + 0.3 * term(found_mask - mask) + 0.6 * cross
    terms = losses(torch.stack([found_mask.logit(), found], 1), scalp, mask)
    assert sum(terms.values()).item() == pytest.approx(expected, rel=1e-4)


def test_a_mask_that_has_collapsed_to_zero_is_still_pulled_up_at_the_beats():
    outputs = torch.full((1, 2, 256), -60.0, requires_grad=True)
    mask = (torch.arange(256) == 100).float()[None]
    sum(losses(outputs, torch.zeros(1, 256), mask).values()).backward()
    assert outputs.grad[0, 0, 100] < -1e-3
    assert outputs.grad[0, 0, 99].abs() < 1e-9


def test_each_augmentation_is_of_its_kind_and_comes_half_the_time():
    random = np.random.default_rng(0)
    leads = random.standard_normal((3, 2000))
    kept, seen = leads.copy(), []
    for _ in range(300):
        changed = roi.augment(leads, random)
        whole = (changed != 0).all(axis=1)
        spectrum = np.abs(np.fft.rfft((changed - leads)[whole] * np.hanning(2000))).max(axis=0)
        hz = np.fft.rfftfreq(2000, 1 / 500)
        assert spectrum[(hz > 10) & (hz < 30)].max() < 0.1
        seen.append((spectrum[hz < 3].max() > 1, spectrum[hz > 35].max() > 1, not whole.all()))
    np.testing.assert_allclose(np.mean(seen, axis=0), 0.5, atol=0.08)
    np.testing.assert_array_equal(leads, kept)
