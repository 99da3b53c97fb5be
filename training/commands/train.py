"""`python -m training train`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError


def train(
    model: Annotated[str | None, typer.Argument(help="A model's name, or a recipe's .toml file.")] = None,
    recipe: Annotated[str, typer.Option(help="Which of the model's recipes: device or paper.")] = "device",
    out: Annotated[
        Path | None, typer.Option(help="The run's folder.", show_default="out/training/NAME-RECIPE")
    ] = None,
    start_from: Annotated[
        str | None, typer.Option("--from", metavar="CHECKPOINT", help="Fine-tune this checkpoint or model.")
    ] = None,
    data: Annotated[Path | None, typer.Option(help="A folder of your own annotated recordings.")] = None,
    steps: Annotated[int | None, typer.Option(min=1, help="Instead of the recipe's.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Instead of the recipe's.")] = None,
) -> None:
    """Train a network, or fine-tune one. The same command again resumes a run that was stopped."""
    if model is None and start_from is None:
        raise FecgError("name a model to train, or give --from a checkpoint to fine-tune")
    from training.feeds.feed import Folders, build_feed, public_folder
    from training.trainer.checkpoint import CHECKPOINT, find_checkpoint, load_checkpoint
    from training.trainer.loop import borrowed, restarted, untrained
    from training.trainer.recipe import load_recipe
    from training.trainer.run import resumed, train_in

    if start_from is None:
        start = untrained(load_recipe(str(model), recipe).scheduled(steps=steps, seed=seed))
    else:
        earlier = load_checkpoint(find_checkpoint(start_from))
        chosen = load_recipe(model, recipe) if model else earlier.recipe
        same_network = chosen.network == earlier.recipe.network
        if same_network and not str(model).endswith(".toml"):  # a user's own recipe is followed as written
            chosen = chosen.for_fine_tuning()
        start = (restarted if same_network else borrowed)(earlier, chosen.scheduled(steps=steps, seed=seed))
    plan = start.recipe
    folder = out or Path("out/training") / f"{plan.name}-{'tuned' if start_from else plan.variant}"
    feed = build_feed(plan, Folders(public_folder(), data))
    start = resumed(start, folder, feed)
    speaks = os.environ.get("RANK", "0") == "0"
    if speaks:
        print(f"Learning from {feed.description}.", file=sys.stderr)
        if start.step:
            print(f"Resuming {folder} at step {start.step}.", file=sys.stderr)
    done = train_in(folder, start, feed)
    if speaks:
        print(f"{folder / CHECKPOINT}: {done.step} steps, {done.cpu_s / 60:.1f} CPU-minutes in all")
