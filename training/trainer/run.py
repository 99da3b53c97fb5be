"""A training run and its folder: resuming, progress, and saving as it goes."""

import re
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from boards.errors import FecgError
from training.feeds.feed import Feed
from training.trainer.checkpoint import CHECKPOINT, Checkpoint, load_checkpoint, save_checkpoint
from training.trainer.curves import write_curves
from training.trainer.loop import Trainer
from training.trainer.machine import open_machine, say
from training.trainer.start import ALIAS

SAVE_EVERY_S = 30.0  # the most work that a kill can cost
LOG_LINES = 20  # of progress in a whole run, where there is no terminal for a bar


def resumed(start: Checkpoint, folder: Path, feed: Feed) -> Checkpoint:
    """What an earlier run of the same recipe, weights and data left in `folder`, or else `start`."""
    if not (folder / CHECKPOINT).exists():
        return start
    saved = load_checkpoint(folder / CHECKPOINT)
    if saved.data_sha256 is None:
        start, saved = _as_released(start, saved, feed)
    same = {
        "other code for its network": saved.recipe.code == start.recipe.code,
        "other settings": saved.recipe == start.recipe,
        "other weights to start from": saved.start_sha256 == start.start_sha256,
        "other data": saved.data_sha256 in (None, feed.checksum)
        and set(saved.trained_on) == {*start.trained_on, feed.description},
    }
    if difference := next((what for what, alike in same.items() if not alike), None):
        raise FecgError(f"{folder} holds a run with {difference}. Choose another --out, or delete it")
    if saved.data_sha256 is None:
        say(f"{folder} is from an earlier fecg-edge, which kept no checksum of the recordings.")
    return replace(saved, recipe=start.recipe)  # equal, but only this one's code may run


def _as_released(start: Checkpoint, saved: Checkpoint, feed: Feed) -> tuple[Checkpoint, Checkpoint]:
    """The first release kept no checksums, and tuned under the same name, faster and with no public data."""
    then = re.sub(r".* and (\d+ of the user's recordings)$", r"simulation and \1", feed.description)
    trained_on = [
        feed.description if one == then and one not in start.trained_on else one for one in saved.trained_on
    ]
    recipe, earlier = start.recipe, saved.recipe
    if recipe.compress.get(ALIAS) == earlier.name:
        recipe = replace(
            recipe, name=earlier.name, description=earlier.description, compress=earlier.compress
        ).scheduled(learning_rate=earlier.training.learning_rate)
    return replace(start, recipe=recipe, start_sha256=None), replace(saved, trained_on=trained_on)


def shown(trainer: Trainer, name: str, total: int, quiet: bool = False) -> Iterator[None]:
    """Run the trainer's steps under a progress bar."""
    console = Console(stderr=True, quiet=quiet)
    columns = (
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        TextColumn("loss {task.fields[loss]:.4f}"),
    )
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task(name, total=total, completed=trainer.step, loss=float("nan"))
        losses = []
        for loss in trainer.steps():
            losses.append(loss)
            mean = sum(losses) / len(losses)
            progress.update(task, completed=trainer.step, loss=mean)
            if trainer.step % max(1, total // LOG_LINES) == 0:
                losses.clear()
                if not console.is_terminal:
                    console.print(f"{name}: step {trainer.step} of {total}, loss {mean:.4f}", markup=False)
            yield


def train_in(folder: Path, start: Checkpoint, feed: Feed) -> Checkpoint:
    """Train from `start` to the end of its schedule, keeping the checkpoint and curves in `folder`."""
    recipe = start.recipe
    with open_machine() as machine:
        if not machine.agrees(start.step):
            raise FecgError(f"{folder}: to resume, copy the first machine's {CHECKPOINT} to all the others")
        trainer = Trainer(start, feed, machine)

        def save() -> None:
            if machine.leads:
                folder.mkdir(parents=True, exist_ok=True)
                save_checkpoint(trainer.checkpoint(), folder / CHECKPOINT)
                write_curves(trainer.curve, f"{recipe.name}, {recipe.variant} recipe", folder)

        save()  # a folder that cannot be written should fail now, not after the work
        saved_s = time.monotonic()
        for _ in shown(trainer, recipe.name, recipe.training.steps, quiet=not machine.leads):
            if time.monotonic() - saved_s >= SAVE_EVERY_S:
                save()
                saved_s = time.monotonic()
        save()
        return trainer.checkpoint()
