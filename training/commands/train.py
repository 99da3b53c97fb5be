"""`python -m training train`."""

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
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Your recordings of pregnancies, with fetal beats or on several leads."
        ),
    ] = None,
    noise: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Your recordings of adults with no fetus.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="Of the new model.", show_default="NAME-tuned, if it is tuned")
    ] = None,
    steps: Annotated[int | None, typer.Option(min=1, help="Instead of the recipe's.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Instead of the recipe's.")] = None,
    trust_code: Annotated[
        bool, typer.Option("--trust-code", help="Run the Python code that the checkpoint carries.")
    ] = False,
) -> None:
    """Train a network, or fine-tune one. The same command again resumes a run that was stopped."""
    if model is None and start_from is None:
        raise FecgError("name a model to train, or give --from a checkpoint to fine-tune")
    from training.feeds.feed import Folders, build_feed, public_folder
    from training.trainer.checkpoint import CHECKPOINT, find_checkpoint, load_checkpoint
    from training.trainer.machine import is_first_process, say
    from training.trainer.run import resumed, train_in
    from training.trainer.start import TUNED, first_checkpoint

    folders = Folders(public_folder(), data, noise)
    earlier = None if start_from is None else load_checkpoint(find_checkpoint(start_from), trust_code)
    start = first_checkpoint(model, recipe, earlier, name, folders.has_own, steps=steps, seed=seed)
    plan = start.recipe
    kind = TUNED if earlier else f"-{plan.variant}"
    folder = out or Path("out/training") / f"{plan.name.removesuffix(TUNED)}{kind}"
    if earlier and folders.has_own and not folders.public:
        say("FECG_DATA is not set, so the real adults and noise that the model knew may be forgotten.")
    feed = build_feed(plan, folders)
    start = resumed(start, folder, feed)
    say(f"Learning from {feed.description}.")
    if start.step:
        say(f"Resuming {folder} at step {start.step}.")
    done = train_in(folder, start, feed)
    if is_first_process():
        print(f"{folder / CHECKPOINT}: {done.step} steps, {done.cpu_s / 60:.1f} CPU-minutes in all")
