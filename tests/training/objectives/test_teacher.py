from dataclasses import replace

import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from tests.training.tiny import write_recipe  # noqa: E402
from training.objectives.beats import BeatsAndWaveform  # noqa: E402
from training.objectives.objective import Objective  # noqa: E402
from training.objectives.teacher import unexplained_share  # noqa: E402
from training.trainer.checkpoint import build_network  # noqa: E402
from training.trainer.recipe import build_part, load_recipe  # noqa: E402


@pytest.fixture
def recipe(tmp_path):
    return load_recipe(str(write_recipe(tmp_path)))


@pytest.fixture
def batch():
    torch.manual_seed(0)
    return {"inputs": torch.randn(2, 2, 512), "mask": torch.zeros(2, 512), "fetal_asinh": torch.ones(2, 512)}


def test_a_hint_is_met_by_any_mixture_of_the_features_at_any_coarser_step():
    torch.manual_seed(0)
    taught = torch.randn(8, 4, 1, 125)
    mixed = torch.einsum("oc,bchw->bohw", torch.randn(12, 4), taught) + 3
    assert unexplained_share(mixed, taught) < 0.01
    assert unexplained_share(mixed[..., ::2], taught) < 0.01
    assert unexplained_share(taught[:, :2], taught) == pytest.approx(0.5, abs=0.05)
    assert unexplained_share(torch.zeros_like(mixed), taught) == pytest.approx(1)


def test_the_teacher_s_share_of_the_targets_is_its_own_output_and_it_does_not_change(recipe, batch):
    objective = BeatsAndWaveform(recipe, teacher={"model": "roinet-edge", "share": 0.75}).train()
    before = {name: value.clone() for name, value in objective.state_dict().items()}
    student = build_network(recipe).eval()  # without dropout
    found = objective.losses("network", student, batch)
    logits, waveform = objective.teacher(batch["inputs"]).unbind(1)
    mixed = batch | {"mask": 0.75 * logits.sigmoid(), "fetal_asinh": 0.25 + 0.75 * waveform}
    torch.testing.assert_close(found, BeatsAndWaveform(recipe).losses("network", student, mixed))
    torch.testing.assert_close(objective.state_dict(), before)


def test_a_hint_trains_the_layers_up_to_the_one_that_it_names(recipe, batch):
    objective = BeatsAndWaveform(recipe, teacher={"model": "roinet-edge", "hint": ["encoder.1", "bottom"]})
    student = build_network(recipe)
    objective.losses("network", student, batch)["hint"].backward()
    assert [next(block.parameters()).grad is not None for block in student.encoder] == [True, True, False]


@pytest.mark.parametrize(
    ("teacher", "message"),
    [
        ({"model": "dpss"}, "must have the student's leads, inputs and outputs"),
        ({"model": "nobody"}, "neither a checkpoint nor a network"),
        ({"model": "roinet-edge", "share": 2}, "share is from 0 to 1"),
        ({"model": "roinet-edge", "hint": ["encoder.7", "bottom"]}, "'encoder.7', which is no layer"),
    ],
)
def test_a_teacher_that_does_not_fit_is_refused(recipe, batch, teacher, message):
    with pytest.raises(FecgError, match=message):
        build_part("training.objectives", recipe.objective | {"teacher": teacher}, Objective, recipe).losses(
            "network", build_network(recipe), batch
        )


def test_fine_tuning_leaves_the_teacher_out(recipe):
    taught = replace(recipe, objective=recipe.objective | {"teacher": {"model": "roinet-edge"}})
    assert taught.for_fine_tuning().objective == recipe.objective
