"""CycleGAN's losses and data."""

from dataclasses import replace

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from training.data.labour import labour_paths, load_annotated  # noqa: E402
from training.data.library import Library  # noqa: E402
from training.evaluation.metrics import spectral_correlation  # noqa: E402
from training.feeds.feed import Folders, build_feed  # noqa: E402
from training.objectives.adversarial import GENERATOR  # noqa: E402
from training.objectives.cycle import Cycle, shape_losses  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402


def tone(cycles, shift=0.0):
    return torch.sin(2 * np.pi * cycles * torch.arange(200) / 200 + shift)[None, None]


def losses(made, true):
    return [loss.item() for loss in shape_losses(made, true, tone(3) + tone(9)).values()]


def test_each_loss_sees_its_own_fault():
    assert losses(tone(3), tone(3)) == pytest.approx([0, 0, 0], abs=1e-5)
    assert losses(tone(3, np.pi / 3), tone(3)) == pytest.approx([0, 0.5, 0], abs=1e-5)
    assert losses(2 * tone(3), tone(3)) == pytest.approx([0, 0, 3], abs=1e-5)
    metric = spectral_correlation(*(x[0, 0].numpy() for x in (tone(9), tone(3), tone(3) + tone(9))))
    assert losses(tone(9), tone(3)) == pytest.approx([1 - metric / 100, 1, 0], abs=1e-4)
    assert losses(tone(9), 0 * tone(3)) == [0, 0, 0]


class Gain(torch.nn.Module):
    def __init__(self, gain):
        super().__init__()
        self.gain = gain

    def forward(self, x):
        return self.gain * x


def test_the_terms_have_the_papers_weights_in_both_directions(monkeypatch):
    ones = dict.fromkeys(("spectral", "temporal", "power"), torch.tensor(1.0))
    monkeypatch.setattr("training.objectives.cycle.shape_losses", lambda *_: ones)
    objective = Cycle(replace(load_recipe("cyclegan", "paper"), leads=1))
    objective.backward, batch = (
        Gain(1.0),
        {"inputs": torch.full((2, 1, 64), 8.0), "scalp_peak": torch.ones(2, 64)},
    )
    terms = objective.losses(GENERATOR, Gain(1 / 8), batch)
    assert [terms[name].item() for name in (*ones, "cycle")] == [2 * 2, 2 * 4, 2 * 1, 0]
    assert objective.losses(GENERATOR, Gain(1 / 16), batch)["cycle"].item() == 2 * 0.5


def windows(variant, folders):
    recipe = load_recipe("cyclegan", variant)
    return build_feed(replace(recipe, data=recipe.data | {"scenes": 12}), folders).batch(0, 24)


def assert_upright_on_the_beats(batch):
    assert batch.lead.shape == batch.residual.shape == (24, 4, 2000)
    present = batch.mask[:, 0].max(axis=1) > 0.5
    assert not batch.fetal[~present].any()
    at_the_top = batch.mask[present, 0, batch.fetal[present, 0].argmax(axis=1)]
    assert np.median(at_the_top) > 0.9


def test_simulated_scalp_leads_are_upright_on_the_beats():
    assert_upright_on_the_beats(windows("device", Folders()))


@pytest.mark.parametrize("variant", ["paper", "device"])
def test_real_scalp_leads_are_upright_on_the_beats(variant, data, monkeypatch):
    one_record = Library((load_annotated(labour_paths(data)["r01"]),))
    monkeypatch.setattr("training.feeds.scalp.load_library", lambda *_: one_record)
    monkeypatch.setattr("training.data.belts.LABOUR", 1.0)
    assert_upright_on_the_beats(windows(variant, Folders(data)))


def test_data_without_a_scalp_lead_is_refused(tmp_path):
    with pytest.raises(FecgError, match="scalp lead"):
        windows("device", Folders(own=tmp_path))
    with pytest.raises(FecgError, match="FECG_DATA"):
        windows("paper", Folders())
