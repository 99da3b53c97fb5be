"""The training loop. All randomness follows from the seed and the step, so a resumed run repeats exactly."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn

from boards.errors import FecgError
from edge.models.extractor import WINDOW
from training.feeds.feed import Feed
from training.objectives.objective import Objective
from training.trainer.checkpoint import Checkpoint, build_network, under
from training.trainer.machine import Hardware
from training.trainer.muon import Muon
from training.trainer.recipe import Recipe, Schedule, build_part

CURVE_ROWS = 100
FINAL_RATE = 0.01  # of the peak learning rate


def untrained(recipe: Recipe) -> Checkpoint:
    torch.manual_seed(recipe.training.seed)
    network = build_network(recipe).eval()
    inputs, outputs = len(recipe.inputs) * recipe.leads, len(recipe.outputs)
    try:
        with torch.no_grad(), recipe.blamed():
            output = network(torch.zeros(1, inputs, WINDOW))
        fits = isinstance(output, Tensor) and output.shape == (1, outputs, WINDOW)
    except RuntimeError:
        fits = False
    if not fits:
        raise FecgError(
            f"{recipe.name}: the recipe's network must map {inputs} input channels to {outputs} output(s)"
        )
    if not any(parameter.requires_grad for parameter in network.parameters()):
        raise FecgError(f"{recipe.name}: the recipe's network has no parameters to train")
    return Checkpoint(recipe, network.state_dict())


def restarted(checkpoint: Checkpoint, recipe: Recipe) -> Checkpoint:
    """These weights at the start of another schedule."""
    start_sha256 = checkpoint.weights_sha256()
    return replace(checkpoint, recipe=recipe, step=0, curve=[], state={}, start_sha256=start_sha256)


def borrowed(sibling: Checkpoint, recipe: Recipe) -> Checkpoint:
    """A new network that starts with every layer that it has in common with a trained one."""
    fresh = untrained(recipe).weights
    common = {
        name: w for name, w in sibling.weights.items() if name in fresh and w.shape == fresh[name].shape
    }
    if 2 * len(common) < len(fresh) or sibling.recipe.inputs != recipe.inputs:
        raise FecgError(f"{recipe.name} has too little in common with {sibling.recipe.name} to start from it")
    return replace(restarted(sibling, recipe), weights=fresh | common, unpruned_parameters=None)


def learning_rate(schedule: Schedule, step: int) -> float:
    rise = min(1.0, (step + 1) / max(1.0, schedule.warm_up * schedule.steps))
    fall = 0.5 + 0.5 * math.cos(math.pi * step / schedule.steps)
    return schedule.learning_rate * rise * max(fall, FINAL_RATE)


class Trainer:
    """Carries a checkpoint on to the end of its recipe's schedule."""

    def __init__(
        self, start: Checkpoint, feed: Feed, machine: Hardware, network: nn.Module | None = None
    ) -> None:
        """`network` stands in for the checkpoint's own, as when it has been prepared for quantization."""
        self.step = start.step
        self.curve = list(start.curve)
        self._start, self._feed, self._machine = start, feed, machine
        self._schedule = schedule = start.recipe.training
        self._cpu_s = start.cpu_s
        self._terms: dict[str, list[float]] = defaultdict(list)
        self._network = start.network() if network is None else network
        torch.manual_seed(schedule.seed)
        self._objective = build_part("training.objectives", start.recipe.objective, Objective, start.recipe)
        for module in (self._network, self._objective):
            # With channels last, convolutions train about 1.6 times faster on a CPU.
            module.to(machine.device, memory_format=torch.channels_last).train()  # type: ignore[call-overload]
        self._optimisers = {
            phase: (Muon if schedule.optimiser == "muon" else torch.optim.AdamW)(
                parameters, betas=schedule.betas, weight_decay=schedule.weight_decay, foreach=True
            )
            for phase, parameters in self._objective.phases(self._network).items()
        }
        if start.state:
            self._restore(start.state)

    def steps(self) -> Iterator[float]:
        """Train to the end, giving the loss after each step."""
        row_steps = max(1, self._schedule.steps // CURVE_ROWS)
        while self.step < self._schedule.steps:
            began_s = time.process_time()
            batch = self._next_batch()
            loss = sum(self._update(phase, batch) for phase in self._optimisers)
            self.step += 1
            self._cpu_s += (time.process_time() - began_s) * self._machine.processes
            if self.step % row_steps == 0 or self.step == self._schedule.steps:
                means = {name: round(float(np.mean(values)), 6) for name, values in self._terms.items()}
                self.curve.append({"step": self.step, **means})
                self._terms.clear()
            yield loss

    def checkpoint(self) -> Checkpoint:
        """Everything needed to resume; once the schedule is complete, the weights alone."""
        state = {f"objective/{name}": value for name, value in self._objective.state_dict().items()}
        for phase, optimiser in self._optimisers.items():
            for index, moments in optimiser.state_dict()["state"].items():
                state |= {f"optimiser/{phase}/{index}/{name}": value for name, value in moments.items()}
        return replace(
            self._start,
            weights=self._network.state_dict(),
            step=self.step,
            cpu_s=self._cpu_s,
            curve=list(self.curve),
            trained_on=list(dict.fromkeys([*self._start.trained_on, self._feed.description])),
            state=state if self.step < self._schedule.steps else {},
            data_sha256=self._start.data_sha256 if self._start.step else self._feed.checksum,
        )

    def _restore(self, state: dict[str, Tensor]) -> None:
        self._objective.load_state_dict(under("objective/", state))
        for phase, optimiser in self._optimisers.items():
            for index, parameter in enumerate(optimiser.param_groups[0]["params"]):
                for name, value in under(f"optimiser/{phase}/{index}/", state).items():
                    laid_out = value if name == "step" else torch.empty_like(parameter).copy_(value)
                    optimiser.state[parameter][name] = laid_out.detach().clone()

    def _next_batch(self) -> dict[str, Tensor]:
        number = self.step * self._machine.processes + self._machine.rank
        random = np.random.default_rng([self._schedule.seed, number])
        torch.manual_seed(int(random.integers(2**62)))
        arrays = self._objective.prepare(self._feed.batch(number, self._schedule.batch), random)
        if crop := self._schedule.crop:
            start = random.integers(max(0, arrays["inputs"].shape[-1] - crop) + 1)
            arrays = {name: array[..., start : start + crop] for name, array in arrays.items()}
        device = self._machine.device
        return {name: torch.as_tensor(a, dtype=torch.float32, device=device) for name, a in arrays.items()}

    def _update(self, phase: str, batch: dict[str, Tensor]) -> float:
        optimiser = self._optimisers[phase]
        group = optimiser.param_groups[0]
        group["lr"] = learning_rate(self._schedule, self.step)
        optimiser.zero_grad()
        with self._machine.autocast(), self._start.recipe.blamed():
            terms = self._objective.losses(phase, self._network, batch)
        loss = torch.stack([term.float() for term in terms.values()]).sum()
        loss.backward(inputs=[p for p in group["params"] if p.requires_grad])
        self._machine.average([p.grad for p in group["params"] if p.grad is not None])
        norm = nn.utils.clip_grad_norm_(group["params"], self._schedule.clip_norm, foreach=True)
        if not norm.isfinite():
            raise FecgError(f"training diverged at step {self.step}: lower the recipe's learning_rate")
        optimiser.step()
        for name, term in terms.items():
            self._terms[name].append(term.item())
        return loss.item()
