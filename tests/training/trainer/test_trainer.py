import pickle
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass, field, replace
from itertools import islice

import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from tests.training.tiny import python, without_data, write_recipe  # noqa: E402
from training.feeds.feed import Folders, build_feed  # noqa: E402
from training.objectives import beats  # noqa: E402
from training.trainer import checkpoint as checkpoints  # noqa: E402
from training.trainer.checkpoint import CHECKPOINT, load_checkpoint, save_checkpoint  # noqa: E402
from training.trainer.loop import Trainer, untrained  # noqa: E402
from training.trainer.machine import Hardware, open_machine  # noqa: E402
from training.trainer.recipe import load_recipe  # noqa: E402
from training.trainer.run import resumed, train_in  # noqa: E402


@pytest.fixture(scope="module")
def recipe_path(tmp_path_factory):
    return write_recipe(tmp_path_factory.mktemp("recipe"))


@pytest.fixture(scope="module")
def recipe(recipe_path):
    return load_recipe(str(recipe_path))


@pytest.fixture(scope="module")
def feed(recipe):
    return build_feed(recipe, Folders())


@pytest.fixture(scope="module")
def machine():
    with open_machine() as machine:
        return machine


def trained(start, feed, machine, steps=None):
    trainer = Trainer(start, feed, machine)
    list(islice(trainer.steps(), steps))
    return trainer.checkpoint()


def same(first, second):
    return all(torch.equal(value.cpu(), second.weights[name].cpu()) for name, value in first.weights.items())


def test_it_learns_and_leaves_its_curves_and_its_time(recipe, feed, tmp_path):
    train_in(tmp_path, untrained(recipe.scheduled(steps=150)), feed)
    done = load_checkpoint(tmp_path / CHECKPOINT)
    losses = [row["mask"] + row["waveform"] for row in done.curve]
    assert sum(losses[-30:]) / 30 < 0.8 * sum(losses[:5]) / 5
    assert (done.step, done.trained_on, done.state) == (150, ["simulation"], {})
    assert done.cpu_s > 0
    assert (tmp_path / "loss.csv").read_text().startswith("step,mask,waveform\n1,")
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")


def test_the_seed_decides_everything(recipe, feed, machine):
    first, again, other = (trained(untrained(recipe.scheduled(seed=s)), feed, machine, 3) for s in (1, 1, 2))
    assert same(first, again)
    assert not same(first, other)


class Adversarial(beats.BeatsAndWaveform):
    """Two phases and a network of the objective's own, as a GAN has."""

    def __init__(self, recipe):
        super().__init__(recipe)
        self.critic = torch.nn.Conv1d(2, 1, 5)

    def phases(self, network):
        return {"network": list(network.parameters()), "critic": list(self.critic.parameters())}

    def losses(self, phase, network, batch):
        return {phase: (self.critic(network(batch["inputs"])) - float(phase == "network")).square().mean()}


def test_an_objective_with_phases_and_networks_of_its_own_resumes_exactly(
    recipe, feed, machine, tmp_path, monkeypatch
):
    monkeypatch.setattr(Adversarial, "__module__", beats.__name__)
    monkeypatch.setattr(beats, "Adversarial", Adversarial, raising=False)
    start = untrained(replace(recipe, objective={"kind": "beats.Adversarial"}))
    early, half = (trained(start, feed, machine, steps) for steps in (1, 6))
    assert not torch.equal(early.state["objective/critic.weight"], half.state["objective/critic.weight"])
    save_checkpoint(half, tmp_path / "half")
    assert same(trained(load_checkpoint(tmp_path / "half"), feed, machine), trained(start, feed, machine))


def test_a_killed_run_resumes_to_the_same_weights(recipe_path, recipe, feed, machine, tmp_path):
    # It saves after every step, so the kill most likely lands in the middle of a save.
    script = (
        "import training.trainer.run as run; run.SAVE_EVERY_S = 0;from training.__main__ import app; app()"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "train",
        str(recipe_path),
        "--out",
        str(tmp_path),
        "--steps",
        "60",
    ]
    with subprocess.Popen(command, env=without_data(), stderr=subprocess.DEVNULL) as child:
        while not ((tmp_path / CHECKPOINT).exists() and load_checkpoint(tmp_path / CHECKPOINT).step):
            assert child.poll() is None
            time.sleep(0.1)
        child.send_signal(signal.SIGKILL)
    start = untrained(recipe.scheduled(steps=60))
    left = resumed(start, tmp_path, feed)
    assert 0 < left.step < 60
    assert same(train_in(tmp_path, left, feed), trained(start, feed, machine))


def test_a_folder_with_another_run_is_not_overwritten(recipe, feed, tmp_path):
    train_in(tmp_path, untrained(recipe.scheduled(steps=1)), feed)
    with pytest.raises(FecgError, match="other settings"):
        resumed(untrained(recipe), tmp_path, feed)


def test_divergence_stops_the_run_before_it_spoils_the_checkpoint(recipe, feed, tmp_path):
    with pytest.raises(FecgError, match="diverged"):
        train_in(tmp_path, untrained(recipe.scheduled(learning_rate=1e30)), feed)
    assert all(value.isfinite().all() for value in load_checkpoint(tmp_path / CHECKPOINT).weights.values())


@dataclass(frozen=True)
class InTurn(Hardware):
    """Two processes played one after the other, for one step."""

    gradients: list = field(default_factory=list)

    def average(self, tensors):
        for tensor, other in zip(tensors, self.gradients or tensors, strict=True):
            tensor.copy_((tensor + other) / 2)
        self.gradients[:] = [tensor.clone() for tensor in tensors]


def test_two_processes_under_torchrun_average_the_gradients_of_different_batches(
    recipe_path, recipe, tmp_path
):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    launch = (
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    )
    train = "-m", "training", "train", recipe_path, "--out", tmp_path, "--steps", 1
    done = python(*launch, *train, GLOO_SOCKET_IFNAME="lo", CUDA_VISIBLE_DEVICES="")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(CHECKPOINT) == 1

    start = untrained(recipe.scheduled(steps=1))
    feed = build_feed(start.recipe, Folders())
    alone = Hardware(torch.device("cpu"), torch.cpu._is_avx512_bf16_supported())
    second = InTurn(alone.device, alone.bfloat16, rank=1, processes=2)
    trained(start, feed, second)
    together = load_checkpoint(tmp_path / CHECKPOINT)
    assert same(together, trained(start, feed, replace(second, rank=0)))
    assert not same(together, trained(start, feed, alone))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_a_pickle_is_refused_without_being_run(tmp_path):
    (tmp_path / "evil").write_bytes(pickle.dumps(Trap(tmp_path / "sprung")))
    with pytest.raises(FecgError, match="not a checkpoint"):
        load_checkpoint(tmp_path / "evil")
    assert not (tmp_path / "sprung").exists()


def test_a_checkpoint_that_is_newer_cut_short_or_of_another_network_is_refused(recipe, tmp_path, monkeypatch):
    start, path = untrained(recipe), tmp_path / "c"
    with pytest.raises(FecgError, match="do not fit"):
        replace(start, recipe=load_recipe("cunet")).network()
    with monkeypatch.context() as later:
        later.setattr(checkpoints, "FORMAT", 2)
        save_checkpoint(start, path)
    with pytest.raises(FecgError, match="format 2 needs a newer"):
        load_checkpoint(path)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(FecgError, match="damaged"):
        load_checkpoint(path)
