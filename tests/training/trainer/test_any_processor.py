"""Every recipe trains on a processor without AVX-512, as most laptops are."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("torch")

from training.trainer.recipe import recipe_names

# A fault in oneDNN corrupts the heap or hangs, so the steps run in a process of their own.
STEPS = """
import math
import torch
from training.feeds.feed import Folders, build_feed, public_folder
from training.trainer.checkpoint import Checkpoint, build_network
from training.trainer.loop import Trainer
from training.trainer.machine import Hardware
from training.trainer.recipe import load_recipe, recipe_names

feeds = {}
for variant in ("device", "paper"):
    for name in recipe_names(variant):
        recipe = load_recipe(name, variant).scheduled(steps=2, batch=2)
        if f"{name}-narrow" in recipe_names(variant):  # a whole window would take a minute
            recipe = recipe.scheduled(crop=128, batch=1)
        real = recipe.data["kind"].startswith("labour") or recipe.data.get("mixed") is False
        key = recipe.data["kind"], real, recipe.leads
        if key not in feeds:
            feeds[key] = build_feed(recipe, Folders(public_folder() if real else None))
        start = Checkpoint(recipe, build_network(recipe).state_dict())
        trainer = Trainer(start, feeds[key], Hardware(torch.device("cpu"), bfloat16=False))
        assert all(map(math.isfinite, trainer.steps()))
        print(variant, name, flush=True)
"""


def test_every_recipe_takes_its_first_steps_with_avx2_alone(data, tmp_path):
    held = {"ONEDNN_MAX_CPU_ISA": "AVX2", "ATEN_CPU_CAPABILITY": "avx2", "XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", STEPS], env=os.environ | held, capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines() == [
        f"{variant} {name}" for variant in ("device", "paper") for name in recipe_names(variant)
    ]
