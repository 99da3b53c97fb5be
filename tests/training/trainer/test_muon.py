import pytest

torch = pytest.importorskip("torch")

from training.trainer.muon import Muon  # noqa: E402


@pytest.mark.parametrize("shape", [(16, 8, 1, 3), (32, 8, 1, 1)])
def test_kernels_move_as_in_torch_s_muon_and_the_rest_as_in_adamw(shape):
    torch.manual_seed(0)
    kernel, bias = torch.zeros(shape).to(memory_format=torch.channels_last), torch.zeros(shape[0])
    matrix, vector = kernel.flatten(1).clone(), bias.clone()
    settings = {"lr": 0.1, "weight_decay": 0.1}
    optimisers = (
        Muon([kernel, bias], **settings),
        torch.optim.Muon([matrix], adjust_lr_fn="match_rms_adamw", **settings),
        torch.optim.AdamW([vector], **settings),
    )
    for _ in range(3):
        kernel.grad, bias.grad = torch.randn_like(kernel), torch.randn_like(bias)
        matrix.grad, vector.grad = kernel.grad.flatten(1).clone(), bias.grad.clone()
        for optimiser in optimisers:
            optimiser.step()
    assert (kernel.flatten(1) - matrix).norm() < 0.08 * matrix.norm()  # torch's works in bfloat16
    torch.testing.assert_close(bias, vector)
